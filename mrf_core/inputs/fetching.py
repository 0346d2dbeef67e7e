"""Maps from geoBoundaries and Eurostat's GISCO, downloaded when asked for, and only once.

A map's year, credit and licence are written into it as columns, so that they stay with it when it
is filtered, saved or uploaded.
"""

import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from numbers import Integral
from typing import Any, Self

import pandas as pd
from geopandas import GeoDataFrame

from mrf_core.errors import InputError, Message, Option, bad_value
from mrf_core.inputs.boundaries.reader import read_regions
from mrf_core.inputs.boundaries.text_formats import COORDINATES
from mrf_core.inputs.downloading import NotFound, TooLarge, download
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.join.bundled import ELSEWHERE, identify, part_name
from mrf_core.inputs.wording import quoted
from mrf_core.locations import cache_folder
from mrf_core.storage.files import replacing

GEOBOUNDARIES_URL = "https://www.geoboundaries.org/api/current/gbOpen/"
GISCO_URL = "https://gisco-services.ec.europa.eu/distribution/v2/nuts/geojson/"
GEOBOUNDARIES_VARIABLE, GISCO_VARIABLE = "MRF_PPM_GEOBOUNDARIES_URL", "MRF_PPM_GISCO_URL"  # mirrors
NUTS, NUTS_YEARS = "NUTS", (2024, 2021, 2016, 2013)
MAX_BYTES, _MAX_DESCRIPTION_BYTES = 100_000_000, 1_000_000
GISCO_CREDIT = "© EuroGeographics for the administrative boundaries"
GISCO_TERMS = (
    "Eurostat's terms: not for commercial use, and the credit must stand in the map's legend and "
    "on the publication's first page"
)
_COLUMNS = ("map_year", "map_credit", "map_licence")
_FILE_NAME = re.compile(r"(?:geoBoundaries-([A-Z]{3})-ADM|NUTS-([0-9]{4})-level-)([0-9])\.geojson")


@dataclass(frozen=True)
class Credit:
    year: str
    maker: str
    licence: str

    @classmethod
    def of(cls, regions: pd.DataFrame | None) -> Self | None:
        """Of a map that was fetched, or of several that were put together."""
        if regions is None or not all(list(regions.columns).count(name) == 1 for name in _COLUMNS):
            return None
        return cls(*("; ".join(map(str, regions[name].dropna().unique())) for name in _COLUMNS))

    def __str__(self) -> str:
        return f"{self.maker}, borders of {self.year} ({self.licence})"


def fetch_regions(area: str, level: int = 1, year: int | None = None) -> GeoDataFrame:
    """Download a map, or take it from the cache if it was downloaded before.

    Its year, credit and licence are passed on to the notes and the outputs of a fit.

    Args:
        area: A country, by its ISO code or its name, for a map from geoBoundaries. Or "NUTS", for
            Europe's statistical regions from Eurostat's GISCO, which are not for commercial use.
        level: For a country, 0 is its outline, 1 its states or provinces, and 2 to 5 are finer.
            For NUTS, 0 to 3.
        year: The edition of NUTS: 2013, 2016, 2021 or, by default, 2024, which has no UK.

    Returns:
        A row for each region, with the service's columns and `map_year`, `map_credit` and
        `map_licence`.

    Raises:
        InputError: If there is no such map, or it could not be downloaded whole. Nothing is cached.
    """
    return _fetched(area, level, year)[1]


def fetch_file(area: str, level: int = 1, year: int | None = None) -> InputFile:
    """The same map, as a file that `read_regions` takes."""
    return _fetched(area, level, year)[0]


def arguments_for(file_name: str) -> dict[str, Any] | None:
    """What `fetch_regions` needs to give this file again."""
    if not (match := _FILE_NAME.fullmatch(file_name)):
        return None
    country, year, level = match.groups()
    return {"area": country or NUTS, "level": int(level)} | ({"year": int(year)} if year else {})


def _fetched(area: str, level: int, year: int | None) -> tuple[InputFile, GeoDataFrame]:
    area, year = _checked(area, level, year)
    stem = f"NUTS-{year}-level-{level}" if area == NUTS else f"geoBoundaries-{area}-ADM{level}"
    path = cache_folder("maps") / f"{stem}.geojson"
    with suppress(OSError, InputError):  # absent or damaged: download it again
        file = InputFile(path.name, path.read_bytes())
        if Credit.of(regions := read_regions(file)):
            return file, regions
    try:
        content = _from_gisco(level, year) if area == NUTS else _from_geoboundaries(area, level)
        regions = read_regions(file := InputFile(path.name, content))
    except InputError as cause:
        site = "Eurostat's GISCO" if area == NUTS else "geoBoundaries"
        raise InputError(
            f"The map could not be downloaded from {site}. " + cause.cause,
            *cause.remedies or ["Try again later, or get the file from its website and give that."],
        ) from cause
    with suppress(InputError), replacing(path) as cache:  # a full disk loses only the cache
        cache.write(content)
    return file, regions


