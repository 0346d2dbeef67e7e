import pytest

from tests.inputs.samples import grid_map


@pytest.fixture(scope="session")
def map_files(tmp_path_factory):
    """The grid in several formats, as bytes by file name."""
    folder = tmp_path_factory.mktemp("maps")
    for name in ("map.shp", "map.geojson", "map.kml", "map.gpkg"):
        grid_map().to_file(folder / name, driver="KML" if name.endswith("kml") else None)
    return {path.name: path.read_bytes() for path in folder.iterdir()}
