"""How fast the dashboard shows its example, paints and recolours maps, and answers a click.

Usage: python -m benchmarks.dashboard_maps [--keep FOLDER]
"""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from playwright.sync_api import Browser, Page, sync_playwright

import mrf_core
from benchmarks.common import shared_data
from mrf_core.demos import example_path
from mrf_core.outputs.maps.result_layers import layer_titles
from mrf_core.workspace.looking.summaries import answer_first
from tests.dashboard import driving

_REPEATS = 5
_CLICKS = 15
_SECONDS_TO_READ = 10  # the finding, before the first move of a slider
# True once the first map is painted anew, every map is at rest, and a frame has been drawn.
# After a click, the region's card must be there too.
_PAINTED = """([count, title]) => {
    const hosts = [...document.querySelectorAll('[data-testid="stBidiComponentIsolated"]')];
    const panels = hosts.flatMap((host) => host.shadowRoot?.group?.panels ?? []);
    const ready = panels.length >= count && panels.every(({ root }) => root.ariaBusy === "false");
    if (!ready || !panels.at(-1).layer.title.endsWith(title)) return false;
    const card = document.querySelector(".st-key-region");
    const charted = card?.querySelector(".bars") && card.textContent.startsWith(title.slice(5));
    if (title.startsWith("with ") && !charted) return false;
    const looks = panels.map((panel) => panel.appearance + panel.legend.textContent).join();
    if (!title && looks === window.lastLooks) return false;
    window.lastLooks = looks;
    return new Promise((done) => requestAnimationFrame(() => setTimeout(done, 0, true)));
}"""


def county_run() -> mrf_core.Result:
    panel = mrf_core.read_panel(shared_data() / "panels/us_counties_conus_balanced_2011_2018.csv")
    regions = mrf_core.read_regions(shared_data() / "boundaries/us_counties_3142.zip")
    share = panel["unemployment_rate_pct"] / 100
    panel = panel.assign(
        income=np.log(panel["median_household_income_usd"]),
        gdp=np.log(panel["gdp_current_thousand_usd"]),
        unemployment=np.log(share / (1 - share)),
    )
    return mrf_core.fit(
        panel, regions, id="fips", time="year", y="income", x=["gdp", "unemployment"]
    )


def large_run(count: int = 30_000, times: int = 20) -> mrf_core.Result:
    """Voronoi cells in four regimes. The chains are short: only the drawing is timed."""
    rng = np.random.default_rng(0)
    sites, frame = rng.uniform((0, 45), (15, 52), (count, 2)), shapely.box(0, 45, 15, 52)
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=frame, ordered=True)
    shapes = shapely.intersection(shapely.get_parts(cells), frame)
    regions = gpd.GeoDataFrame({"id": range(count)}, geometry=shapes, crs=4326)
    regime = np.repeat(2 * (sites[:, 0] > 7) + (sites[:, 1] > 48), times)
    x = rng.normal(size=count * times)
    panel = pd.DataFrame({"id": np.repeat(range(count), times), "t": np.tile(range(times), count)})
    panel = panel.assign(x=x, y=0.5 * regime * (1 + x) + rng.normal(size=len(x)))
    return mrf_core.fit(
        panel, regions, id="id", time="t", y="y", x=["x"], lam=[0.25, 1], sweeps=60, chains=2
    )


def until_painted(page: Page, action: Callable[[], Any], count: int, title: str = "") -> float:
    began = time.perf_counter()
    action()
    page.wait_for_function(_PAINTED, arg=[count, title], polling=15)
    seconds = time.perf_counter() - began
    driving.settle(page)
    return seconds


def report(name: str, seconds: list[float], target: float | None = None) -> None:
    spread = f" (median of {len(seconds)}; slowest {max(seconds):.2f})" if len(seconds) > 1 else ""
    goal = f"; target {target:g} s" if target else ""
    print(f"{name}: {statistics.median(seconds):.2f} s{spread}{goal}", flush=True)


