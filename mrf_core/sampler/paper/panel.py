"""The panel as flat arrays for the kernels.

A *frame* is a set of times, and its regions share one factorisation of the error covariance.
Frame 0 has all the times. A region with missing cells either stays in it, with *holes* that
are integrated out, or joins the frame of just its own times, whichever is cheaper.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints, offsets
from mrf_core.model.covariance import unit_times

# Long series with a few absent times are padded to even spacing, which inverts in O(T²).
_LONG_SERIES = 32
_MOST_PADDING = 1.5
LANES = 48  # regions side by side in a batch: a multiple of every vector width


class Panel(NamedTuple):
    """Regions are ordered by frame, and those without holes come first."""

    values: Floats  # for each region, rows (1, x..., y) over its frame's times; 0 in holes
    value_start: Ints
    cells: Ints  # how many each region has
    frame: Ints
    times: Floats  # of each frame in turn
    time_start: Ints
    evenly_spaced: NDArray[np.bool_]  # for each frame
    holes: Ints  # of each region in turn, as positions in its frame
    hole_start: Ints
    complete: int  # the regions before this one have every time
    batches: Floats  # those regions again, as (batch, column, time × lane), for vector loops
    plain_moments: Floats  # each region's Z'Z as a lower triangle, its cells, and 0
    width: int  # rows for each region
    correlated: bool  # Gaussian-process errors, not independent ones


def build_panel(columns: Floats, times: Floats, correlated: bool) -> tuple[Panel, Ints]:
    """From (N, T, P + 1) values, y last. Also gives the original position of each region."""
    columns, times = _padded(columns, unit_times(times))
    seen = np.asarray(~np.isnan(columns).any(axis=2))
    # Independent errors need no factorisation, so one frame serves all.
    masks, frame = _frames(seen if correlated else np.ones_like(seen), times)
    order = np.lexsort((~seen.all(axis=1), frame))
    seen, frame = seen[order], frame[order]
    in_frame = masks[frame]
    rows = np.concatenate([np.ones_like(columns[:, :, :1]), columns[order]], axis=2)
    rows[~seen] = 0.0
    rows = rows.transpose(0, 2, 1)
    is_hole = in_frame & ~seen & correlated
    complete = int(seen.all(axis=1).sum())
    panel = Panel(
        values=rows[np.broadcast_to(in_frame[:, None, :], rows.shape)],
        value_start=offsets(in_frame.sum(axis=1) * rows.shape[1]),
        cells=seen.sum(axis=1, dtype=np.int64),
        frame=frame,
        times=np.broadcast_to(times, masks.shape)[masks],
        time_start=offsets(masks.sum(axis=1)),
        evenly_spaced=np.array([_evenly_spaced(times[mask]) for mask in masks]),
        holes=np.ascontiguousarray(np.nonzero(is_hole)[1], dtype=np.int64),
        hole_start=offsets(is_hole.sum(axis=1)),
        complete=complete,
        batches=_batches(rows[:complete, 1:]),
        plain_moments=_plain_moments(rows),
        width=rows.shape[1],
        correlated=correlated,
    )
    return panel, order


def _plain_moments(rows: Floats) -> Floats:
    products = (rows @ rows.transpose(0, 2, 1))[:, *np.tril_indices(rows.shape[1])]
    return np.ascontiguousarray(np.c_[products, products[:, 0], np.zeros(len(rows))])


def _batches(rows: Floats) -> Floats:
    regions, width, length = rows.shape
    padded = np.pad(rows, ((0, -regions % LANES), (0, 0), (0, 0)))
    by_lane = padded.reshape(-1, LANES, width * length).transpose(0, 2, 1)
    return np.ascontiguousarray(by_lane).reshape(-1, width, length * LANES)


def _evenly_spaced(times: Floats) -> bool:
    return len(times) < 3 or bool(np.ptp(np.diff(times)) < 1e-12)


def _padded(columns: Floats, times: Floats) -> tuple[Floats, Floats]:
    if len(times) <= _LONG_SERIES or _evenly_spaced(times):
        return columns, times
    steps = (times + 1) / np.diff(times).min()
    if steps[-1] > _MOST_PADDING * len(times) or np.abs(steps - steps.round()).max() > 1e-6:
        return columns, times
    padded = np.full((len(columns), round(steps[-1]) + 1, columns.shape[2]), np.nan)
    padded[:, steps.round().astype(int)] = columns
    return padded, np.linspace(-1, 1, padded.shape[1])


def _frames(seen: NDArray[np.bool_], times: Floats) -> tuple[NDArray[np.bool_], Ints]:
    """Each frame's mask over the times, and each region's frame."""
    patterns, pattern, regions = np.unique(seen, axis=0, return_inverse=True, return_counts=True)
    length = patterns.sum(axis=1).astype(float)
    holes = len(times) - length
    even = np.array([_evenly_spaced(times[mask]) for mask in patterns])
    # Rough costs in multiplications. Matrix products run about four times faster than loops.
    cost_alone = 2000 + np.where(even, 4 * length**2, length**3) + regions * length**2 / 4
    cost_with_holes = regions * (200 + len(times) ** 2 / 4 + holes**3 / 3 + 4 * holes**2)
    alone = (holes > 0) & (cost_alone < cost_with_holes)
    masks = np.vstack([np.ones(len(times), dtype=bool), patterns[alone]])
    return masks, np.where(alone, np.cumsum(alone), 0).astype(np.int64)[pattern]
