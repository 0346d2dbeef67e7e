"""How far each region's own data pull it from its cluster and the field."""

import numpy as np

from mrf_core.sampler.jit import inner
from mrf_core.sampler.linalg import add_scaled, cholesky, clear, dot, forward_solve
from mrf_core.sampler.panel.arrays import SCATTER, Likelihood, Position, Shrinkage


@inner
def update_shrinkage(likelihood: Likelihood, position: Position, shrinkage: Shrinkage) -> None:
    own, precision, root, carry = (
        likelihood.own,
        shrinkage.precision,
        shrinkage.root,
        shrinkage.carry,
    )
    width = own.shape[1]
    factor = np.empty((width, width))
    for region in range(len(own)):
        volume = 1.0
        for a in range(width):
            variance = position.spreads[a, SCATTER] ** 2 * position.stretch[region, a]
            precision[region, a] = 1.0 / variance
            for b in range(width):
                factor[a, b], root[region, a, b] = own[region, a, b], a == b
            factor[a, a] += precision[region, a]
        cholesky(factor, width)
        for a in range(width):
            forward_solve(factor, root[region, a])
            volume *= precision[region, a] / factor[a, a] ** 2
        shrinkage.log_volume[region] = np.log(volume) / 2
        for a in range(width):
            for b in range(width):
                carry[region, a, b] = dot(root[region, a], root[region, b]) * precision[region, b]
        for a in range(width):
            clear(shrinkage.information[region, a])
            for k in range(width):
                add_scaled(shrinkage.information[region, a], own[region, a, k], carry[region, k])
