"""`mrf-ppm study`: the paper's simulation study."""

import argparse
import sys
from contextlib import closing
from pathlib import Path

from mrf_core import __version__
from mrf_core.errors import InputError

# Spelled out so that --help imports nothing heavy. A test keeps them in step with the study.
DESIGNS = range(1, 9)
TABLE_METHODS = ("default", "published", "mfm", "dp", "ck-means", "c-lasso")
METHODS = (*TABLE_METHODS, "c-lasso-pooled")
MAX_REPLICATIONS = 10_000
MAX_WORKERS = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="folder for the results; replications that it already holds are not run again",
    )
    parser.add_argument(
        "--designs",
        type=int,
        nargs="+",
        choices=DESIGNS,
        default=DESIGNS,
        metavar="DGP",
        help="which of the paper's designs, 1 to 8 (default: all)",
    )
    parser.add_argument(
        "--methods",
        nargs="+",
        choices=METHODS,
        default=TABLE_METHODS,
        metavar="METHOD",
        help=f"any of {', '.join(METHODS)} (default: all but the last)",
    )
    parser.add_argument(
        "--replications", type=int, default=100, metavar="N", help="for each design (default: 100)"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the data and the fits (default: 0)")
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: one for each core)"
    )
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from mrf_core.memory import cores
    from mrf_core.model.settings import whole
    from mrf_core.study.ledger import Ledger
    from mrf_core.study.replication import plan
    from mrf_core.study.summary import write_summary
    from mrf_core.study.workers import run_locally, run_on_cluster

    replications = whole("--replications", args.replications, 1, MAX_REPLICATIONS)
    seed = whole("--seed", args.seed, 0, 2**63 - 1)
    workers = cores() if args.workers is None else whole("--workers", args.workers, 1, MAX_WORKERS)
    tasks = plan(args.designs, args.methods, replications, seed)
    if not tasks:
        raise InputError("These methods group by slope, and slopes differ only in designs 5 to 8.")

    ledger = Ledger(args.out, seed)
    finished = {outcome.task for outcome in ledger.outcomes()}
    left = [task for task in tasks if task not in finished]
    outcomes = (
        run_on_cluster(left, args.scheduler)
        if args.scheduler and left
        else run_locally(left, max(1, min(workers, len(left))))
    )
    bar = tqdm(total=len(tasks), initial=len(tasks) - len(left), unit="fit", smoothing=0)
    try:
        with closing(outcomes), bar:
            for outcome in outcomes:
                ledger.add(outcome)
                bar.update()
    except KeyboardInterrupt:
        print("Stopped. Run the same command again to go on.", file=sys.stderr)
        return 130
    everything = ledger.outcomes()
    print(write_summary(everything, args.out))
    if others := sorted({outcome.version for outcome in everything} - {__version__}):
        print(
            f"Warning: some fits in this folder were run by mrf-ppm {' and '.join(others)}, and "
            f"this is {__version__}. For numbers from one version, give another --out.",
            file=sys.stderr,
        )
    print(f"The tables and histograms are in {args.out}")
    return 0
