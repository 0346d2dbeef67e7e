"""The prior and the sampler laid open, for teaching."""

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.graph import build_graph, edge_array
from mrf_core.model.priors import Priors
from mrf_core.model.settings import Settings
from mrf_core.sampler.driver.ladder import start_chain
from mrf_core.sampler.paper.chain import PaperTarget
from mrf_core.sampler.paper.problem import build_problem
from mrf_core.sampler.partition_prior.normalisers import partition_prior
from mrf_core.sampler.partition_prior.prior_draws import draw_from_prior

_PRIOR_SWEEPS = 500


def prior_partitions(
    region_count: int,
    edges: NDArray[np.integer],
    priors: Priors,
    lam: float,
    *,
    count: int,
    seed: int,
) -> Ints:
    """(count, N) labels from the prior alone."""
    links, rng = edge_array(edges), np.random.default_rng(seed)
    graph = build_graph(region_count, links)
    prior = partition_prior(region_count, links, priors, float(lam), normalise=False).tables
    labels = np.arange(region_count)
    return draw_from_prior(rng, graph, prior, labels, count, _PRIOR_SWEEPS)


def sweep_history(dataset: Dataset, settings: Settings, lam: float, *, sweeps: int) -> Ints:
    """(sweeps + 1, N) labels of one chain, from its start on."""
    problem = build_problem(dataset, settings)
    edges = edge_array(dataset.edges)
    prior = partition_prior(len(dataset.ids), edges, settings.priors, float(lam), normalise=False)
    chain = start_chain(PaperTarget(problem), settings.seed, 0, lam)
    start = chain.state.labels[problem.position]
    return np.vstack([start, chain.sample(prior.tables, kept=sweeps, thin=1).labels])
