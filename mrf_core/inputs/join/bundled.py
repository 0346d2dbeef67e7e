"""The maps that come with the package, and looking up ids in them. data/maps has their sources."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from mrf_core.errors import InputError
from mrf_core.inputs.columns import without_accents
from mrf_core.inputs.join.spelling.forms import lookup_keys
from mrf_core.inputs.wording import first_few, listing, quoted
from mrf_core.locations import app_folder

AUTO = "auto"
ELSEWHERE = (
    "Maps of other areas are published by national statistics offices, Eurostat's GISCO (NUTS "
    "regions), the US Census Bureau (tracts, metro areas), geoBoundaries, GADM and Natural Earth."
)


@dataclass(frozen=True)
class About:
    title: str
    maker: str
    year: str  # of its borders
    codes: str  # the system of its numbers
    follows: str = ""  # an earlier edition, which is chosen unless this one has more of the ids


_CENSUS = "US Census Bureau"
MAPS = {
    "countries": About("Countries", "Natural Earth and Visionscarto", "about 2019", "iso"),
    "us-states": About("US states", _CENSUS, "2017", "fips"),
    "us-counties": About("US counties", _CENSUS, "2017", "fips"),
    "us-counties-2023": About("US counties (2023)", _CENSUS, "2023", "fips", "us-counties"),
    "divisions": About("States and provinces", "Natural Earth", "about 2013", "iso"),
    "regions": About("Regions", "merged from Natural Earth", "about 2013", "iso"),
}
BY_COUNTRY = ("divisions", "regions")
UNDRAWN = "undrawn"  # among the spellings: today's subdivisions that have no outline
_MANY_STATES = 20


@dataclass(frozen=True)
class Bundled:
    """One of the maps, or some of its parts: states for the counties, and else countries."""

    map: str
    parts: tuple[str, ...] = ()

    @classmethod
    def is_named(cls, source: Any) -> bool:
        """A file of the same name wins."""
        is_known = isinstance(source, str) and source.partition(":")[0] in (AUTO, *MAPS)
        return is_known and not Path(source).is_file()

    @classmethod
    def named(cls, text: str) -> Self:
        """From 'countries', 'us-counties:CA,NV' or 'divisions:Mexico'."""
        name, _, after = text.partition(":")
        if name not in MAPS:
            raise InputError(
                f"There is no bundled map {quoted(name)}. Use one of: {listing(MAPS)}."
            )
        wanted = [part.strip() for part in after.split(",") if part.strip()]
        above = "us-states" if cls(name).is_counties else "countries"
        codes = identify(wanted, above)
        if above == "us-states":
            postal = _rows(above).set_index("code")["state"]
            codes = {part: postal[code] for part, code in codes.items()}
        parts, known = [codes.get(part, part) for part in wanted], part_sizes(name)
        if unknown := [text for text, part in zip(wanted, parts, strict=True) if part not in known]:
            raise InputError(
                f"The bundled map {quoted(name)} has no part {listing(unknown)}. "
                f"Use one of: {listing(known, 8)}."
            )
        return cls(name, tuple(sorted(set(parts))))

    @property
    def name(self) -> str:
        return f"{self.map}:{','.join(self.parts)}" if self.parts else self.map

    @property
    def title(self) -> str:
        names = _part_names(self.map in BY_COUNTRY)
        places = [names.get(part, part) for part in self.parts]
        where = first_few(places, len(places), 3)
        return f"{MAPS[self.map].title} of {where}" if where else MAPS[self.map].title

    @property
    def credit(self) -> str:
        return f"{MAPS[self.map].maker}, borders of {self.year}"

    @property
    def year(self) -> str:
        return MAPS[self.map].year

    def identify(self, names: Iterable[str]) -> dict[str, str]:
        hits = look_up(names)
        inside = hits["part"].isin(self.parts) if self.parts else hits["is_whole"]
        best = best_readings(hits[inside & (hits["map"] == self.map)], [])
        return dict(zip(best["text"], best["code"], strict=True))

    @property
    def is_counties(self) -> bool:
        return self.map.startswith("us-counties")

    def regions(self, codes: Collection[str] = ()) -> GeoDataFrame:
        """With `codes`, only the parts that hold one of them, so that few regions are grey."""
        rows = _rows(self.map)
        parts = self.parts or rows.loc[rows["code"].isin(codes), "part"].unique()
        if self.is_counties and not self.parts and len(parts) > _MANY_STATES:
            parts = [*parts, *_rows("us-states").query("part == 'mainland'")["state"]]  # no holes
        rows = rows[rows["part"].isin(parts)] if len(parts) else rows
        rows = rows.drop(columns=["part", "is_redrawn"], errors="ignore").reset_index(drop=True)
        return GeoDataFrame(rows, geometry=shapely.from_wkb(rows["geometry"]), crs=4326)


def catalogue() -> list[Bundled]:
    """Every choice that a list needs: the whole maps, then each state's and country's."""
    parts = [Bundled(name, (part,)) for name in list(MAPS)[2:] for part in part_sizes(name)]
    whole = [Bundled(name) for name in MAPS if name != "regions"]
    return whole + sorted(parts, key=lambda choice: choice.title)


@cache
def part_sizes(name: str) -> dict[str, int]:
    return _rows(name).groupby("part").size().to_dict()


def country_names() -> dict[str, str]:
    """By code, in the order of the names."""
    return dict(sorted(_part_names(True).items(), key=lambda item: without_accents(item[1])))


def part_name(country: str) -> str:
    return _part_names(True).get(country, country)


def names_in(name: str, parts: Collection[str]) -> dict[str, str]:
    rows = _rows(name)
    rows = rows.loc[rows["part"].isin(parts), ["code", "name"]]
    return dict(zip(rows["code"].tolist(), rows["name"].tolist(), strict=True))


def redrawn(name: str, codes: Iterable[str]) -> list[str]:
    """The names of those regions whose namesake of today covers other ground."""
    rows = _rows(name)
    return list(rows["name"][rows["code"].isin(set(codes)) & rows.get("is_redrawn", False)])


@lru_cache(maxsize=32)
def spellings_of(name: str, parts: tuple[str, ...]) -> list[str]:
    """The strictest keys of a map's regions: in these parts, or else those that need no part."""
    known = _rows("spellings")
    inside = known["part"].isin(parts) if parts else known["is_whole"]
    return known["key"][inside & (known["map"] == name) & (known["level"] == 0)].tolist()


