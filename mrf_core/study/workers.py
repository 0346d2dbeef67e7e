"""Run replications in this process, in local processes, or on a Dask cluster."""

import signal
from collections.abc import Generator, Sequence
from concurrent import futures
from multiprocessing import get_context

from mrf_core.errors import InputError
from mrf_core.study.replication import Outcome, Task, replicate

CONNECT_SECONDS = 10
_RESUME = "Finished replications are kept: run the same command again to go on."


def run_locally(tasks: Sequence[Task], workers: int) -> Generator[Outcome, None, None]:
    """Outcomes, in the order in which they finish."""
    if workers == 1:
        yield from map(replicate, tasks)
        return
    pool = futures.ProcessPoolExecutor(workers, get_context("spawn"), _leave_ctrl_c_to_parent)
    try:
        for future in futures.as_completed([pool.submit(replicate, task) for task in tasks]):
            yield future.result()
    except futures.BrokenExecutor as error:
        raise InputError(f"A worker process died, perhaps short of memory. {_RESUME}") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def run_on_cluster(tasks: Sequence[Task], address: str) -> Generator[Outcome, None, None]:
    """The same on Dask, whose scheduler gives a lost worker's tasks to the others."""
    try:
        import distributed
    except ImportError as error:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]".') from error
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from error
    with client:
        pending = distributed.as_completed(
            client.map(replicate, tasks, pure=False), loop=client.loop
        )
        try:
            for future in pending:
                yield future.result()
        except (distributed.KilledWorker, futures.CancelledError, OSError) as error:
            raise InputError(f"The cluster failed: {error} {_RESUME}") from error
