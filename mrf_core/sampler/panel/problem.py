"""A working model as the arrays that every chain shares."""

from dataclasses import dataclass

import numpy as np

from mrf_core.model.coefficients import Basis
from mrf_core.model.graph import Graph, build_graph, edge_array
from mrf_core.regression.field.basis import basis_of
from mrf_core.regression.regional import Regional
from mrf_core.regression.working import WorkingModel
from mrf_core.sampler.panel.arrays import CoefficientPrior, Likelihood
from mrf_core.sampler.panel.likelihood import Controls, integrated_likelihood
from mrf_core.sampler.panel.priors import coefficient_prior


@dataclass(frozen=True, eq=False)
class Problem:
    """Coefficients are departures from the fit of all regions together."""

    regional: Regional
    basis: Basis
    likelihood: Likelihood
    controls: Controls
    prior: CoefficientPrior
    graph: Graph


def build_problem(model: WorkingModel, basis: Basis | None = None) -> Problem:
    """A run that goes on gives its `basis`, whose signs another machine might choose otherwise."""
    regional, pooled, settings = Regional.of(model), model.pooled.fit, model.settings
    (regions, _, width), controls = regional.x.shape, pooled.data.values[:, :, model.cells.controls]
    likelihood, given = integrated_likelihood(
        pooled.data,
        regional.x,
        controls,
        pooled.residuals,
        bool(settings.time_effects),
        model.spatial,
    )
    constant = Basis(np.ones((regions, 1)), np.zeros(1), np.zeros(1, np.int64))
    basis = basis or (basis_of(model.dataset, width) if settings.spread else constant)
    prior, graph = (
        coefficient_prior(regional, basis, likelihood),
        build_graph(regions, edge_array(model.edges)),
    )
    return Problem(regional, basis, likelihood, given, prior, graph)
