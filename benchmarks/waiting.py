"""How long `mrf-ppm fit` takes, beside release 0.1.1: python -m benchmarks.waiting [JOB ...]

Each figure is a whole process, from its imports to its last file. Both versions start with an
empty cache. Only "again" finds its map's normaliser there. Needs a git clone.
"""

import argparse
import io
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks import real, simulated

RELEASE = "05e2ea0"
ROOT = Path(__file__).resolve().parents[1]
JOBS = {
    "first": "the first fit on a machine, 48 × 20",
    "again": "the same again",
    "counties": "the county model, 3,056 × 8",
    "long": "48 × 600, simulated",
    "slopes": "counties, asking about slopes, beside 0.1.1's county model",
}
_MAIN = "import sys; from mrf_core.cli import main; sys.exit(main())"


@dataclass(frozen=True)
class Version:
    code: Path
    scratch: Path

    def python(self, *arguments: str) -> float:
        environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
        environment |= {"MRF_PPM_CACHE": str(self.scratch), "PYTHONPATH": str(self.code)}
        started = time.perf_counter()
        command = [sys.executable, *arguments]
        subprocess.run(command, cwd=self.code, env=environment, check=True)
        return time.perf_counter() - started

    def fit(self, flags: list[str], new_map: bool = True) -> float:
        if new_map:
            shutil.rmtree(self.scratch / "normalisers", ignore_errors=True)
        return self.python("-c", _MAIN, "fit", *flags, "--quiet", f"--out={self.scratch}/out")


def real_flags(name: str) -> list[str]:
    panel, regions = real.files(name)
    columns = real.columns(name)
    flags = [f"--{key}={columns[key]}" for key in ("id", "time", "y")]
    flags += [f"--x={covariate}" for covariate in columns["x"]]
    return [str(regions), str(panel), *flags]


def long_flags(folder: Path) -> list[str]:
    dataset = simulated.regimes_on_grid(6, 8, 3, 2.0, length=600)[0]
    (row, column), ids = simulated.grid(6, 8)[0].T, dataset.ids.to_numpy()
    squares = shapely.box(column, row, column + 1, row + 1)
    gpd.GeoDataFrame({"id": ids}, geometry=squares, crs=4326).to_file(folder / "map.geojson")
    cells = {"id": ids.repeat(600), "t": np.tile(np.arange(600), len(ids))}
    table = pd.DataFrame(cells | {"y": dataset.y.ravel(), "x": dataset.x.ravel()})
    table.to_csv(folder / "panel.csv", index=False)
    files = [f"{folder}/map.geojson", f"{folder}/panel.csv"]
    return [*files, "--id=id", "--time=t", "--y=y", "--x=x"]


def unpack_release(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def measure(jobs: list[str], folder: Path) -> None:
    def report(job: str, before: float, now: float) -> None:
        print(f"| {JOBS[job]} | {before:.1f} s | {now:.1f} s | {now / before:.2f} |", flush=True)

    old = Version(unpack_release(folder / "release"), folder / "old")
    new, states = Version(ROOT, folder / "new"), real_flags("states")
    for version in (old, new):
        version.python("-m", "compileall", "-q", "mrf_core")
    print("| job | 0.1.1 | now | share |\n|---|---|---|---|")
    report("first", old.fit(states), new.fit(states))  # the other jobs need it
    if "again" in jobs:
        # A run's length follows its seed, since it goes on until it has converged.
        seeds = [[*states, f"--seed={seed}"] for seed in range(3)]
        pairs = [(old.fit(flags, new_map=False), new.fit(flags, new_map=False)) for flags in seeds]
        report("again", *map(statistics.mean, zip(*pairs, strict=True)))
    if {"counties", "slopes"}.intersection(jobs):
        new.python("-m", "mrf_core.warm_up", "extras")
        counties = real_flags("counties")
        before = old.fit(counties)
        if "counties" in jobs:
            report("counties", before, new.fit(counties))
        if "slopes" in jobs:
            report("slopes", before, new.fit([*counties, "--region-effects", "--time-effects"]))
    if "long" in jobs:
        flags = long_flags(folder)
        report("long", old.fit(flags), new.fit(flags))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    jobs = parser.parse_args().jobs or list(JOBS)
    if unknown := set(jobs) - set(JOBS):
        parser.error(f"there is no job {min(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        measure(jobs, Path(folder))


if __name__ == "__main__":
    main()
