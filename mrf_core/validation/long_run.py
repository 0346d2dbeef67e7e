"""What a lasting change in a covariate comes to, where y also follows its own past."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from mrf_core.inputs.variables.patterns import fitted_term, lags_of, response_lags
from mrf_core.inputs.variables.terms import Term
from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.posterior.view import View
from mrf_core.regression.cells import Cells, effect_count
from mrf_core.regression.identification import products_left

_SUFFIXES = ("", "_low", "_high")


def long_run(result: View) -> pd.DataFrame:
    """The sum of a covariate's slopes at all its lags, over 1 less the sum of y's own.

    The slopes' intervals are the fit's, and their correlations those of least squares.
    """
    dataset, settings, clusters = result.dataset, result.settings, result.clusters
    own = response_lags(dataset)
    groups = _covariates(dataset, own) if own and not settings.outcome.ratio else {}
    if not groups:
        return pd.DataFrame(index=clusters.index)
    names = [*dataset.x_names, *dataset.controls]
    slopes, low, high = (
        np.c_[
            clusters[[name + suffix for name in result.coefficient_names[1:]]].to_numpy(float),
            np.tile(result.common[column].to_numpy(float), (len(clusters), 1)),
        ]
        for suffix, column in zip(_SUFFIXES, ("estimate", "low", "high"), strict=True)
    )
    by_time = bool(settings.time_effects)
    gram = products_left(Cells.of(dataset), effect_count(settings), by_time)[:-1, :-1]
    covariance = np.linalg.inv(gram + 1e-10 * np.eye(len(gram)))
    correlation = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    past = [names.index(name) for name in own]
    settles = _settles(
        slopes[:, past], (high - low)[:, past] / 2, correlation[np.ix_(past, past)], [*own.values()]
    )
    columns: dict[str, Floats] = {}
    for name, members in groups.items():
        picks = np.array([np.isin(names, members), np.isin(names, list(own))])
        top, persistence = np.where(picks[:, None], slopes, 0).sum(axis=2)
        margins = np.where(picks[:, None], (high - low) / 2, 0)
        squares = np.einsum("aki,ij,bkj->abk", margins, correlation, margins)
        ratio = _fieller(top, 1 - persistence, squares[0, 0], -squares[0, 1], squares[1, 1])
        ratio[~settles] = np.nan
        columns |= {name + suffix: values for suffix, values in zip(_SUFFIXES, ratio, strict=True)}
    return pd.DataFrame(columns, clusters.index)


def _covariates(dataset: Dataset, own: dict[str, int]) -> dict[str, list[str]]:
    """Each with its lags and leads. None if y's past also enters in a way that no sum covers."""
    terms = {}
    for name in (*dataset.x_names, *dataset.controls):
        term = fitted_term(dataset, name)
        if name in own or (term.has("bin", "time", "season") and not term.has("table", "map")):
            continue
        if any(part.name == dataset.y_name for part in term.walk()):
            if term.has("neighbors", "mean"):
                continue
            return {}
        if not term.has("bin"):
            terms[name] = _unshifted(term).name
    for name in terms:  # a column may hold another's lag under any name
        if not _marks_times(values := dataset.variable(name)):
            same = {terms[other] for other in lags_of(dataset, values) if other in terms}
            terms = {key: terms[name] if title in same else title for key, title in terms.items()}
    groups = defaultdict(list)
    for name, title in terms.items():
        groups[title].append(name)
    return dict(groups)


def _unshifted(term: Term) -> Term:
    """log(x), for lag(log(x)) and for log(lag(x))."""
    if term.kind in ("lag", "lead"):
        return _unshifted(term.parts[0])
    return replace(term, parts=(_unshifted(term.parts[0]),)) if len(term.parts) == 1 else term


def _marks_times(values: Floats) -> bool:
    """As a month's indicator does, whose lag is another month's."""
    by_time = np.nanmax(values, axis=0)
    return np.array_equal(by_time, np.nanmin(values, axis=0)) and len(set(by_time)) <= 2


def _settles(slopes: Floats, margins: Floats, correlation: Floats, lags: list[int]) -> np.ndarray:
    """(3, clusters): whether shocks to y die out, for the estimate and for its two ends.

    An end needs that at both ends of each axis of the slopes' joint interval.
    """
    variances, axes = np.linalg.eigh(correlation)
    steps = (axes * np.sqrt(variances.clip(0))).T
    tried = slopes + np.vstack([0 * steps[:1], steps, -steps])[:, None] * np.nan_to_num(margins)
    companions = np.tile(np.eye(max(lags), k=-1), (*tried.shape[:2], 1, 1))
    companions[:, :, 0] = np.nan_to_num(tried) @ np.eye(max(lags))[np.subtract(lags, 1)]
    is_stable = np.abs(np.linalg.eigvals(companions)).max(axis=2) < 1
    return np.array([is_stable[0], is_stable.all(axis=0), is_stable.all(axis=0)])


def _fieller(top: Floats, bottom: Floats, tt: Floats, tb: Floats, bb: Floats) -> Floats:
    """A ratio and its interval, from the margins' products. Unbounded if `bottom` may be 0."""
    a, b, c = bottom**2 - bb, top * bottom - tb, top**2 - tt
    is_bounded = np.where((a > 0) & (bottom > 0), 1, np.nan)
    reach = np.sqrt((b**2 - a * c).clip(0))
    ends = [(b + side * reach) / (a * is_bounded) for side in (-1, 1)]
    return np.array([top / np.where(bottom > 0, bottom, np.nan), *ends])
