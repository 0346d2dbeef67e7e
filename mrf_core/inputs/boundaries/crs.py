"""Coordinate systems from files, which must not send PROJ to another file or a URL."""

import re
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from mrf_core.errors import bad_value
from mrf_core.inputs.wording import Notes, quoted

_CODE = re.compile(r"(?i)(EPSG|ESRI)(?:[:/][0-9.]*[:/]|:|\.xml#)([0-9]{4,6})$")
_NAMES_A_FILE = re.compile(
    r"(?i)PARAMETERFILE|PROJ[-_ ]based|\+(init|file|\w*grids)\s*=(?!@null)|PROJ4_GRIDS"
)


def names_a_file(definition: str) -> bool:
    return bool(_NAMES_A_FILE.search(definition))


def crs_from_name(name: str) -> CRS | None:
    """From a code such as urn:ogc:def:crs:EPSG::27700."""
    if name.upper().endswith("CRS84"):
        return CRS.from_epsg(4326)
    match = _CODE.search(name)
    try:
        return CRS.from_authority(match[1].upper(), match[2]) if match else None
    except CRSError:
        return None


def crs_from_definition(definition: str | dict[str, Any], notes: Notes) -> CRS | None:
    """From WKT or PROJJSON."""
    if names_a_file(str(definition)):
        notes.append("The coordinate system refers to another file, and was ignored.")
        return None
    try:
        if isinstance(definition, dict):
            crs = CRS.from_json_dict(definition)
        else:
            crs = crs_from_name(definition.strip()) or CRS.from_wkt(definition.strip())
    except CRSError:
        notes.append("The coordinate system could not be read, and was ignored.")
        return None
    # A bound system carries its own datum shift, which may be a grid file.
    return crs.source_crs if crs.is_bound else crs


def crs_from_user(crs: Any) -> CRS:
    try:
        if not isinstance(crs, str):
            return CRS.from_user_input(crs)
        found = crs_from_name(f"EPSG:{crs}" if crs.isdigit() else crs) or crs_from_definition(
            crs, []
        )
    except CRSError:
        found = None
    if found is None:
        raise bad_value("crs", quoted(crs), "Give a code such as EPSG:27700, or WKT.")
    return found
