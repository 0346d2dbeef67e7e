"""Likelihoods written out with scipy."""

import numpy as np
from scipy import stats

from mrf_core.model.covariance import error_covariance, unit_times


def series(dataset, region, alpha, ell, errors="gp"):
    """One region's X, y and K over the cells that it has."""
    seen = ~np.isnan(dataset.y[region])
    design = np.column_stack([np.ones(seen.sum()), dataset.x[region, seen]])
    covariance = error_covariance(unit_times(dataset.times)[seen], 1.0, alpha, ell)
    return design, dataset.y[region, seen], covariance if errors == "gp" else np.eye(seen.sum())


def log_evidence(design, y, covariance, priors):
    """With β and σ² integrated out, y is multivariate t."""
    shape = (covariance + design @ design.T / priors.precision) * priors.b0 / priors.a0
    mean = design @ np.full(design.shape[1], priors.mu0)
    return stats.multivariate_t(mean, shape, df=2 * priors.a0).logpdf(y)
