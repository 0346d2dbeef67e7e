"""How well each region fits a cluster of its own."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaincinv

from mrf_core.model.arrays import Floats
from mrf_core.model.scale import BaseMeasure
from mrf_core.sampler.jit import kernel
from mrf_core.sampler.paper.conjugate import log_evidence
from mrf_core.sampler.paper.moments import region_moments
from mrf_core.sampler.paper.panel import Panel
from mrf_core.sampler.paper.precision import SMALLEST_ALPHA

# Nodes are evenly spaced in the logit of the prior's quantile, so they reach into its tails.
_ALPHA_LOGITS = np.arange(-13.0, 10.0, 1.1)
_ELL_LOGITS = np.arange(-12.0, 9.0, 1.5)
_CEILING_MARGIN = 3.0  # nats, for a peak that falls between nodes


class Newcomers(NamedTuple):
    log_mean: Floats  # m(y_i | α, ℓ) averaged over the prior; empty with controls, as it follows γ
    log_ceiling: Floats  # above m(y_i - W_i γ | α, ℓ) at any γ and any draw from the prior


def survey_regions(
    panel: Panel, base: BaseMeasure, controls: int, check: Callable[[], None]
) -> tuple[Newcomers, tuple[float, float]]:
    """Also gives the (α, ℓ) that suits the regions best. `panel` and `base` have the controls."""
    log_mean = highest = np.full(len(panel.cells), -np.inf)
    totals = {}
    for alpha, ell, log_weight in _persistence_nodes(panel, base):
        check()
        evidence = _lone_evidence(panel, base, controls, alpha, ell)
        log_mean = np.logaddexp(log_mean, evidence + log_weight)
        highest = np.maximum(highest, evidence)
        totals[alpha, ell] = evidence.sum() + log_weight
    newcomers = Newcomers(np.empty(0) if controls else log_mean, highest + _CEILING_MARGIN)
    return newcomers, max(totals, key=totals.__getitem__)


def _persistence_nodes(panel: Panel, base: BaseMeasure) -> list[tuple[float, float, float]]:
    """(α, ℓ, log weight) of a quadrature rule for their prior."""
    if not panel.correlated:
        return [(1.0, 1.0, 0.0)]
    return [
        (max(alpha, SMALLEST_ALPHA), max(ell, 1e-100), alpha_weight + ell_weight)
        for alpha, alpha_weight in _gamma_nodes(base.a1, base.b1, _ALPHA_LOGITS)
        for ell, ell_weight in _gamma_nodes(base.a2, base.b2, _ELL_LOGITS)
    ]


def _gamma_nodes(shape: float, rate: float, logits: Floats) -> list[tuple[float, float]]:
    quantiles = expit(logits)
    weights = quantiles * (1 - quantiles)
    nodes = gammaincinv(shape, quantiles) / rate
    return list(zip(nodes.tolist(), np.log(weights / weights.sum()).tolist(), strict=True))


@kernel
def _lone_evidence(
    panel: Panel, base: BaseMeasure, controls: int, alpha: float, ell: float
) -> Floats:
    """log m(y_i | α, ℓ) for every region, at the slopes of the controls that suit it best."""
    regions = np.arange(len(panel.cells))
    moments = region_moments(panel, regions, alpha, ell, np.empty(0))
    factor = np.empty((panel.width, panel.width))
    evidence = np.empty(len(regions))
    for region in range(len(regions)):
        evidence[region] = log_evidence(base, moments[region], factor)
        for row in range(panel.width - 1 - controls, panel.width - 1):
            evidence[region] += math.log(
                factor[row, row]
            )  # the slope is chosen, not integrated out
    return evidence