@cache
def county_codes() -> set[str]:
    """The bundled maps' only codes of two parts, as they are loosely spelled."""
    return set(_rows("us-counties")["code"].str.lstrip("0"))


def look_up(texts: Iterable[str]) -> pd.DataFrame:
    """Each bundled region that a text may mean: text, map, part, code, rank, is_whole and cost.

    The lowest cost is the best reading. One that `is_whole` needs no state or country beside it.
    """
    keys = [
        (text, level, key) for text in texts for level, key in enumerate(lookup_keys(text)) if key
    ]
    asked = pd.DataFrame(keys, columns=["text", "level", "key"]).astype(
        {"text": "str", "level": int, "key": "str"}
    )
    is_asked = pd.Index(_key_hashes()).isin(_hashes(asked["key"]))
    hits = asked.merge(_rows("spellings")[is_asked], on=["level", "key"])
    # A name without its kind of area is the weakest evidence.
    return hits.assign(cost=hits["level"] + 2 * hits["rank"] + 6 * (hits["level"] == 2))


def best_readings(hits: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """Each text's best reading in each group, unless it is a tie that no other text settles."""
    keys, region = [*within, "text"], [*within, "code"]
    best = hits[hits["cost"] == hits.groupby(keys)["cost"].transform("min")]
    best = best.drop_duplicates([*keys, "code"])
    is_tied = best.duplicated(keys, keep=False)
    if is_tied.any():  # beside Kyiv City, Kyiv is the oblast
        is_taken = (~is_tied).groupby([best[name] for name in region]).transform("any")
        best = best[~(is_tied & is_taken)]
    return best.drop_duplicates(keys, keep=False)


def identify(texts: Iterable[str], name: str) -> dict[str, str]:
    """The code of each text that names one region of this map."""
    return Bundled(name).identify(texts)


def _hashes(keys: pd.Series) -> np.ndarray:
    """Numbers are searched far faster than texts."""
    return np.fromiter(map(hash, keys.tolist()), np.int64, len(keys))


@cache
def _key_hashes() -> np.ndarray:
    return _hashes(_rows("spellings")["key"])


@cache
def _part_names(of_countries: bool) -> dict[str, str]:
    name, code = ("countries", "code") if of_countries else ("us-states", "state")
    return _rows(name).set_index(code)["name"].to_dict()


@cache
def _rows(name: str) -> pd.DataFrame:
    return pd.read_parquet(app_folder() / "data" / "maps" / f"{name}.parquet")
