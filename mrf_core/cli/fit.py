"""`mrf-ppm fit`: from files to a folder of results."""

from __future__ import annotations

import argparse
import gc
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mrf_core.cli import data_options, model_options
from mrf_core.cli.messages import printable, with_flags
from mrf_core.cli.results_folder import ResultsFolder
from mrf_core.errors import InputError
from mrf_core.inputs.wording import WARNING, listing, quoted
from mrf_core.model.settings import Settings, parse_settings, resolve, whole
from mrf_core.sampler.driver import compiling

if TYPE_CHECKING:
    from pandas import DataFrame

    from mrf_core.api import Result
    from mrf_core.model.dataset import Dataset
    from mrf_core.outputs.exports.catalogue import Export

FILES = ("run.zip", "regions.csv", "clusters.csv", "curve.csv", "regions.gpkg", "report.html")
_FORECAST, _PROFILE, _PATTERN = "forecast.csv", "profile.csv", "pattern.csv"
_MOST_PRIOR_DRAWS, _MOST_STEPS = 10**9, 1000
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_BAR = "{percentage:3.0f}%|{bar:24}| {elapsed}<{remaining} {desc}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    data_options.add_arguments(parser)
    model_options.add_arguments(parser)
    add = parser.add_argument_group("output").add_argument
    add("--out", required=True, type=Path, metavar="DIR", help=f"for {', '.join(FILES)}")
    add("--all-exports", action="store_true", help="also write figures, tables, draws and more")
    add(
        "--label",
        nargs=2,
        action="append",
        default=[],
        metavar=("COL", "TEXT"),
        help="what to call a variable in sentences, figures and tables; repeat for more",
    )
    add("--forecast", type=int, metavar="STEPS", help=f"also write {_FORECAST}, this far ahead")
    add(
        "--forecast-covariates",
        metavar="FILE",
        help="a table of the covariates at those times (default: their last values)",
    )
    add("--profile", metavar="FILE", help=f"also write {_PROFILE}: this table's means by cluster")
    add(
        "--prior-sampling",
        type=int,
        metavar="DRAWS",
        help="add the paper's estimate of the marginal likelihood to curve.csv",
    )
    add("--quiet", action="store_true", help="print only warnings and errors")


def run(args: argparse.Namespace) -> int:
    request = model_options.request_from(args)
    settings = parse_settings(**request)  # refuses a bad one before the files are read
    if args.prior_sampling is not None:
        whole("--prior-sampling", args.prior_sampling, 1, _MOST_PRIOR_DRAWS)
    if args.forecast is not None:
        whole("--forecast", args.forecast, 1, _MOST_STEPS)
    elif args.forecast_covariates:
        raise InputError("--forecast-covariates needs --forecast, with how many steps ahead.")
    compiling.start(*compiling.parts_for(settings))  # while the files are read
    # The collector would go through the libraries' objects again and again.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from mrf_core.outputs.exports.catalogue import EXPORTS

    sources = list(
        filter(None, [args.regions, *args.panel, args.forecast_covariates, args.profile])
    )
    folder = ResultsFolder(args.out, [*EXPORTS, _FORECAST], sources)
    further = [*EXPORTS] if args.all_exports else [_PROFILE] * bool(args.profile)
    if any("event(" in term.lower() for term in (args.x or []) + (args.common or [])):
        further.append("events.csv")
    further += ["steps.csv"] * bool(args.border) + ["explained.csv"] * bool(args.explain)
    names = list(dict.fromkeys([*FILES, _PATTERN, *further]))
    with folder.prepared(names + [_FORECAST] * bool(args.forecast)):
        dataset = _read(args)
        labels, future = _labels(args.label, dataset), _future(args, dataset)
        exports = EXPORTS | _profile_export(args, dataset)
        result = _fit(dataset, resolve(request, dataset), args.quiet)
        result.relabel(labels)
        files = _made(result, {n: exports[n] for n in names if exports[n].applies(result)})
        try:
            backtest = _add_forecast(result, args.forecast, future, files) if args.forecast else ""
        finally:  # a fault in the future's covariates loses no fit
            others = folder.write(files)
    _tell(result, backtest, others, args)  # after writing, so that a closed pipe loses nothing
    if not args.quiet:
        print(f"\nWrote to {folder.path}: {', '.join(files)}")
    if args.prior_sampling is not None:
        with folder.prepared(files):
            curve = _prior_sampling(result, args.prior_sampling, args.quiet)
            folder.write(files | {"curve.csv": curve})
    return 0


def _read(args: argparse.Namespace) -> Dataset:
    dataset = data_options.dataset_from(args)
    for note in dataset.notes:
        if not args.quiet or note.startswith(WARNING):
            print(with_flags(note, vars(args)), file=sys.stderr)
    return dataset


def _labels(pairs: list[tuple[str, str]], dataset: Dataset) -> dict[str, str]:
    known = dataset.variable_names
    for name, _ in pairs:
        if name not in known:
            raise InputError(f"--label names {quoted(name)}. Use one of: {listing(known, 30)}.")
    return dict(pairs)


