import io
import json
import zipfile
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

import mrf_core
from mrf_core import InputError
from mrf_core.outputs.text.narrative import findings
from mrf_core.storage import saved_run
from mrf_core.storage.files import zipped
from tests.outputs.samples import CASES, fitted


def members():
    with zipfile.ZipFile(io.BytesIO(saved_run.to_bytes(fitted()))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def with_json(name, **changes):
    files = members()
    return zipped(files | {name: json.dumps(json.loads(files[name]) | changes).encode()})


def with_array(name, change):
    files, buffer = members(), io.BytesIO()
    np.save(buffer, change(np.load(io.BytesIO(files[name]))))
    return zipped(files | {name: buffer.getvalue()})


@pytest.mark.parametrize("case", CASES)
def test_a_run_reopens_whole(case, tmp_path):
    result = fitted(case)
    result.save(tmp_path / "run.zip")
    again = mrf_core.load(tmp_path / "run.zip")
    for name in ("regions", "clusters", "curve", "membership"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(result, name), check_exact=True)
    for name in ("settings", "chosen_lam", "sweeps", "chains", "seconds", "versions"):
        assert getattr(again.run, name) == getattr(result.run, name)
    for field in fields(result.dataset):
        before, after = getattr(result.dataset, field.name), getattr(again.dataset, field.name)
        if field.name == "shapes" and before is not None:
            assert_geodataframe_equal(after, before)
        elif field.name == "controls":
            np.testing.assert_equal(after, before)
        else:
            assert type(after) is type(before)
            np.testing.assert_array_equal(after, before)
    assert saved_run.to_bytes(again) == (tmp_path / "run.zip").read_bytes()


def test_a_view_reopens_at_its_own_lambda():
    result = fitted()
    other = next(lam for lam in result.curve.index if lam != result.lam)
    again = mrf_core.load(saved_run.to_bytes(result.at(other)))
    assert (again.lam, again.run.chosen_lam) == (other, result.lam)


def test_a_failed_save_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "run.zip").write_bytes(b"old")
    monkeypatch.setattr(saved_run, "write_array", disk_full)
    with pytest.raises(InputError, match="No space left"):
        fitted().save(tmp_path / "run.zip")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"run.zip": b"old"}


def test_paths_that_cannot_work_are_refused(tmp_path):
    for path in (tmp_path / "nowhere" / "run.zip", tmp_path):
        with pytest.raises(InputError, match="Cannot write"):
            fitted().save(path)
        with pytest.raises(InputError, match="Cannot open"):
            mrf_core.load(path)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"", "not a saved run"),
        (lambda: b"id,year\n1,2001", "not a saved run"),
        (lambda: zipped({"states.shp": b""}), "not a saved run"),
        (lambda: zipped(members())[:-500], "cut short"),
        (lambda: with_json("manifest.json", format="other"), "not a saved run"),
        (
            lambda: with_json("manifest.json", version=saved_run.VERSION + 1),
            "newer mrf-ppm.*Upgrade",
        ),
        (lambda: with_json("manifest.json", needs=["lasers"]), "newer.*lasers.*Upgrade"),
        (lambda: with_json("manifest.json", chosen_lambda=7), "damaged"),
        (lambda: with_json("manifest.json", settings={"seed": -1}), "damaged.*seed"),
        (lambda: with_json("data/dataset.json", names=["one"]), "damaged.*size"),
        (lambda: with_array("data/edges.npy", lambda edges: edges + 1), "damaged.*neighbour"),
        (lambda: with_array("draws/0/labels.npy", lambda labels: labels + 99), "damaged"),
        (lambda: with_array("data/y.npy", lambda y: y.astype(object)), "does not hold numbers"),
    ],
)
def test_a_bad_file_gets_a_clear_refusal(make, message):
    with pytest.raises(InputError, match=message):
        mrf_core.load(make())


def test_keys_and_arrays_from_a_later_release_are_skipped():
    files = members()
    manifest = json.loads(files["manifest.json"]) | {"later": 1}
    manifest["settings"] |= {"later": 2, "priors": manifest["settings"]["priors"] | {"later": 3}}
    files |= {"manifest.json": json.dumps(manifest).encode(), "draws/0/later.npy": b""}
    assert mrf_core.load(zipped(files)).regions.equals(mrf_core.load(zipped(members())).regions)


def test_the_loss_of_any_member_is_noticed():
    files = members()
    for name in files.keys() - {"manifest.json"}:
        with pytest.raises(InputError, match=f"damaged.*{name} is missing"):
            mrf_core.load(zipped({other: files[other] for other in files if other != name}))


def test_a_flipped_byte_is_refused_or_changes_nothing():
    whole = saved_run.to_bytes(fitted("iid, one chain"))
    refused = 0
    for place in np.random.default_rng(0).choice(len(whole), 150, replace=False):
        damaged = bytearray(whole)
        damaged[place] ^= 0xFF
        try:
            assert saved_run.to_bytes(mrf_core.load(bytes(damaged))) == whole
        except InputError:
            refused += 1
    assert refused > 100


@pytest.mark.slow
def test_no_field_of_the_wrong_type_gets_through_to_fail_later():
    files = members()
    for name in ("manifest.json", "data/dataset.json"):
        for key in json.loads(files[name]):
            for wrong in (None, "text", [], {"a": [1]}):
                content = json.dumps(json.loads(files[name]) | {key: wrong}).encode()
                try:
                    result = mrf_core.load(zipped(files | {name: content}))
                except InputError:
                    continue
                assert findings(result)


def test_an_array_that_claims_a_huge_size_is_not_allocated():
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, claim)
    with pytest.raises(InputError, match="not the size that it claims"):
        mrf_core.load(zipped(members() | {"data/y.npy": header.getvalue()}))


def test_an_oversized_run_is_refused_before_it_is_unpacked():
    small = zipped(members() | {"data/y.npy": bytes(20_000_000)})
    with pytest.raises(InputError, match=r"unpacks to 20\.\d MB, and there is room for 5\.0 MB"):
        mrf_core.load(small, max_bytes=5_000_000)