def time_first_screen(browser: Browser, folder: Path) -> None:
    from_command, from_request = [], []
    for attempt in range(_REPEATS):
        page = driving.offline_context(browser, []).new_page()
        began = time.perf_counter()
        with driving.serving(folder, MRF_PPM_CACHE=str(folder / f"empty-{attempt}")) as server:
            listening = time.perf_counter() - began
            from_request.append(until_painted(page, partial(page.goto, server.url), 2))
        from_command.append(listening + from_request[-1])
        page.context.close()
    report("first screen with nothing compiled, from the command", from_command, 5)
    report("the same, from the page request", from_request)


def time_maps(page: Page, name: str, run: Path, targets: tuple[float, float | None]) -> None:
    """Painting includes uploading and reading the saved run, its summaries, and simplifying."""
    result = mrf_core.load(run)
    keys = answer_first(result)
    count, title = len(keys), layer_titles(result)[keys[-1]]
    upload = partial(driving.upload_run, page, run)
    report(f"{name}: open and paint {count} maps", [until_painted(page, upload, count, title)])
    driving.go(page, "Start")
    page.reload()  # so that the browser has to fetch the outlines again
    driving.settle(page)
    results = page.locator(".st-key-steps a", has_text="Results")
    report(f"{name}: paint", [until_painted(page, results.click, count, title)], targets[0])
    page.wait_for_timeout(1000 * _SECONDS_TO_READ)
    for label, place, last in (
        ("Clusters", len(result.clusters) - 1, result.most_clusters - 1),
        ("Smoothing", result.curve.index.get_loc(result.lam), len(result.curve) - 1),
    ):
        key, room = max(("ArrowLeft", place), ("ArrowRight", last - place), key=lambda way: way[1])
        press = partial(driving.slider(page, label).press, key)
        seconds = [until_painted(page, press, count) for _ in range(min(room, _REPEATS))]
        report(f"{name}: recolour for the slider of {label.lower()}", seconds, targets[1])


def time_clicks_during_a_fit(page: Page, name: str, run: Path) -> None:
    dataset = mrf_core.load(run).dataset
    driving.start_long_fit(page)
    page.get_by_text("%").wait_for()
    driving.go(page, "Results")
    assert dataset.shapes is not None
    shapes = dataset.shapes.loc[dataset.ids].drop_duplicates("name", keep=False)
    largest = shapes["name"].iloc[np.argsort(-shapely.area(shapes.geometry.to_numpy()))]
    seconds = []
    for region in largest[:_CLICKS]:
        point: Any = driving.region_point(page, region)
        click = partial(driving.panel(page).locator(".surface").click, position=point, force=True)
        seconds.append(until_painted(page, click, 1, f"with {region}"))
    page.get_by_role("button", name="Cancel").click()
    report(f"{name}: click during a fit", seconds, 0.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--keep", type=Path, help="a folder in which to keep the fits for next time"
    )
    keep = parser.parse_args().keep
    with TemporaryDirectory() as temporary, sync_playwright() as playwright:
        folder = Path(temporary)
        counties, large = ((keep or folder) / name for name in ("counties.zip", "large.zip"))
        for path, make in ((counties, county_run), (large, large_run)):
            if not path.exists():
                make().save(path)
        browser = playwright.chromium.launch(executable_path=driving.find_chromium())
        time_first_screen(browser, folder)
        with driving.serving(folder) as server:
            with driving.visiting(browser, server.url) as page:
                driving.open_example(page)
                time_clicks_during_a_fit(page, "example", example_path())
            with driving.visiting(browser, server.url) as page:
                time_maps(page, "3,142 counties", counties, (3, 0.5))
                time_clicks_during_a_fit(page, "3,142 counties", counties)
            with driving.visiting(browser, server.url) as page:
                time_maps(page, "30,000 regions", large, (10, None))


if __name__ == "__main__":
    main()
