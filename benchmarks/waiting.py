"""The waits that users meet, beside release 0.3.0: python -m benchmarks.waiting [JOB ...]

A fit of real data is a whole `mrf-ppm fit` process, from its imports to its last file. A simulated
one is a job of benchmarks/speed.py, without start-up or files. The first screen runs from the
command until its two maps are painted. The versions take turns, and a figure is the median of the
tries. Only "again" finds its map's normaliser cached, and only the two firsts have nothing
compiled. What each fit found, and whether it converged, follows the table. Needs a git clone.
"""

import argparse
import io
import os
import re
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from benchmarks import planted, real
from benchmarks.dashboard_maps import until_painted
from tests.dashboard import driving

RELEASE, RELEASE_NAME = "15e43a8", "0.3.0"
ROOT = Path(__file__).resolve().parents[1]
_FOUND = "import sys, mrf_core; print(mrf_core.load(sys.argv[1]))"
_EFFECTS = ["--region-effects", "--time-effects"]
_README = ["data/us_states.geojson", "data/state_productivity.csv", "--id=state", "--time=year"]
_README += ["--y=growth_pct", "--x=national_growth_pct", *_EFFECTS]


class Wait(NamedTuple):
    seconds: float
    text: str = ""


@dataclass(frozen=True)
class Version:
    name: str
    code: Path
    scratch: Path

    def python(self, *arguments: str) -> Wait:
        environment = os.environ | {"MRF_PPM_CACHE": str(self.scratch)}
        environment["PYTHONPATH"] = str(self.code)
        command, started = [sys.executable, *arguments], time.perf_counter()
        printed = subprocess.check_output(command, cwd=self.code, env=environment, text=True)
        return Wait(time.perf_counter() - started, printed.strip())

    def fit(self, flags: list[str], seed: int, forget: str = "normalisers") -> Wait:
        shutil.rmtree(self.scratch / forget, ignore_errors=True)
        # A run's length follows its seed, since it goes on until it has converged.
        options = [f"--seed={seed}", "--quiet", f"--out={self.scratch}/out"]
        seconds = self.python("-c", driving.PROGRAM, "fit", *flags, *options).seconds
        return Wait(seconds, self.python("-c", _FOUND, f"{self.scratch}/out/run.zip").text)

    def first_screen(self) -> Wait:
        with sync_playwright() as playwright, tempfile.TemporaryDirectory() as empty:
            browser = playwright.chromium.launch(executable_path=driving.find_chromium())
            page, started = driving.offline_context(browser, []).new_page(), time.perf_counter()
            variables = {"MRF_PPM_CACHE": empty, "PYTHONPATH": str(self.code)}
            with driving.serving(Path(empty), **variables) as server:
                until_painted(page, partial(page.goto, server.url), 2)
                return Wait(time.perf_counter() - started)


@dataclass(frozen=True)
class Job:
    title: str
    target: float  # the most that it may take, as a share of the release's time
    wait: Callable[[Version, int], Wait]  # of a version and a seed
    compiled: bool = True
    tries: int = 3


def real_fit(name: str, flags: list[str], version: Version, seed: int) -> Wait:
    (panel, regions), columns = real.files(name), real.columns(name)
    named = [f"--{key}={columns[key]}" for key in ("id", "time", "y")]
    named += [f"--x={covariate}" for covariate in columns["x"]]
    return version.fit([str(regions), str(panel), *named, *flags], seed)


def simulated_fit(job: str, version: Version, _: int) -> Wait:
    shutil.rmtree(version.scratch / "normalisers", ignore_errors=True)
    printed = version.python("-m", "benchmarks.speed", "--here", job).text
    ((seconds, found),) = re.findall(r"([\d.]+) s, ([\d.]+ GB, .*)", printed)
    return Wait(float(seconds), found)


def count_fit(version: Version, seed: int) -> Wait:
    case, table = planted.counts(0), version.scratch / "counts.csv"
    cells = pd.MultiIndex.from_product([case.ids, range(case.y.shape[1])], names=["fips", "t"])
    columns = {"y": case.y, "x": case.x, "people": np.asarray(case.exposure)}
    pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, cells).to_csv(table)
    flags = ["--id=fips", "--time=t", "--y=y", "--x=x", "--family=count", "--exposure=people"]
    return version.fit([str(real.files("counties")[1]), str(table), *flags, *_EFFECTS], seed)


JOBS = {
    "screen": Job("The dashboard's first screen", 1.0, lambda one, _: one.first_screen(), False),
    "first": Job(
        "The README's command, first on a machine",
        0.7,
        lambda one, seed: one.fit(_README, seed, forget="."),
        compiled=False,
    ),
    "again": Job("The same again", 0.7, lambda one, seed: one.fit(_README, seed, forget="out")),
    "divisions": Job(
        "344 divisions × 40, the paper's model", 0.4, partial(real_fit, "divisions", [])
    ),
    "division-slopes": Job(
        "The same, asking about slopes", 0.6, partial(real_fit, "divisions", _EFFECTS)
    ),
    "counties": Job(
        "3,056 counties × 8, the paper's model", 0.6, partial(real_fit, "counties", [])
    ),
    "slopes": Job(
        "The same, asking about two slopes", 0.6, partial(real_fit, "counties", _EFFECTS)
    ),
    "counts": Job("Counts in 2,187 counties × 17", 1.0, count_fit),
    "short-memory": Job(
        "48 × 600, errors that are soon forgotten",
        0.2,
        partial(simulated_fit, "48x600-short-memory"),
        tries=1,
    ),
    "large": Job(
        "30,000 × 20 with 8 regimes but 3 slopes, asking about slopes",
        1.0,
        partial(simulated_fit, "30000x20-slopes"),
        tries=1,
    ),
}


def unpack_release(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def measure(jobs: list[Job], tries: int | None, folder: Path) -> None:
    versions = (
        Version(RELEASE_NAME, unpack_release(folder / "release"), folder / "old"),
        Version("now", ROOT, folder / "new"),
    )
    for version in versions:
        version.python("-m", "compileall", "-q", "mrf_core", "pages")
    print(f"| job | {RELEASE_NAME} | now | share | at most |\n|---|---|---|---|---|")
    findings = []
    for job in jobs:
        for version in versions if job.compiled else ():
            version.python("-m", "mrf_core.warm_up")
        pairs = [[job.wait(one, seed) for one in versions] for seed in range(tries or job.tries)]
        columns = list(zip(*pairs, strict=True))
        before, now = (statistics.median(wait.seconds for wait in waits) for waits in columns)
        figures = f"{before:.1f} s | {now:.1f} s | {now / before:.2f} | {job.target}"
        print(f"| {job.title} | {figures} |", flush=True)
        findings.append(f"\n{job.title}")
        for version, waits in zip(versions, columns, strict=True):
            findings += [f"  {version.name}, {wait.seconds:.1f} s {wait.text}" for wait in waits]
    print(*findings, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--tries", type=int, help="default: 3, or 1 for the simulated fits")
    args = parser.parse_args()
    if unknown := set(args.jobs) - set(JOBS):
        parser.error(f"there is no job {min(unknown)}")
    os.environ.pop("NUMBA_CACHE_DIR", None)
    with tempfile.TemporaryDirectory() as folder:
        measure([JOBS[name] for name in args.jobs or JOBS], args.tries, Path(folder))


if __name__ == "__main__":
    main()