def _future(args: argparse.Namespace, dataset: Dataset) -> DataFrame | None:
    from mrf_core.inputs import read_panel

    return read_panel(args.forecast_covariates) if args.forecast_covariates else None


def _profile_export(args: argparse.Namespace, dataset: Dataset) -> dict[str, Export]:
    """Read before the fit, so that a fault in the table costs no time."""
    from mrf_core.inputs import read_panel
    from mrf_core.inputs.by_region.region_values import region_values
    from mrf_core.outputs.exports.catalogue import EXPORTS
    from mrf_core.outputs.exports.spreadsheets import profile, to_csv

    if not args.profile:
        return {}
    notes: list[str] = []
    values = region_values(dataset, read_panel(args.profile), notes)
    for note in notes:
        print(f"{args.profile}: {note}", file=sys.stderr)
    return {_PROFILE: replace(EXPORTS[_PROFILE], make=lambda view: to_csv(profile(view, values)))}


def _fit(dataset: Dataset, settings: Settings, quiet: bool) -> Result:
    from mrf_core.api import analyse
    from mrf_core.outputs.maps.geometry import display_map

    cancel = threading.Event()
    with ThreadPoolExecutor(1) as aside, nullcontext() if quiet else _progress_bar() as progress:
        if dataset.shapes is not None:
            aside.submit(display_map, dataset.shapes)  # the report will need it
        try:
            return analyse(dataset, settings, progress=progress, cancel=cancel)
        finally:
            cancel.set()  # after Ctrl-C, the workers must stop too


@contextmanager
def _progress_bar() -> Iterator[Callable[[float, str], None]]:
    from tqdm import tqdm

    pause, lock = 0.1 if sys.stderr.isatty() else 10, threading.Lock()  # a log wants few lines
    with tqdm(total=1, bar_format=_BAR, mininterval=pause, miniters=0) as bar:

        def progress(fraction: float, stage: str) -> None:
            with lock:
                is_new = stage != bar.desc
                bar.update(max(min(fraction, 1) - bar.n, 0))
                bar.set_description_str(stage, refresh=is_new)

        yield progress
        progress(1, "Done")


def _made(result: Result, exports: dict[str, Export]) -> dict[str, bytes]:
    """The report takes as long as the other files together, so it has a thread of its own."""
    from mrf_core.sampler.driver.workers import Workers

    def make(report: bool) -> dict[str, bytes]:
        return {n: e.make(result) for n, e in exports.items() if (n == "report.html") == report}

    report, others = Workers().run([partial(make, True), partial(make, False)])
    return {name: (report | others)[name] for name in exports}


def _add_forecast(
    result: Result, steps: int, future: DataFrame | None, files: dict[str, bytes]
) -> str:
    """Returns how well it did in the past."""
    from mrf_core.outputs.exports.report import report
    from mrf_core.outputs.exports.spreadsheets import forecast_table, to_csv
    from mrf_core.outputs.text.narrative import backtest_sentence

    forecast = result.forecast(steps, future)
    files[_FORECAST] = to_csv(forecast_table(result, forecast))
    files["report.html"] = report(result, forecast)
    return backtest_sentence(result, covariates_given=future is not None)


def _tell(result: Result, backtest: str, others: list[str], args: argparse.Namespace) -> None:
    from mrf_core.cli import printout
    from mrf_core.outputs.exports.catalogue import NO_NETCDF, can_write_netcdf
    from mrf_core.outputs.exports.gis import NOT_ON_THE_GLOBE, is_on_the_globe

    warnings = printout.concerns(result)
    if not args.quiet:
        parts = filter(None, [printout.finding(result), backtest, printout.verdict(result)])
        print(printable("\n" + "\n\n".join(parts)), flush=True)
    elif not result.diagnostics.converged:
        warnings.insert(0, printout.verdict(result))
    if args.all_exports and result.dataset.shapes is not None and not is_on_the_globe(result):
        warnings.append(NOT_ON_THE_GLOBE)
    if args.all_exports and not can_write_netcdf():
        warnings.append(NO_NETCDF)
    if others:
        warnings.append(
            f"{WARNING}These files in {args.out} are not of this run: {listing(others, 30)}."
        )
    for warning in warnings:
        print(printable(warning), file=sys.stderr)


def _prior_sampling(result: Result, draws: int, quiet: bool) -> bytes:
    """The λ curve, with the paper's estimate beside it."""
    from mrf_core.outputs.exports.spreadsheets import curve_table, to_csv

    if not quiet:
        print(f"\nThe paper's estimate, from {draws:,} prior draws, beside the accurate one:")
    estimate = result.prior_sampling_curve(draws, result.settings.seed)
    table = curve_table(result).assign(log_marginal_prior_sampling=estimate.to_numpy())
    if not quiet:
        shown = table[["lambda", "log_marginal", "log_marginal_prior_sampling"]]
        print(shown.round(3).to_string(index=False))
    return to_csv(table)
