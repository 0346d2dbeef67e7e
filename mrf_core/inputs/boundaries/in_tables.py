"""A table as a map: a column of WKT outlines, or longitudes and latitudes."""

import pandas as pd
import shapely
from geopandas import GeoDataFrame, points_from_xy

from mrf_core.errors import InputError
from mrf_core.inputs.boundaries.crs import crs_from_name
from mrf_core.inputs.columns import words_of
from mrf_core.inputs.wording import counted, first_few, quoted

_LONGITUDE = ("longitude", "lon", "long", "lng", "x")
_LATITUDE = ("latitude", "lat", "y")
_WKT = r"(?is)^\s*(?:SRID=([0-9]+);)?\s*((?:MULTI)?(?:POLYGON|POINT)\s*(?:Z?M?\s*\(|EMPTY).*)"


def table_as_map(table: pd.DataFrame) -> GeoDataFrame | None:
    for name, column in table.select_dtypes(exclude="number").items():
        texts = column.astype("str")
        if texts.dropna().head(20).str.match(_WKT).any():
            return _from_wkt(table.drop(columns=[name, "geometry"], errors="ignore"), texts)
    east, north = (_coordinate(table, names) for names in (_LONGITUDE, _LATITUDE))
    if east is None or north is None:
        return None
    return GeoDataFrame(table, geometry=points_from_xy(east, north))


def _from_wkt(others: pd.DataFrame, texts: pd.Series) -> GeoDataFrame:
    parts = texts.str.extract(_WKT)
    shapes = shapely.from_wkt(parts[1].to_numpy(object, na_value=None), on_invalid="ignore")
    if len(broken := (shapely.is_missing(shapes) & texts.notna().to_numpy()).nonzero()[0]):
        rows = first_few((str(row + 1) for row in broken), len(broken))
        raise InputError(
            f"The WKT in {quoted(texts.name)} is not a whole polygon or point in "
            f"{counted(len(broken), 'row')} ({rows}). Spreadsheets cut cells at 32,767 characters: "
            "export the map again, as GeoJSON or GeoPackage."
        )
    codes = parts[0].dropna().unique()
    if len(codes) > 1:
        raise InputError("Its outlines are in several coordinate systems. Export them in one.")
    crs = crs_from_name(f"EPSG:{codes[0]}") if len(codes) else None
    return GeoDataFrame(others, geometry=shapes, crs=crs)


def _coordinate(table: pd.DataFrame, names: tuple[str, ...]) -> pd.Series | None:
    numbers = table.select_dtypes("number")
    found = (numbers[c] for name in names for c in numbers if words_of(c)[-1:] == [name])
    return next(found, None)
