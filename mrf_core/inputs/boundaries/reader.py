"""read_regions: any boundary file to a repaired GeoDataFrame."""

import os
from pathlib import Path, PurePosixPath
from typing import Any

import shapely
from geopandas import GeoDataFrame

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs import provenance
from mrf_core.inputs.boundaries.crs import crs_from_user
from mrf_core.inputs.boundaries.gdal import GEODATABASE_PART, check_row_count
from mrf_core.inputs.boundaries.in_tables import table_as_map
from mrf_core.inputs.boundaries.layers import SHAPEFILE_PARTS, Layer, find_layers
from mrf_core.inputs.boundaries.repair import repaired
from mrf_core.inputs.boundaries.unread import why_no_map
from mrf_core.inputs.columns import unique_names
from mrf_core.inputs.files import InputFile, as_list, open_file, reading, unpack
from mrf_core.inputs.tables.decoding import check_encoding
from mrf_core.inputs.tables.sheets import ReadOptions, read_sheets
from mrf_core.inputs.wording import WARNING, Notes, counted, listing, quoted


def read_regions(
    source: Any, *, layer: str | None = None, crs: Any = None, encoding: str | None = None
) -> GeoDataFrame:
    """Read a map, in its own coordinate system, with invalid shapes repaired.

    What was guessed or repaired is passed on to the notes of a fit.

    Args:
        source: A path or an open file, or a list of them for a shapefile's loose parts. It may hold
            a shapefile, GeoJSON, TopoJSON, Esri JSON, a GeoPackage, GeoParquet, FlatGeobuf, a file
            geodatabase, KML, or a table with WKT outlines or coordinates, and may be zipped.
        layer: The name of the layer to read. By default, the polygon layer with most shapes.
        crs: Replaces the file's coordinate system: a code such as "EPSG:27700", WKT or a CRS.
        encoding: Of the map's text, such as "cp1252". By default it is found from the file.

    Returns:
        A row for each shape, with the file's columns.

    Raises:
        InputError: If the file holds no map that can be read.
    """
    check_encoding(encoding)
    system = None if crs is None else crs_from_user(crs)
    given = open_map_files(source)
    files = [member for file in given for member in unpack(file)]
    main = next((file for file in given if file.suffix == ".shp"), given[0])
    notes: Notes = []
    with reading(main.name, "a map"):
        layers = find_layers(files, encoding) or [_table_layer(files, encoding)]
        names = _short_names(layers)
        regions = _choose(dict(zip(names, layers, strict=True)), layer, notes)
        check_row_count(len(regions))
        if system is not None:
            regions = regions.set_crs(system, allow_override=True)
        regions = repaired(regions, notes)
    sources = [main.name] if main.suffix == ".shp" else [file.name for file in given]
    if GEODATABASE_PART.fullmatch(main.name) and isinstance(source, str | os.PathLike):
        sources = [Path(source).name]  # the folder
    provenance.record(
        regions,
        files=sources,
        options={"layer": layer, "crs": system and system.to_string(), "encoding": encoding},
        notes=notes,
        choices={"layer": names},
    )
    return regions


def open_map_files(source: Any) -> list[InputFile]:
    """A path to one part of a shapefile brings the parts beside it."""
    sources = as_list(source)
    if len(sources) == 1 and isinstance(sources[0], str | os.PathLike):
        path = Path(sources[0]).expanduser()
        is_folder = os.path.isdir(path)  # noqa: PTH112 (never raises)
        if is_folder or (path.suffix.lower() in SHAPEFILE_PARTS and os.path.isfile(path)):  # noqa: PTH113
            sources = [
                other
                for other in sorted((path if is_folder else path.parent).iterdir())
                if (
                    other.suffix.lower() in SHAPEFILE_PARTS
                    or GEODATABASE_PART.fullmatch(other.name)
                )
                and (is_folder or other.stem.lower() == path.stem.lower())
            ] or sources
    return [open_file(item) for item in sources]


def _short_names(layers: list[Layer]) -> list[str]:
    names = [PurePosixPath(layer.name).name for layer in layers]
    return unique_names(names if len(set(names)) == len(names) else [item.name for item in layers])


def _choose(layers: dict[str, Layer], wanted: str | None, notes: Notes) -> GeoDataFrame:
    if wanted is not None:
        named = [
            name for name in layers if name.lower() == str(wanted).lower().removesuffix(".shp")
        ]
        if not named:
            raise InputError(
                f"It has no layer {quoted(wanted)}. Use one of: {listing(layers, 30)}."
            )
        return layers[named[0]].read(notes)
    if len(layers) == 1:
        return next(iter(layers.values())).read(notes)
    best: tuple[tuple[bool, int], str, GeoDataFrame, Notes] | None = None
    for name, layer in layers.items():
        own_notes: Notes = []
        regions = layer.read(own_notes)
        merit = (bool((shapely.get_dimensions(regions.geometry.array) == 2).any()), len(regions))
        if best is None or merit > best[0]:
            best = (merit, name, regions, own_notes)
    assert best is not None
    _, name, regions, own_notes = best
    notes.append(
        Message(
            f"{WARNING}The map has several layers ({listing(layers, 12)}). {quoted(name)} was "
            f"read, with {counted(len(regions), 'shape')}: set ",
            Option("layer"),
            " to choose another.",
        )
    )
    notes += own_notes
    return regions


def _table_layer(files: list[InputFile], encoding: str | None) -> Layer:
    if any(file.suffix in SHAPEFILE_PARTS for file in files):
        raise InputError(
            "The shapefile's .shp part is missing. Give all its parts, or a zip of them."
        )
    for file in files[:1]:
        try:
            table = read_sheets(file, ReadOptions(encoding=encoding, layout="long"), [])[0].frame
        except InputError:
            break
        if (regions := table_as_map(table)) is not None:
            return Layer(file.stem, lambda _notes, regions=regions: regions)  # type: ignore[misc]
    raise InputError(why_no_map(files))
