"""Naming the map formats that are known and not read."""

import re

from mrf_core.inputs.files import InputFile

FORMATS = (
    "a shapefile (zipped, or with all its parts), GeoJSON, TopoJSON, Esri JSON, GeoPackage, "
    "GeoParquet, FlatGeobuf, a zipped file geodatabase, KML, or a table with WKT outlines or with "
    "longitude and latitude"
)
_CONVERT = "Open it in QGIS, and export the regions as a GeoPackage."
_NO_OUTLINES = f"It has no outlines of its own: give {FORMATS}."
# What it is, its suffixes, a pattern in its first bytes, and what to do.
_KNOWN = (
    ("GML", ".gml", rb"opengis\.net/gml", _CONVERT),
    ("a GPX track", ".gpx", rb"<gpx\b", _CONVERT),
    ("a MapInfo file", ".mif .mid", rb"^!table", _CONVERT),
    ("a CAD drawing", ".dxf .dwg .dgn", rb"^AC10\d\d", _CONVERT),
    ("an ArcInfo coverage", ".e00 .adf", rb"^EXP +0", _CONVERT),
    ("an Access database", ".mdb .accdb", rb"Standard (Jet|ACE) DB", _CONVERT),
    ("OpenStreetMap data", ".osm .pbf", rb"<osm\b|OSMHeader", _CONVERT),
    ("a set of map tiles", ".pmtiles .mvt", rb"^PMTiles", _NO_OUTLINES),
    ("a GIS project", ".qgs .qgz .mxd .aprx .lyr .lyrx", rb"<qgis\b", _NO_OUTLINES),
    ("a GDAL virtual file", ".vrt", rb"<(OGR)?VRTData", _NO_OUTLINES),
    ("a raster", ".tif .tiff .nc .grd", rb"^(II\*\0|MM\0\*|CDF[\1\2])", _NO_OUTLINES),
    ("a picture", ".svg .png .jpg .jpeg .pdf", rb"<svg\b|^\x89PNG|^%PDF", _NO_OUTLINES),
    ("a 7z or RAR archive", ".7z .rar", rb"^(7z\xbc\xaf|Rar!)", "Unpack it, and zip the map."),
    ("R data", ".rds .rda .rdata", rb"^RD[XA]\d", "In R, write it as a GeoPackage with sf."),
)


def why_no_map(files: list[InputFile]) -> str:
    for kind, suffixes, start, advice in _KNOWN:
        if any(f.suffix in suffixes.split() or re.search(start, f.data[:2048]) for f in files):
            return f"It is {kind}, which is not read as a map. {advice}"
    return f"It holds no map. Give {FORMATS}."
