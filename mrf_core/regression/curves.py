"""The curves over time in which regions' paths differ most.

K paths differ in at most K - 1 curves, and a path is a slope on each. They are the leading
principal components of the whitened series. A short series has a curve for every period, and so
free paths.
"""

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats
from mrf_core.model.graph import neighbour_sums
from mrf_core.regression.whitening import Whitened

_MOST_CURVES, _FEWEST_CURVES = 6, 3
_SMALL_MAP, _MOST_ON_A_LARGE_MAP = 500, 4  # a sweep costs the regions times the curves squared
_PROBES = 32


def shared_axes(scores: Floats, weights: Floats, edges: NDArray[np.integer]) -> Floats:
    """Principal axes of the regions' series, `scores` over `weights`, and their neighbourhoods'.

    Where each region has little to say, as with rare events, only the neighbourhoods show a path.
    """
    pooled = (values + neighbour_sums(edges, values) for values in (scores, weights))
    series = np.vstack([_standardised(scores, weights), _standardised(*pooled)])
    return np.linalg.svd(series, full_matrices=False)[2][: min(scores.shape)]


def _standardised(scores: Floats, weights: Floats) -> Floats:
    return scores / np.sqrt(weights + weights.mean() / 10)


def path_curves(data: Whitened, residuals: Floats, edges: NDArray[np.integer]) -> Floats:
    """(T, curves), from the periods that one path for all regions leaves, whose noise is 1."""
    (regions, length), gain = residuals.shape, data.gain[:, None]
    # What each region says of a complete region's periods, and the variance of that.
    to_times = data.filter_for(np.ones(data.shapes[:1].shape)).inverse
    scores = to_times.transposed(data.filter.of(data.pattern).transposed(residuals[:, :, None]))
    # Periods this far apart hardly overlap, so one pass gives all their squares.
    probes = (np.arange(length)[None, :, None] % _PROBES == at for at in range(_PROBES)[:length])
    weights = sum(to_times.transposed(data.filter.transposed(1.0 * at)) ** 2 for at in probes)
    scores = gain * scores[:, -length:, 0]
    weights = gain**2 * np.array(weights)[data.pattern, -length:, 0]
    axes = shared_axes(scores, weights, edges)
    sizes = np.linalg.svd(_standardised(scores, weights), compute_uv=False)
    most = _MOST_CURVES if regions <= _SMALL_MAP else _MOST_ON_A_LARGE_MAP
    if length > most:
        # Noise alone gives singular values up to √N + √T (Marchenko and Pastur).
        beyond_noise = (sizes > np.sqrt(regions) + np.sqrt(length)).sum()
        axes = axes[: np.clip(beyond_noise, _FEWEST_CURVES, most)]
    axes = axes * np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    curves = to_times(np.pad(axes.T, ((data.filter.skipped, 0), (0, 0)))[None])[0]
    # Rounded like the cells, so that the same seed gives the same draws in any units.
    return (curves * np.sqrt(length)).astype(np.float32).astype(float)
