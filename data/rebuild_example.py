"""Fit the start screen's example again: `python -m data.rebuild_example`."""

from dataclasses import replace

import numpy as np

from mrf_core.api import Result, analyse
from mrf_core.demos import EXAMPLE, example_path
from mrf_core.demos.catalogue import LABELS
from mrf_core.model.coefficients import SpreadDraws
from mrf_core.model.settings import resolve
from mrf_core.posterior.run import Draws

KEPT = 20  # draws of each chain at one λ. The average over λ, which is what opens, keeps all.


def main() -> None:
    dataset = EXAMPLE.dataset()
    run = analyse(dataset, resolve(EXAMPLE.settings, dataset)).run
    run = replace(run, draws=tuple(map(thinned, run.draws)))
    run.check()
    result = Result(run)
    result.relabel({name: LABELS[name] for name in run.dataset.variable_names})
    result.save(example_path())
    print(result.clusters.round(2).to_string(), result.diagnostics.headline, sep="\n")


def thinned(draws: Draws) -> Draws:
    kept = np.zeros(draws.cluster_counts.shape, dtype=bool)
    step = max(1, draws.labels.shape[1] // KEPT)
    kept[:, ::step] = True
    return replace(
        draws,
        labels=draws.labels[:, ::step],
        parameters=draws.parameters[np.repeat(kept, draws.cluster_counts.ravel())],
        means=None
        if draws.means is None
        else draws.means[np.repeat(kept, draws.cluster_counts.ravel())],
        log_likelihood=draws.log_likelihood[:, ::step],
        inner_edges=draws.inner_edges[:, ::step],
        common=draws.common[:, ::step],
        spread=draws.spread and SpreadDraws(*(part[:, ::step] for part in draws.spread)),
    )


if __name__ == "__main__":
    main()
