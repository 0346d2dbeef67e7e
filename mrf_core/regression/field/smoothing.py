"""One value a region as a smooth field plus scatter, in closed form and with no clusters.

    value = basis · weights + scatter + an error of known variance

The sizes of the fields and the scatter are those of the highest restricted likelihood. It serves
where the model is fitted too often to be sampled: at every trial line, and at every time.
"""

from dataclasses import dataclass

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.model.coefficients import Basis

_STEPS, _FURTHER_STEPS, _ROUGHNESS = 12, 4, 3.0
_WIDE, _NARROW = 1e4, 1e-8  # prior variances, over that of the values


@dataclass(frozen=True, eq=False)
class Smoothed:
    weights: Floats  # (K,)
    root: Floats  # (K, K): their covariance is root' · root
    fitted: Floats  # (N,) the field and the scatter
    variance: Floats  # (N,) of `fitted`
    # The values' precision, with the weights integrated out, is diag(precision) - taken · taken'.
    precision: Floats
    taken: Floats
    score: Floats  # that precision times the values
    evidence: float  # the log marginal likelihood, with fixed shapes as large as the values
    sizes: Floats  # the variance of each field, and of the scatter

    def steps(self, columns: Floats) -> tuple[Floats, Floats]:
        """The weight that each further column would get by itself, and its standard error."""
        information = self.precision @ columns**2 - ((self.taken.T @ columns) ** 2).sum(axis=0)
        information = information.clip(1e-100)
        return self.score @ columns / information, information**-0.5


def smooth(
    values: Floats, variance: Floats, basis: Basis, like: Smoothed | None = None
) -> Smoothed:
    """`variance` is infinite where a value is missing. The steps are MacKay's.

    They go on from a fit that is `like` this one, with other fixed shapes.
    """
    columns, amplitude, learned = basis.columns, basis.amplitude, basis.amplitude >= 0
    shares = np.where(basis.frequency > 0, (1 + basis.frequency / _ROUGHNESS) ** -2.0, 1.0)
    trust = 1 / (variance + variance.min() + 1e-100)
    centre = np.average(values, weights=trust)
    whole = np.average((values - centre) ** 2, weights=trust) + variance.min() + 1e-100
    sizes, scatter = np.full(amplitude.max() + 2, whole / 20), whole / 4
    if like:
        sizes, scatter = like.sizes.copy(), like.sizes[-1]
    for _ in range(_FURTHER_STEPS if like else _STEPS):
        prior = np.where(learned, sizes[amplitude] * shares, _WIDE * whole)
        precision = 1 / (variance + scatter)
        weighted = columns * precision[:, None]
        root = np.linalg.inv(np.linalg.cholesky(weighted.T @ columns + np.diag(1 / prior)))
        weights = root.T @ (root @ ((values - centre) @ weighted))
        score = precision * (values - centre - columns @ weights)
        spent = 1 - (root**2).sum(axis=0) / prior
        used = scatter
        sums = [np.bincount(amplitude[learned], v[learned]) for v in (weights**2 / shares, spent)]
        sizes[:-1] = sums[0] / sums[1].clip(1e-9) + _NARROW * whole
        left = precision.sum() - np.vdot(root @ (weighted.T @ weighted), root)
        scatter = scatter * (score @ score) / max(left, 1e-100)
        scatter += _NARROW * whole
    shrunk, along, sizes[-1] = 1 - used * precision, columns @ root.T, scatter
    doubt = shrunk * used + shrunk**2 * np.einsum("nk,nk->n", along, along)
    fitted = centre + columns @ weights + used * score
    narrowing = np.diag(root) ** 2 / np.where(learned, prior, whole)
    evidence = (np.log(np.r_[precision, narrowing]).sum() - (values - centre) @ score) / 2
    taken = along * precision[:, None]
    return Smoothed(weights, root, fitted, doubt, precision, taken, score, evidence, sizes)
