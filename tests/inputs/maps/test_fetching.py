"""fetch_regions, against a stand-in with replies of the forms that the services document."""

import json
import ssl
import tracemalloc
from urllib.error import URLError

import pytest
import shapely
from geopandas import GeoDataFrame

import mrf_core
from mrf_core import InputError, fetch_regions
from mrf_core.cli import main
from mrf_core.inputs import downloading, fetching
from mrf_core.outputs.exports.script import script
from mrf_core.outputs.text.provenance import data_facts
from tests.inputs.samples import NAMES, grid_map, long_table, prepared, said
from tests.stand_in import FAULTS, stand_in

ABOUT, NUTS = "KEN/ADM1/", "NUTS_RG_20M_2021_4326_LEVL_2.geojson"
CODES = [f"DE1{number}" for number in range(1, 10)]


def geojson(**columns):
    return grid_map()[["geometry"]].assign(**columns).to_json(drop_id=True).encode()


def serve_maps(server):
    about = {
        "boundaryYearRepresented": "2020",
        "boundarySource": "A survey",
        "boundaryLicense": "ODbL",
        "gjDownloadURL": f"{server.url}full",
    }
    server.files = {
        ABOUT: json.dumps(about).encode(),
        "full": geojson(shapeName=NAMES, shapeISO="", shapeGroup="KEN", shapeType="ADM1"),
        NUTS: geojson(NUTS_ID=CODES, LEVL_CODE=2, CNTR_CODE="DE", NAME_LATN=NAMES),
    }
    return about


@pytest.fixture(autouse=True)
def service(monkeypatch, tmp_path):
    with stand_in(monkeypatch) as server:
        server.about = serve_maps(server)
        for variable in (fetching.GEOBOUNDARIES_VARIABLE, fetching.GISCO_VARIABLE):
            monkeypatch.setenv(variable, server.url)
        (cache := tmp_path / "cache").mkdir()
        monkeypatch.setattr(fetching, "cache_folder", lambda name: cache)
        monkeypatch.setattr(fetching, "MAX_BYTES", 100_000)
        yield server


def test_a_map_is_downloaded_once_and_keeps_its_credit_when_filtered(service):
    regions = fetch_regions("KEN", level=1)
    assert fetch_regions("Kenya").equals(regions) and service.requests == [ABOUT, "full"]
    dataset = prepared(regions=regions.head(6), id="name")
    assert dataset.names == tuple(sorted(NAMES[:6]))
    assert (
        "geoBoundaries, from A survey, borders of 2020 (CC BY 4.0; the source's is ODbL)"
        in said(dataset)
    )
    assert "newer than its borders of 2020" in said(dataset)


def test_a_damaged_cache_is_downloaded_again(tmp_path):
    first = fetch_regions("NUTS", level=2, year=2021)
    (cached,) = (tmp_path / "cache").iterdir()
    cached.write_bytes(cached.read_bytes()[:500])
    assert fetch_regions("nuts", 2, 2021).equals(first) and first["NUTS_ID"].tolist() == CODES


@pytest.mark.parametrize(("fault", "cause"), FAULTS.items())
@pytest.mark.parametrize(("name", "asked"), [("full", ["KEN"]), (NUTS, ["NUTS", 2, 2021])])
def test_a_failed_download_names_its_cause_and_leaves_nothing(
    service, tmp_path, name, asked, fault, cause
):
    service.fail(name, fault)
    with pytest.raises(InputError, match=f"could not be downloaded.*{cause}.*Try again"):
        fetch_regions(*asked)
    assert not any((tmp_path / "cache").iterdir())


@pytest.mark.parametrize(
    ("name", "reply", "cause"),
    [
        (ABOUT, None, "no map of Kenya at any level"),
        (ABOUT, b"[]", "no map of Kenya at any level"),
        (ABOUT, b"<html>Sign in</html>", "sign-in page"),
        (ABOUT, b'{"error": 1}', "does not say where"),
        (ABOUT, b'{"gjDownloadURL": "full.geojson"}', "not a web address"),
        ("full", b'{"type": "FeatureCollection", "features": []}', "no regions"),
        ("full", b'{"features": [1]}', "not GeoJSON"),
    ],
)
def test_a_reply_that_is_no_map_is_refused(service, name, reply, cause):
    service.files[name] = reply
    with pytest.raises(InputError, match=cause):
        fetch_regions("KEN")


