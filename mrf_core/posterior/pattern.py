"""With spread: whether a coefficient has regimes, changes gradually, is scattered, or is alike."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import Block, smallest_regime
from mrf_core.posterior.partitions import evenly
from mrf_core.posterior.sample import Sample
from mrf_core.posterior.summaries import quantiles

PATTERNS = ("none", "regimes", "gradual", "scattered")
PARTS = ("between", "smooth", "own", "explained", "sides")
_DRAWS, _LINKS = 200, 2000
_OUTLYING, _OFTEN = 4.0, 0.8  # robust standard deviations of the scatter, in this share of draws
# The draws have differences if in 95% of them their variance is this many times that of a typical
# region's own estimate.
_NOTICEABLE = 0.1


class Pattern(NamedTuple):
    name: str
    regime_probability: float
    sizes: Floats  # (PARTS, terms) standard deviations over the regions, in the data's units
    outliers: Ints
    in_doubt: bool  # the draws have differences that the check can neither confirm nor rule out
    names: tuple[str, ...]  # by term
    probabilities: Floats  # of a border, by term


def read_pattern(
    sample: Sample, bordered: NDArray[np.bool_], edges: Ints, check: pd.DataFrame
) -> Pattern:
    """`bordered` is by draw and term. `check` is the held-out check's, and NaN without one."""
    chosen = evenly(np.arange(len(bordered)), _DRAWS)
    parts, outlying = _parts(sample, chosen, bordered[chosen], evenly(edges, _LINKS))
    variances, noise = np.array([sample.variances(part) for part in parts]), sample.own_noise
    noticeable = np.quantile(variances.sum(axis=0), 0.05, axis=1) > _NOTICEABLE * noise
    counted = noticeable if check["carry"].isna().all() else check["holds"].to_numpy()

    probability, each = float(bordered.any(axis=1).mean()), bordered.mean(axis=0)
    has_border = (each > 0.5) | ((probability > 0.5) & (each == each.max()))
    # What a variable or a named line accounts for goes with the field: it is no scatter.
    own, smooth = variances[2].mean(axis=1), np.delete(variances, 2, 0).sum(axis=0).mean(axis=1)
    names = np.where(counted, np.where(smooth >= own, "gradual", "scattered"), "none")
    names = np.where(has_border, "regimes", names)
    name = "gradual" if (smooth - own) @ (counted / noise) >= 0 else "scattered"
    name = "regimes" if has_border.any() else name if counted.any() else "none"
    in_doubt = name == "none" and bool((noticeable & (check["carry_high"] >= 1)).any())
    outliers = np.flatnonzero((outlying.mean(axis=0) > _OFTEN) & (name != "none"))
    sizes = np.sqrt(variances).mean(axis=2)
    return Pattern(name, probability, sizes, outliers, in_doubt, tuple(names.tolist()), each)


def _parts(
    sample: Sample, chosen: Ints, bordered: NDArray[np.bool_], edges: Ints
) -> tuple[list[Floats], NDArray[np.bool_]]:
    """Each of PARTS as (draws, N, p), and which regions lie far out in each draw.

    Clusters with no border count toward the field as far as neighbours are alike in them, and
    otherwise as scatter. The work is done with the regions last, which is faster.
    """
    rows = sample.rows[chosen]
    large = (np.bincount(rows.ravel())[rows] >= smallest_regime(rows.shape[1]))[:, None]
    means = np.stack([column.take(rows) for column in sample.cluster_means.T], axis=1)
    centre = (large * means).sum(axis=2, keepdims=True) / large.sum(axis=2, keepdims=True).clip(1)
    step, field = large * (means - centre), sample.part(chosen, Block.GRAPH, Block.DISTANCE).mT
    named = [sample.part(chosen, block).mT for block in (Block.VARIABLE, Block.SIDE)]
    scatter = -step - field - sum(named) + sample.coefficients[chosen].mT
    lengths = np.abs(sample.units.metric.T @ (scatter - _median(scatter)))
    outlying = (lengths > _OUTLYING * 1.48 * _median(lengths)).any(axis=1)
    between = step * bordered[:, sample.units.term, None]
    rest = step - between
    first, second = (rest.take(end, axis=2) for end in edges.T)
    gaps = ((first - second) ** 2).sum(axis=2) / max(len(edges), 1)
    unlike = (gaps / (2 * rest.var(axis=2) + 1e-100)).clip(max=1)[..., None]  # Geary's ratio
    shares = [field + np.sqrt(1 - unlike) * rest, scatter + np.sqrt(unlike) * rest]
    return [part.mT for part in (between, *shares, *named)], outlying


def _median(values: Floats) -> Floats:
    return quantiles(values, [0.5], axis=2)[0, ..., None]
