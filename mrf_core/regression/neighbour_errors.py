"""Errors that neighbours share, as a simultaneous autoregression.

    e_i = pull · (the mean of its neighbours' e) + fresh_i · noise_i · a standard normal

A region's noise sizes only what is fresh in it. If it multiplied the shared part too, slopes in
proportion to the noise would cost almost nothing, and the estimates would take that pattern up.

It is smoother than a conditional autoregression, as weather and business cycles are. With a rougher
model, the patches that such errors leave in the slopes would be taken for real.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mrf_core.model.arrays import Floats
from mrf_core.model.graph import adjacency, edge_array, neighbour_sums

_PULLS = np.array([0, 0.2, 0.35, 0.5, 0.62, 0.72, 0.8, 0.87, 0.92, 0.96, 0.98])
_NEIGHBOURS_WORTH = 8  # degrees of freedom, in the estimate of a region's variance
_SMALLEST_FRESH = 0.03


class NeighbourErrors(NamedTuple):
    pull: float = 0.0
    fresh: Floats | float = 1.0  # by region, over the size of its whole error

    def filter(self, noise: Floats, edges: NDArray[np.integer]) -> sparse.csr_array:
        """Turns one period's errors, each over its region's `noise`, into independent ones."""
        matrix = sparse.eye_array(len(noise), format="csr")
        if self.pull:
            matrix = matrix - self.pull * _averaging(len(noise), edges)
        return sparse.diags_array(1 / (self.fresh * noise)) @ matrix @ sparse.diags_array(noise)


def estimate_neighbour_errors(
    errors: Floats, noise: Floats, degrees: Floats, edges: NDArray[np.integer], by_region: bool
) -> NeighbourErrors:
    """By likelihood, from (N, periods) residuals that are 0 where absent."""
    if not len(edges) or not degrees.any():
        return NeighbourErrors()
    nearby = (_averaging(len(errors), edges) @ errors) * (errors != 0)
    products = [(a * b).sum(axis=1) for a, b in ((errors, errors), (errors, nearby), (nearby,) * 2)]
    log_dets, tried = _log_dets(len(errors), edge_array(edges).tobytes()), []
    for pull, log_det in zip(_PULLS, log_dets, strict=True):
        squares = products[0] - 2 * pull * products[1] + pull**2 * products[2]
        variance = region_variances(squares, degrees, edges, by_region)
        variance = np.maximum(variance, (_SMALLEST_FRESH * noise) ** 2)
        fit = degrees.mean() * log_det - (degrees * np.log(variance) + squares / variance).sum() / 2
        tried.append((fit, float(pull), (np.sqrt(variance) / noise).astype(np.float32)))
    _, pull, fresh = max(tried, key=lambda entry: entry[0])
    return NeighbourErrors(pull, fresh.astype(float)) if pull else NeighbourErrors()


def region_variances(
    squares: Floats, degrees: Floats, edges: NDArray[np.integer], own: bool
) -> Floats:
    """One for all, or each region's `own` estimate, shrunk toward that of its neighbourhood."""
    if not own:
        return np.full(len(squares), squares.sum() / max(degrees.sum(), 1))
    estimates = squares[degrees > 0] / degrees[degrees > 0]
    typical = float(np.median(estimates)) if len(estimates) and estimates.any() else 1.0
    typical = typical or float(estimates.mean())
    nearby = (neighbour_sums(edges, squares) + 2 * typical) / (neighbour_sums(edges, degrees) + 2)
    return (squares + _NEIGHBOURS_WORTH * nearby) / (degrees + _NEIGHBOURS_WORTH)


def _averaging(regions: int, edges: NDArray[np.integer]) -> sparse.csr_array:
    links = adjacency(regions, edges)
    return sparse.diags_array(1 / np.maximum(links.sum(axis=1), 1)) @ links


@lru_cache(maxsize=2)
def _log_dets(regions: int, edges: bytes) -> Floats:
    """Of the filter at each pull."""
    from scipy.sparse.linalg import splu

    averaging = _averaging(regions, np.frombuffer(edges, np.int64).reshape(-1, 2))
    filters = ((sparse.eye_array(regions) - pull * averaging).tocsc() for pull in _PULLS)
    factors = (splu(f, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0) for f in filters)
    return np.array([np.log(np.abs(factor.U.diagonal())).sum() for factor in factors])
