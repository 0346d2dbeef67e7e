"""The best linear prediction of series that have their own level and a persistent error."""

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.regression.cells import effect_columns
from mrf_core.regression.filters import fading_sums, on_grid
from mrf_core.regression.whitening import Persistence, inverse_root, whitening


def krige(
    values: Floats,
    weights: Floats,
    times: Floats,
    new: Floats,
    persistence: Persistence,
    effects: int,
) -> tuple[Floats, Floats, Floats]:
    """For (N, T, columns) of series, with weight 0 at missing cells, at the `new` times.

    Gives the series' own level (and trend) there, and their persistent error at a weight of 1,
    each (N, new, columns). Then (N, new, 3): over the noise variance, the error variance of a new
    value of weight w is the first, plus the second over √w, plus the third over w.
    """
    both, (share, reach) = np.union1d(times, new), persistence
    at, seen = np.searchsorted(both, new), on_grid(weights, times, both) > 0
    columns = effect_columns(times, effects, at=both)
    own = np.broadcast_to(columns[np.searchsorted(both, times)], (*weights.shape, effects))
    innovations = whitening(np.sign(weights), times, persistence)
    rows = innovations(np.sqrt(weights)[:, :, None] * np.dstack([own, values]))
    half = inverse_root(rows[:, :, :effects].mT @ rows[:, :, :effects])
    fitted = half @ half @ rows[:, :, :effects].mT @ rows[:, :, effects:]
    pulls = share * on_grid(innovations.transposed(rows).mT, times, both)
    own, series = np.split(sum(fading_sums(pulls, both, reach), pulls).mT[:, at], [effects], axis=2)
    # What the earlier cells, the later ones and its own tell of the persistent part adds up.
    earlier, later = persistence.doubt(seen, both), persistence.doubt(seen[:, ::-1], both[::-1])
    known = (1 / earlier + 1 / later[:, ::-1] - 1 + seen * share / (1 - share))[:, at]
    direct, carried = columns[at] @ half, own @ half
    variance = np.stack([direct**2, -2 * direct * carried, carried**2], axis=2).sum(axis=3)
    variance[:, :, 2] += 1 - share + share / known
    return columns[at] @ fitted, series - own @ fitted, variance
