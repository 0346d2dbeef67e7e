"""From a table alone to a map of clusters: offline, in a browser, served from a built wheel."""

import subprocess
import sys
import zipfile

import pytest
from playwright.sync_api import expect

from mrf_core.inputs.join.bundled import Bundled
from tests.dashboard.driving import (
    ROOT,
    arrive,
    map_colours,
    offline_context,
    only_kernels,
    serving,
    set_sampler,
    settle,
)
from tests.inputs.samples import table_of

pytestmark = pytest.mark.slow
PATIENCE = 600_000  # ms: a wheel in a new place compiles its kernels again


@pytest.fixture(scope="module")
def installed(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    with serving(folder, PYTHONPATH=str(folder / "site"), **only_kernels(folder)) as server:
        yield server


@pytest.fixture
def fit_alone(browser, installed, outside_requests):
    """Gives the colour of each region on one map. With a covariate, the clusters' is the second."""
    with offline_context(browser, outside_requests) as context:
        page = context.new_page()

        def fit(paths, title, summary, shown=0):
            page.goto(f"{installed.url}/Data")
            settle(page)
            page.locator("input[type=file]").nth(1).set_input_files(paths)
            expect(page.get_by_text(summary)).to_be_visible(timeout=PATIENCE)
            expect(page.get_by_placeholder(f"Found from the ids: {title}")).to_be_visible()
            settle(page)
            page.get_by_role("button", name="Continue to Fit").click()
            arrive(page, "Fit")
            set_sampler(page, Sweeps=40, Chains=1)
            page.get_by_role("button", name="Fit", exact=True).click()
            here = page.locator(".st-key-step-here", has_text="Results")
            expect(here).to_be_visible(timeout=PATIENCE)
            settle(page)
            return map_colours(page, shown)

        yield fit


def test_a_table_of_provinces(fit_alone, tmp_path):
    names = Bundled.named("divisions:Canada").regions()["name"].tolist()
    table = table_of(names)
    table["value"] += 50 * table["area"].isin(["Ontario", "Québec", "Manitoba"])
    table.to_csv(tmp_path / "table.csv", index=False)
    colours = fit_alone(
        [tmp_path / "table.csv"], "States and provinces of Canada", "for 13 regions"
    )
    assert colours["Ontario"] != colours["Alberta"]


def test_the_world_bank_files(fit_alone, shared_data):
    files = sorted((shared_data / "as-downloaded").glob("API_*.csv"))
    colours = fit_alone(files, "Countries", "Ready without them:", shown=1)
    assert colours["Chad"] != colours["Canada"]


def test_the_county_table(fit_alone, shared_data):
    table = shared_data / "panels" / "us_counties_conus_balanced_2011_2018.csv"
    colours = fit_alone([table], "US counties", "for 3,056 regions")
    assert len(colours) >= 3056 and len(set(colours.values())) > 2
