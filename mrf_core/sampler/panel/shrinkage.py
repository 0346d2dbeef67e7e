"""How far each region's own data pull it from its cluster and the field."""

import math

from mrf_core.model.arrays import Floats
from mrf_core.sampler.jit import leaf
from mrf_core.sampler.linalg import SMALLEST_PIVOT, add_products, clear, copy
from mrf_core.sampler.panel.arrays import Shrinkage


@leaf
def update_shrinkage(
    own: Floats, precision: Floats, shrinkage: Shrinkage, pivot: Floats, along: Floats
) -> None:
    """Each step is taken for all regions at once. The last two are room for N values.

    The root's columns come by Gram and Schmidt's method, under A_i + Λ.
    """
    root, carry, information = shrinkage.root, shrinkage.carry, shrinkage.information
    width, volume = len(own), shrinkage.volume
    for a in range(width):
        copy(pivot, own[a, a])
        for b in range(a):
            clear(root[b, a])
        for k in range(a):
            clear(along)
            for b in range(k + 1):
                add_products(along, 1.0, root[b, k], own[b, a])
            for b in range(k + 1):
                add_products(root[b, a], -1.0, root[b, k], along)
            add_products(pivot, -1.0, along, along)
        for region in range(len(pivot)):
            left = max(pivot[region], SMALLEST_PIVOT * own[a, a, region]) + precision[a, region]
            volume[region] = (volume[region] if a else 1.0) * precision[a, region] / left
            root[a, a, region] = 1.0 / math.sqrt(left)
        for b in range(a):
            _multiply(root[b, a], root[a, a])
    for b in range(width):
        for a in range(width):
            clear(carry[a, b])
            for k in range(max(a, b), width):
                add_products(carry[a, b], 1.0, root[a, k], root[b, k])
            _multiply(carry[a, b], precision[b])
        for a in range(width):
            clear(information[a, b])
            for k in range(width):
                add_products(information[a, b], 1.0, own[a, k], carry[k, b])


@leaf
def _multiply(target: Floats, factors: Floats) -> None:
    for index in range(len(target)):
        target[index] *= factors[index]
