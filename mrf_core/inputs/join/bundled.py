"""The maps that come with the package, and looking up ids in them. data/maps has their sources."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from mrf_core.errors import InputError
from mrf_core.inputs.join.spellings import lookup_keys
from mrf_core.inputs.wording import first_few, listing, quoted
from mrf_core.locations import app_folder

AUTO = "auto"
ELSEWHERE = (
    "Maps of other areas are published by national statistics offices, Eurostat's GISCO (NUTS "
    "regions), the US Census Bureau (tracts, metro areas), geoBoundaries, GADM and Natural Earth."
)
_NATURAL_EARTH = "Natural Earth, borders of about 2013"
_CENSUS = "US Census Bureau, borders of 2017"
# By name: what it shows, and whose it is.
MAPS = {
    "countries": ("Countries", "Natural Earth and Visionscarto, names and borders of about 2019"),
    "us-states": ("US states", _CENSUS),
    "us-counties": ("US counties", _CENSUS),
    "divisions": ("States and provinces", _NATURAL_EARTH),
    "regions": ("Regions", f"merged from {_NATURAL_EARTH}"),
}
BY_COUNTRY = ("divisions", "regions")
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
    def named(cls, text: str) -> Bundled:
        """From 'countries', 'us-counties:CA,NV' or 'divisions:Mexico'."""
        name, _, after = text.partition(":")
        if name not in MAPS:
            raise InputError(
                f"There is no bundled map {quoted(name)}. Use one of: {listing(MAPS)}."
            )
        wanted = [part.strip() for part in after.split(",") if part.strip()]
        places = _rows("us-states" if name == "us-counties" else "countries").set_index("code")
        codes = identify(wanted, "us-states" if name == "us-counties" else "countries")
        if name == "us-counties":
            codes = {part: places["state"][code] for part, code in codes.items()}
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
        return f"{MAPS[self.map][0]} of {where}" if where else MAPS[self.map][0]

    @property
    def credit(self) -> str:
        return MAPS[self.map][1]

    def regions(self, codes: Collection[str] = ()) -> GeoDataFrame:
        """With `codes`, only the parts that hold one of them, so that few regions are grey."""
        rows = _rows(self.map)
        parts = self.parts or rows.loc[rows["code"].isin(codes), "part"].unique()
        if self.map == "us-counties" and not self.parts and len(parts) > _MANY_STATES:
            parts = [*parts, *_rows("us-states").query("part == 'mainland'")["state"]]  # no holes
        rows = rows[rows["part"].isin(parts)] if len(parts) else rows
        rows = rows.drop(columns="part").reset_index(drop=True)
        return GeoDataFrame(rows, geometry=shapely.from_wkb(rows["geometry"]), crs=4326)


def catalogue() -> list[Bundled]:
    """Every choice that a list needs: the whole maps, then each state's and country's."""
    parts = [Bundled(name, (part,)) for name in list(MAPS)[2:] for part in part_sizes(name)]
    whole = [Bundled(name) for name in MAPS if name != "regions"]
    return whole + sorted(parts, key=lambda choice: choice.title)


@cache
def part_sizes(name: str) -> dict[str, int]:
    return _rows(name).groupby("part").size().to_dict()


def look_up(texts: Iterable[str]) -> pd.DataFrame:
    """Each bundled region that a text may mean: text, map, part, code, rank, is_whole and cost.

    The lowest cost is the best reading. One that `is_whole` needs no state or country beside it.
    """
    keys = [
        (text, level, key) for text in texts for level, key in enumerate(lookup_keys(text)) if key
    ]
    asked = pd.DataFrame(keys, columns=["text", "level", "key"]).astype(
        {"level": int, "key": "str"}
    )
    known = _rows("spellings")
    hits = asked.merge(known[known["key"].isin(asked["key"])], on=["level", "key"])
    # A name without its kind of area is the weakest evidence.
    return hits.assign(cost=hits["level"] + 2 * hits["rank"] + 6 * (hits["level"] == 2))


def best_readings(hits: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """Each text's best reading in each group, unless it is a tie between regions."""
    keys = [*within, "text"]
    best = hits[hits["cost"] == hits.groupby(keys)["cost"].transform("min")]
    return best.drop_duplicates([*keys, "code"]).drop_duplicates(keys, keep=False)


def identify(texts: Iterable[str], name: str) -> dict[str, str]:
    """The code of each text that names one region of this map."""
    hits = look_up(texts)
    best = best_readings(hits[(hits["map"] == name) & hits["is_whole"]], [])
    return dict(zip(best["text"], best["code"], strict=True))


@cache
def _part_names(of_countries: bool) -> dict[str, str]:
    name, code = ("countries", "code") if of_countries else ("us-states", "state")
    return _rows(name).set_index(code)["name"].to_dict()


@cache
def _rows(name: str) -> pd.DataFrame:
    return pd.read_parquet(app_folder() / "data" / "maps" / f"{name}.parquet")
