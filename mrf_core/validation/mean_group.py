"""The mean of each region's own regression (Pesaran and Smith 1995, Pesaran 2006)."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mrf_core.model.arrays import Floats
from mrf_core.regression.cells import RESPONSE, Cells

_FEWEST_REGIONS = 3


class Slopes(NamedTuple):
    """By covariate and control, in the data's units. NaN where the regression cannot tell."""

    values: Floats
    margins: Floats  # half the width of the 95% interval
    residuals: Floats  # (N, T), NaN where there is none


def mean_group(cells: Cells, common_effects: bool) -> Slopes:
    """With `common_effects`, each regression also has every variable's mean over the regions.

    A slope is averaged over the regions that identify it and have a time to spare.
    """
    seen, design = cells.weights > 0, cells.values[:, :, :RESPONSE]
    if common_effects:
        means = cells.values[:, :, 1:].sum(axis=0) / seen.sum(axis=0).clip(1)[:, None]
        design = np.dstack([design, np.broadcast_to(means, (len(seen), *means.shape))])
    root = np.sqrt(cells.weights)[:, :, None]
    design, y = root * design, root * cells.values[:, :, RESPONSE:]
    inverse = np.linalg.pinv(design, 1e-10)
    coefficients = inverse @ y
    resolved = np.einsum("nct,ntc->nc", inverse, design)  # 1 for an identified coefficient
    has_spare = seen.sum(axis=1) > resolved.sum(axis=1) + 0.5
    columns = np.r_[cells.slopes, cells.controls]
    own = coefficients[:, columns, 0] * cells.spread[RESPONSE] / cells.spread[columns]
    values, margins = np.full((2, len(columns)), np.nan)
    for at, usable in enumerate((resolved[:, columns] > 1 - 1e-6).T & has_spare):
        if (count := usable.sum()) >= _FEWEST_REGIONS:
            values[at] = own[usable, at].mean()
            margins[at] = stdtrit(count - 1, 0.975) * own[usable, at].std(ddof=1) / np.sqrt(count)
    residuals = (y - design @ coefficients)[:, :, 0] * cells.spread[RESPONSE]
    return Slopes(values, margins, np.where(seen & has_spare[:, None], residuals, np.nan))