def _checked(area: Any, level: Any, year: Any) -> tuple[str, int | None]:
    text = str(area).strip()
    code = NUTS if text.upper() == NUTS else identify([text], "countries").get(text)
    if code is None and re.fullmatch(r"[A-Z]{3}", text):
        code = text  # a territory that the bundled map lacks
    if code is None:
        raise InputError(
            f"{quoted(area)} is not a country.", f"Give a code such as 'KEN', a name, or '{NUTS}'."
        )
    finest = 3 if code == NUTS else 5
    if not isinstance(level, Integral) or isinstance(level, bool) or level not in range(finest + 1):
        raise bad_value("level", repr(level), f"Give a whole number from 0 to {finest}.")
    if code != NUTS and year is not None:
        raise InputError(
            "geoBoundaries has one edition of each map.", Message("Leave ", Option("year"), " out.")
        )
    if code == NUTS and year not in (None, *NUTS_YEARS):
        editions = ", ".join(map(str, NUTS_YEARS))
        raise bad_value("year", repr(year), f"Use an edition of NUTS: {editions}.")
    return code, int(year or NUTS_YEARS[0]) if code == NUTS else None


def _from_gisco(level: int, year: int | None) -> bytes:
    name = f"NUTS_RG_20M_{year}_4326_LEVL_{level}.geojson"
    content = download(_address(GISCO_VARIABLE, GISCO_URL, name), name, MAX_BYTES)
    return _credited(content, Credit(str(year), GISCO_CREDIT, GISCO_TERMS))


def _from_geoboundaries(country: str, level: int) -> bytes:
    if not (about := _description(country, level)):
        name, others = part_name(country), (n for n in range(6) if n != level)
        if not (levels := " or ".join(str(n) for n in others if _description(country, n))):
            raise InputError(f"It has no map of {name} at any level.", ELSEWHERE)
        fix = Message("Set ", Option("level"), f" to {levels}.")
        raise InputError(f"It has no map of level {level} for {name}.", fix)
    if not isinstance(about, dict) or not about.get("gjDownloadURL"):
        raise InputError("Its reply does not say where the map is.")
    try:
        content = download(str(about["gjDownloadURL"]), "the map", MAX_BYTES)
    except TooLarge:
        if not (simplified := about.get("simplifiedGeometryGeoJSON")):
            raise
        content = download(str(simplified), "the simplified map", MAX_BYTES)

    def stated(field: str) -> str:
        text = str(about.get(field) or "").strip()
        return "" if text == "nan" else text[:300]

    maker = ", from ".join(filter(None, ["geoBoundaries", stated("boundarySource")]))
    year = stated("boundaryYearRepresented") or "an unstated year"
    # The reply's licence is that of the source, and geoBoundaries' own work always needs credit.
    licence = f"CC BY 4.0; the source's is {stated('boundaryLicense') or 'unstated'}"
    return _credited(content, Credit(year, maker, licence))


def _description(country: str, level: int) -> Any:
    url = _address(GEOBOUNDARIES_VARIABLE, GEOBOUNDARIES_URL, f"{country}/ADM{level}/")
    try:
        about = _json(download(url, "the map's description", _MAX_DESCRIPTION_BYTES))
    except NotFound:
        return None
    return about[0] if isinstance(about, list) and about else about


def _address(variable: str, default: str, path: str) -> str:
    return f"{(os.environ.get(variable) or default).rstrip('/')}/{path}"


def _json(content: bytes) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        is_json = content.lstrip()[:1] in b"{["
        why = "was cut off" if is_json else "is not a map: it may be a network's sign-in page"
        raise InputError(f"The reply {why}.") from None


def _credited(content: bytes, credit: Credit) -> bytes:
    """The outlines pass through as bytes, since they are nearly all of the file."""
    pattern, blank = re.compile(COORDINATES.encode()), b'"coordinates":[]'
    document = _json(pattern.sub(blank, content))
    features = document.get("features") if isinstance(document, dict) else None
    if not features or not isinstance(features, list):
        raise InputError("The reply holds no regions.")
    columns = dict(zip(_COLUMNS, (credit.year, credit.maker, credit.licence), strict=True))
    try:
        for feature in features:
            own = (feature.get("properties") or {}).items()
            feature["properties"] = {name: _decoded_once(value) for name, value in own} | columns
        between = json.dumps(document, separators=(",", ":")).encode().split(blank)
        whole = memoryview(content)
        outlines: list[Any] = [whole[slice(*found.span())] for found in pattern.finditer(content)]
        return b"".join(chain.from_iterable(zip(between, [*outlines, b""], strict=True)))
    except (AttributeError, TypeError, ValueError):
        raise InputError("The reply is not GeoJSON.") from None


def _decoded_once(value: Any) -> Any:
    """Some names were read as Latin-1 or cp1252, and saved again: QuÃ©bec is Québec."""
    with suppress(UnicodeError):
        if isinstance(value, str):
            return b"".join(c.encode("latin-1" if c <= "ÿ" else "cp1252") for c in value).decode()
    return value
