"""How long reading and joining take, and that the time grows linearly.

python -m benchmarks.reading
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from benchmarks.common import shared_data

# Each case runs in a new process, so that its imports are paid for and its peak memory is its own.
_ONE_CASE = """
import resource, sys, time
marks = [time.perf_counter()]
from mrf_core.inputs import prepare, read_panel, read_regions
import libpysal.graph
marks.append(time.perf_counter())
shapes, table, id, y = sys.argv[1:]
regions = read_regions(shapes)
marks.append(time.perf_counter())
panel = read_panel(table)
marks.append(time.perf_counter())
dataset = prepare(panel, regions, id=id, time="year", y=y)
marks.append(time.perf_counter())
steps = [later - earlier for earlier, later in zip(marks, marks[1:])]
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
seconds = " | ".join(f"{value:.2f}" for value in [*steps, sum(steps), time.process_time()])
print("{:,} × {} |".format(*dataset.y.shape), seconds, f"| {peak:,.0f} |")
"""
TIMES = 20
Case = tuple[str, Path, Path, str, str]


def real_cases() -> Iterator[Case]:
    folder = shared_data()
    counties, downloads = folder / "boundaries/us_counties_3142.zip", folder / "as-downloaded"
    economy = folder / "panels/us_counties_economy_2001_2018.csv"
    yield "counties, long CSV", counties, economy, "fips", "unemployment_rate_pct"
    census = downloads / "cb_2018_us_county_20m.zip"
    bea = downloads / "CAGDP1__ALL_AREAS_2001_2018.csv"
    yield "counties, BEA's CSV", census, bea, "GeoFIPS", "Chain-type quantity indexes for real GDP"
    yield (
        "counties, USDA's xls",
        census,
        downloads / "Unemployment.xls",
        "FIPStxt",
        "Unemployment_rate",
    )


def grid_case(count: int, folder: Path) -> Case:
    ids = [f"{number:06}" for number in range(count)]
    row, column = np.divmod(np.arange(count), int(count**0.5)) * np.array(1000.0)
    squares = shapely.box(column + 4e6, row + 3e6, column + 4e6 + 1000, row + 3e6 + 1000)
    GeoDataFrame({"id": ids}, geometry=squares, crs=3035).to_file(folder / "grid.shp")
    table = pd.MultiIndex.from_product([ids, range(2000, 2000 + TIMES)], names=["id", "year"])
    values = np.random.default_rng(0).normal(size=(len(table), 2)).round(4)
    pd.DataFrame(values, index=table, columns=["y", "x"]).to_csv(folder / "grid.csv")
    return "grid, long CSV", folder / "grid.shp", folder / "grid.csv", "id", "y"


def run(case: Case) -> None:
    title, *arguments = case
    command = [sys.executable, "-W", "ignore", "-c", _ONE_CASE, *map(str, arguments)]
    print(f"| {title} |", subprocess.check_output(command, encoding="utf-8"), end="", flush=True)


def main() -> None:
    print("| files | size | imports (s) | map | table | join, neighbours | all | CPU | peak MB |")
    print("|---" * 9 + "|")
    for count in (3_000, 30_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            run(grid_case(count, Path(folder)))
    for case in real_cases():
        run(case)


if __name__ == "__main__":
    main()
