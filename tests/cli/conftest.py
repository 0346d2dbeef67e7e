import pytest

from tests.outputs.samples import write_files


@pytest.fixture
def arguments(tmp_path, monkeypatch):
    """Of a quick `mrf-ppm fit`, on files in the working folder."""
    write_files(tmp_path)
    monkeypatch.chdir(tmp_path)
    return [
        *("fit", "places.geojson", "harvest.csv", "--out", "results"),
        *("--id", "code", "--time", "year", "--y", "harvest", "--x", "rain"),
        *("--sweeps", "100", "--chains", "2"),
    ]
