"""The panel as flat arrays for the kernels.

A *frame* is a set of times, and its regions share one factorisation of the error covariance.
Frame 0 has all the times. A region with missing cells either stays in it, with *holes* that
are integrated out, or joins the frame of just its own times, whichever is cheaper.

Long series are also held in short forms (compression.py), one for each *tier* of ℓ. Region i's
series in tier k is number i + kN, and tier 0 is the data as they are.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints, offsets
from mrf_core.model.covariance import unit_times
from mrf_core.sampler.paper.compression import RANKS, compress, smallest_ell
from mrf_core.sampler.paper.lanes import LANES

# Long series with a few absent times are padded to even spacing, which inverts in O(T²).
_LONG_SERIES = 32
_MOST_PADDING = 1.5
_CLUSTERS = 4  # about how many, for judging costs


class Panel(NamedTuple):
    """Regions are ordered by frame, and those without holes come first."""

    values: Floats  # for each series, rows (1, x..., y) over its frame's times; 0 in holes
    value_start: Ints
    cells: Ints  # how many each region has
    frame: Ints  # of each series
    times: Floats  # of each frame in turn
    loadings: Floats  # of those times: 1 in tier 0
    time_start: Ints
    evenly_spaced: NDArray[np.bool_]  # for each frame
    holes: Ints  # of each series in turn, as positions in its frame
    hole_start: Ints
    complete: int  # the regions before this one have every time
    batches: Floats  # those regions again, as (batch, column, time × lane), for vector loops
    plain_moments: Floats  # each region's Z'Z as a lower triangle, its cells, and 0
    tier_ells: Floats  # the smallest ℓ that each tier serves, increasing from 0
    width: int  # rows for each region
    correlated: bool  # Gaussian-process errors, not independent ones


def build_panel(
    columns: Floats, times: Floats, correlated: bool, shorten: bool
) -> tuple[Panel, Ints]:
    """From (N, T, P + 1) values, y last. Also gives the original position of each region."""
    columns, times = _padded(columns, unit_times(times))
    seen = np.asarray(~np.isnan(columns).any(axis=2))
    # Independent errors need no factorisation, so one frame serves all.
    patterns, pattern, counts = _patterns(seen if correlated else np.ones_like(seen))
    masks, frame, cost = _frames(patterns, counts, times)
    frame = frame[pattern]
    ranks = _useful_ranks(counts, columns.shape[2] + 1, cost) if shorten and correlated else []
    order = np.lexsort((pattern * bool(ranks), ~seen.all(axis=1), frame))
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
        loadings=np.ones(masks.sum()),
        time_start=offsets(masks.sum(axis=1)),
        evenly_spaced=np.array([_evenly_spaced(times[mask]) for mask in masks]),
        holes=np.ascontiguousarray(np.nonzero(is_hole)[1], dtype=np.int64),
        hole_start=offsets(is_hole.sum(axis=1)),
        complete=complete,
        batches=_batches(rows[:complete, 1:]),
        plain_moments=_plain_moments(rows),
        tier_ells=np.zeros(1),
        width=rows.shape[1],
        correlated=correlated,
    )
    return _with_tiers(panel, rows, seen, times, ranks) if ranks else panel, order


def without_rows(panel: Panel, dropped: range) -> Panel:
    """The same panel, less some of each region's rows."""
    if not dropped:
        return panel
    kept = np.isin(np.arange(panel.width), dropped, invert=True)
    lengths, width = np.diff(panel.value_start) // panel.width, int(kept.sum())
    pairs = np.outer(kept, kept)[np.tril_indices(panel.width)]
    return panel._replace(
        values=panel.values[np.tile(kept, len(lengths)).repeat(lengths.repeat(panel.width))],
        value_start=offsets(lengths * width),
        batches=np.ascontiguousarray(panel.batches[:, kept[1:]]),
        plain_moments=np.ascontiguousarray(panel.plain_moments[:, np.r_[pairs, True, True]]),
        width=width,
    )