def test_a_level_with_no_map_is_refused_with_those_that_have_one():
    with pytest.raises(InputError, match=r"no map of level 3 for Kenya\. Set level to 1\.$"):
        fetch_regions("KEN", 3)


def test_names_that_were_encoded_twice_are_repaired(service):
    names = [
        "Québec",
        "Île-de-France",
        "Ōita",
        "Ávila",
        "ÑUBLE",
        "São Paulo",
        "Köln",
        "東京",
        "Cork",
    ]
    garbled = [name.encode().decode("latin-1") for name in names[:4]]
    garbled.append(names[4].encode().decode("cp1252"))
    service.files["full"] = geojson(shapeName=garbled + names[5:])
    assert fetch_regions("KEN")["shapeName"].tolist() == names


def test_outlines_are_never_all_held_as_lists(service, monkeypatch):
    circles = shapely.buffer(shapely.points(range(40), 0.5), 0.4, quad_segs=100)
    service.files["full"] = content = GeoDataFrame(geometry=circles).to_json().encode()
    monkeypatch.setattr(fetching, "MAX_BYTES", len(content))
    fetch_regions("NUTS", 2, 2021)  # for its imports
    tracemalloc.start()
    regions = fetch_regions("KEN")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert shapely.equals_exact(regions.geometry.to_numpy(), circles).all()
    assert peak < 5 * len(content)


def test_an_untrusted_certificate_is_named_and_certifis_are_trusted(monkeypatch):
    def refuse(request, timeout, context):
        assert context.cert_store_stats()["x509_ca"] > 50 and context.check_hostname
        fault = ssl.SSLCertVerificationError()
        fault.verify_message = "certificate has expired"
        raise URLError(fault)

    monkeypatch.setattr(ssl.SSLContext, "load_default_certs", lambda *_: None)
    monkeypatch.setattr(downloading, "urlopen", refuse)
    with pytest.raises(InputError, match=r"certificate has expired.*SSL_CERT_FILE") as refusal:
        fetch_regions("KEN")
    assert "again later" not in str(refusal.value)


def test_the_simplified_map_stands_in_for_one_that_is_too_large(service):
    about = service.about | {"simplifiedGeometryGeoJSON": f"{service.url}simple"}
    service.files |= {ABOUT: json.dumps(about).encode(), "simple": service.files["full"]}
    service.fail("full", "too large")
    assert len(fetch_regions("KEN")) == 9


@pytest.mark.parametrize(
    ("asked", "fix"),
    [
        (["Atlantis"], "not a country"),
        (["KEN", 6], "from 0 to 5"),
        (["KEN", "1"], "from 0 to 5"),
        (["KEN", 1, 2020], "Leave year out"),
        (["NUTS", 2, 2020], "2024, 2021, 2016, 2013"),
    ],
)
def test_a_bad_request_is_not_sent(service, asked, fix):
    with pytest.raises(InputError, match=fix):
        fetch_regions(*asked)
    assert service.requests == []


@pytest.mark.slow
def test_the_command_fetches_only_when_asked_and_the_outputs_give_credit(service, tmp_path):
    long_table(grid_map().assign(code=CODES)).to_csv(table := tmp_path / "t.csv", index=False)
    given = ["fit", "NUTS", str(table), "--id", "code", "--time", "year", "--y", "income"]
    given += ["--lam", "0.5", "--sweeps", "20", "--chains", "1", "--out", str(tmp_path / "out")]
    given += ["--level", "2", "--year", "2021"]
    assert main(given) != 0 and service.requests == []
    assert main([*given, "--fetch-regions"]) == 0
    result = mrf_core.load(tmp_path / "out" / "run.zip")
    assert "EuroGeographics" in data_facts(result)["Map"] and "commercial" in said(result.dataset)
    assert b'fetch_regions(area="NUTS", level=2, year=2021)' in script(result)
    written = " ".join(text.get_text() for text in result.plot().texts)
    assert f"Map of 2021: {fetching.GISCO_CREDIT}." in written
