"""What the Potts normaliser's Monte Carlo error does to a fit: python -m benchmarks.normaliser

All chains of a fit share one estimate, so their agreement cannot show its error. This refits the
county model with other estimates and other seeds, and with other seeds alone.
"""

from itertools import combinations

import numpy as np

from benchmarks import real
from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.model.graph import edge_array
from mrf_core.model.layout import COEFFICIENTS
from mrf_core.model.partition import PartitionPrior, potts_prior
from mrf_core.model.settings import parse_settings
from mrf_core.sampler.chain import ChainDraws
from mrf_core.sampler.driver.ladder import Ladder
from mrf_core.sampler.driver.schedule import plan
from mrf_core.sampler.driver.workers import Workers, single_threaded_blas
from mrf_core.sampler.paper.chain import PaperTarget
from mrf_core.sampler.paper.problem import build_problem
from mrf_core.sampler.partition_prior.potts_normaliser import (
    at_components,
    estimate_potts_normaliser,
)

LAMS, FITS = (1.0, 1.25), 5
SETTINGS = parse_settings(lam=LAMS, sweeps=300)


def estimate(dataset: Dataset, lam: float, seed: int) -> PartitionPrior:
    regions, rng = len(dataset.ids), np.random.default_rng(seed)
    table = estimate_potts_normaliser(regions, edge_array(dataset.edges), lam, rng, lambda: None)
    return potts_prior(
        SETTINGS.priors,
        regions,
        lam,
        lambda k: regions * np.log(k) + at_components(table.excess, k),
    )


def coefficients(draws: ChainDraws) -> Floats:
    """Each region's posterior means."""
    counts = draws.labels.max(axis=1).astype(int) + 1
    rows = (counts.cumsum() - counts)[:, None] + draws.labels
    return draws.parameters[:, COEFFICIENTS][rows].mean(axis=0)


def describe(fits: list[list[ChainDraws]]) -> str:
    clusters = [np.mean([chain.labels.max(axis=1) + 1 for chain in fit]) for fit in fits]
    scores = [np.mean([chain.predictive.sum() for chain in fit]) for fit in fits]
    means = [np.mean([coefficients(chain) for chain in fit], axis=0) for fit in fits]
    correlation = min(
        np.corrcoef(one, other)[0, 1]
        for first, second in combinations(means, 2)
        for one, other in zip(first.T, second.T, strict=True)
    )
    return (
        f"{min(clusters):.1f} to {max(clusters):.1f} clusters, predictive score ± "
        f"{np.std(scores, ddof=1):.0f}, lowest correlation of a coefficient {correlation:.3f}"
    )


def main() -> None:
    dataset = real.dataset("counties")
    schedule, target = plan(dataset, SETTINGS), PaperTarget(build_problem(dataset, SETTINGS))
    estimates = [
        {lam: estimate(dataset, lam, seed) for lam in (*schedule.approach, *LAMS)}
        for seed in range(FITS)
    ]

    def fit(seed: int, priors: dict[float, PartitionPrior]) -> Ladder:
        ladder = Ladder(target, priors.__getitem__, schedule, Workers())
        ladder.climb(seed)
        return ladder

    with single_threaded_blas():
        shared = [fit(seed, estimates[0]) for seed in range(FITS)]
        own = [shared[0], *(fit(seed, estimates[seed]) for seed in range(1, FITS))]
    for lam in LAMS:
        steps = np.diff([priors[lam].log_v[1:61] for priors in estimates])
        errors = steps.std(axis=0, ddof=1)
        worst = errors.argmax()
        print(
            f"λ = {lam}: the charge for one more cluster, up to 60, has a standard deviation of "
            f"{np.median(errors):.1f} nats (median), and {errors.max():.1f} at "
            f"{worst + 1} clusters, where the charge is {-steps.mean(axis=0)[worst]:.0f}"
        )
        for name, ladders in (("one estimate", shared), ("an estimate each", own)):
            print(f"  {FITS} seeds, {name}: {describe([each.draws(lam) for each in ladders])}")


if __name__ == "__main__":
    main()
