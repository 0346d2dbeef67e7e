"""Our sampler's priors. Those of the spreads are in moves/scatter.py and moves/field.py.

Scales come from how far apart the regions' own estimates lie, so no answer depends on units.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mrf_core.model.arrays import Floats
from mrf_core.model.coefficients import Basis
from mrf_core.model.priors import Priors
from mrf_core.regression.regional import Regional
from mrf_core.sampler.panel.arrays import CoefficientPrior, Likelihood

# With spread, the field and the scatter do the work of many clusters. These two were set on planted
# panels, to call few hills regimes and miss few rough ones.
_CLUSTERS_SHARE = 0.3  # of the further clusters that the priors on partitions expect
_CLUSTER_SCALES = 1.7  # the prior standard deviation of μ, at the default `precision`
_MEAN_SCALES = 100.0  # that of the map's mean: flat
# A spread is Gamma(power, 1) on its scale. A half has its mode at 0, so that sharp regimes, and no
# differences at all, stay possible. Rates are never all alike, and rare events cannot show that.
_POWER, _POWER_OF_RATES = 0.5, 2.0


def with_fewer_clusters(priors: Priors) -> Priors:
    rate, concentration = (
        _CLUSTERS_SHARE * priors.poisson_rate,
        _CLUSTERS_SHARE * priors.concentration,
    )
    return replace(priors, poisson_rate=rate, concentration=concentration)


def coefficient_prior(regional: Regional, basis: Basis, likelihood: Likelihood) -> CoefficientPrior:
    """An absorbed mean is not identified: a narrow prior keeps the equations well conditioned."""
    own, own_variance = regional.units.own, regional.units.own_variance
    priors, spread = regional.model.settings.priors, regional.model.settings.spread
    weights = 1 / (own_variance + np.quantile(own_variance, 0.25, axis=0))
    # Noise-free data can leave nothing at all.
    squares = np.maximum((weights * own**2).sum(axis=0) / weights.sum(axis=0), own_variance.min(0))
    cluster = _CLUSTER_SCALES**2 * squares
    if spread:
        cluster = cluster * Priors().precision / priors.precision
    else:  # as in the paper's model, the prior is worth `precision` periods
        cluster = np.maximum(cluster, 1 / (priors.precision * regional.information))
    mean = np.where(regional.absorbed, 1.0, _MEAN_SCALES**2) * squares
    settings, shapes = regional.model.settings, np.ascontiguousarray(basis.columns.T)
    power = _POWER_OF_RATES if settings.cluster_levels and settings.outcome.counted else _POWER
    curvature = np.array([_curvature(likelihood, a, basis.columns) for a in range(len(squares))])
    field = basis.columns, basis.frequency, basis.amplitude, shapes, curvature
    return CoefficientPrior(spread, *field, power, np.sqrt(squares), mean, cluster)


def _curvature(likelihood: Likelihood, a: int, columns: Floats) -> Floats:
    indices = likelihood.column.astype(np.int64), likelihood.start.astype(np.int64)
    own = csr_array((likelihood.entries[a], *indices))[:, a * len(columns) : (a + 1) * len(columns)]
    shared = columns.T @ likelihood.shared[a]
    return columns.T @ (own @ columns) - shared @ shared.T
