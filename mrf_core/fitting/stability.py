"""The paper's stability check: would another seed have reported the same clusters?"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import Event

import numpy as np

from mrf_core.fitting.runs import lengthen, run_in_context
from mrf_core.model.settings import whole
from mrf_core.posterior.partitions import rand_index
from mrf_core.posterior.view import View

MAX_REFITS = 1000


def stability(
    result: View,
    refits: int = 20,
    progress: Callable[[float, str], None] | None = None,
    cancel: Event | None = None,
) -> float:
    """The mean Rand index between the result's clusters and refits at its λ with other seeds.

    Each is run longer as often as the result was.
    """
    refits = whole("refits", refits, 1, MAX_REFITS)
    lam = result.fixed_lam
    settings = replace(
        result.settings,
        clusters=result.asked,
        lam=result.settings.lam if lam is None else (lam,),
        sweeps=result.settings.sweeps if result.settings.spread else result.run.sweeps,
        chains=result.run.chains,
    )

    stages = 1 + result.run.continued.count(lam)

    def report(done: int, fraction: float, _stage: str) -> None:
        if progress is not None:
            # One stage for all refits, since the time left starts afresh with each stage.
            progress((done + fraction) / (refits * stages), "Refitting")

    indices = []
    for done, seed in enumerate(np.random.default_rng(settings.seed).integers(2**62, size=refits)):
        reseeded = replace(settings, seed=int(seed))
        first, *later = (partial(report, done * stages + stage) for stage in range(stages))
        run = run_in_context(result.dataset, reseeded, progress=first, cancel=cancel).run
        for going_on in later:
            run = lengthen(run, lam, progress=going_on, cancel=cancel)
        indices.append(rand_index(result.regions["cluster"], View(run).regions["cluster"]))
    return float(np.mean(indices))
