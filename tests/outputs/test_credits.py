"""A map's credit and licence go wherever its outlines do."""

import html
import zipfile
from dataclasses import replace
from io import BytesIO

import pytest

from mrf_core import read_regions
from mrf_core.inputs.fetching import GISCO_CREDIT, GISCO_TERMS, Credit
from mrf_core.outputs.exports import gis
from mrf_core.outputs.exports.notebook import notebook_html
from mrf_core.outputs.exports.report import report
from mrf_core.outputs.maps.credits import required_credit
from tests.outputs.samples import fitted, three_regimes

GISCO = {"credit": GISCO_CREDIT, "year": "2021", "licence": GISCO_TERMS}


@pytest.fixture
def result(monkeypatch):
    monkeypatch.setitem(fitted().dataset.recipe, "map", GISCO)
    return fitted()


@pytest.mark.parametrize(
    ("maker", "line"),
    [
        ("geoBoundaries, from NASA", "Map of 2020: geoBoundaries, from NASA (Public Domain)."),
        ("Natural Earth", ""),
    ],
)
def test_geoboundaries_is_credited_where_its_source_needs_no_credit(maker, line):
    about = {"credit": maker, "year": "2020", "licence": "Public Domain"}
    assert required_credit(replace(three_regimes(), recipe={"map": about})) == line


def test_every_map_of_the_report_and_the_notebook_has_the_notice(result):
    for page in (report(result).decode(), notebook_html(result)):
        maps = html.unescape(page).split('<img alt="Map')[1:]
        assert maps and all(GISCO_CREDIT in part.partition("</figure>")[0] for part in maps)


@pytest.mark.parametrize("export", [gis.geopackage, gis.geojson])
def test_an_exported_map_keeps_its_licence_when_it_is_read_again(result, export):
    assert Credit.of(read_regions(export(result))) == Credit("2021", GISCO_CREDIT, GISCO_TERMS)


def test_a_shapefile_comes_with_its_licence(result):
    with zipfile.ZipFile(BytesIO(gis.shapefile(result))) as archive:
        assert GISCO_TERMS in archive.read("map_credit.txt").decode()