def writable_copy(panel: Panel) -> Panel:
    """For a chain that changes the response."""
    return panel._replace(
        values=panel.values.copy(),
        batches=panel.batches.copy(),
        plain_moments=panel.plain_moments.copy(),
    )


def _useful_ranks(counts: Ints, width: int, cost: float) -> list[int]:
    """The ranks that cost clearly less than the series as they are, largest first."""
    sizes = np.array(RANKS) + width
    costs = np.minimum(counts, _CLUSTERS).sum() * _dense_cost(sizes) + counts.sum() * sizes**2 / 4
    return [rank for rank, own in zip(RANKS, costs, strict=True) if own < cost / 3][::-1]


def _with_tiers(
    panel: Panel, rows: Floats, seen: NDArray[np.bool_], times: Floats, ranks: list[int]
) -> Panel:
    firsts = np.flatnonzero(np.r_[True, (seen[1:] != seen[:-1]).any(axis=1)])
    by_pattern = [
        compress(own[:, :, seen[first]], times[seen[first]], ranks)
        for first, own in zip(firsts, np.split(rows, firsts[1:]), strict=True)
    ]
    frames = [series for tier in zip(*by_pattern, strict=True) for series in tier]
    counts, lengths = np.array([(len(f.values), len(f.times)) for f in frames], np.int64).T
    numbers = len(panel.evenly_spaced) + np.arange(len(frames), dtype=np.int64)
    sizes = (lengths * panel.width).repeat(counts)
    return panel._replace(
        values=np.concatenate([panel.values, *(f.values.ravel() for f in frames)]),
        value_start=np.r_[panel.value_start, len(panel.values) + sizes.cumsum()],
        frame=np.r_[panel.frame, numbers.repeat(counts)],
        times=np.concatenate([panel.times, *(f.times for f in frames)]),
        loadings=np.concatenate([panel.loadings, *(f.loadings for f in frames)]),
        time_start=np.r_[panel.time_start, len(panel.times) + lengths.cumsum()],
        evenly_spaced=np.pad(panel.evenly_spaced, (0, len(frames))),
        hole_start=np.pad(panel.hole_start, (0, len(sizes)), mode="edge"),
        tier_ells=np.array([0.0, *map(smallest_ell, ranks)]),
    )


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


def _patterns(seen: NDArray[np.bool_]) -> tuple[NDArray[np.bool_], Ints, Ints]:
    """The distinct rows in order, which one each region has, and how many have each."""
    packed = np.ascontiguousarray(np.packbits(seen, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, pattern, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    return seen[first], pattern, counts


def _frames(
    patterns: NDArray[np.bool_], counts: Ints, times: Floats
) -> tuple[NDArray[np.bool_], Ints, float]:
    """Each frame's mask over the times, each pattern's frame, and the cost of all their moments."""
    length = patterns.sum(axis=1).astype(float)
    holes = len(times) - length
    even = np.array([_evenly_spaced(times[mask]) for mask in patterns])
    # Rough costs in multiplications. Matrix products run about four times faster than loops.
    inverse = 2000 + np.where(even, 4 * length**2, length**3)
    cost_alone = inverse + counts * length**2 / 4
    cost_with_holes = counts * (
        200 * (holes > 0) + len(times) ** 2 / 4 + holes**3 / 3 + 4 * holes**2
    )
    alone = (holes > 0) & (cost_alone < cost_with_holes)
    masks = np.vstack([np.ones(len(times), dtype=bool), patterns[alone]])
    whole = 4 * len(times) ** 2 if _evenly_spaced(times) else _dense_cost(len(times))
    cost = np.where(alone, cost_alone, cost_with_holes).sum() + _CLUSTERS * whole
    return masks, np.where(alone, np.cumsum(alone), 0).astype(np.int64), float(cost)


def _dense_cost(size: Any) -> Any:
    return 2000 + 4 * size**2 + size**3 / 8
