"""Effects by time since a policy began: by two-way effects, and against the not yet treated."""

from __future__ import annotations

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mrf_core.inputs.variables.terms import read_bin
from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings
from mrf_core.posterior.view import View
from mrf_core.regression.baselines import regression
from mrf_core.validation.not_yet_treated import Rollout, not_yet_treated

TWO_WAY = ["estimate", "low", "high"]
NOT_YET = ["not_yet_treated", "not_yet_treated_low", "not_yet_treated_high"]
_ALIKE = 0.3
_INDEX = "time since start"
_STUDIES: WeakKeyDictionary[Dataset, EventStudy | None] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class EventStudy:
    policy: str
    table: pd.DataFrame  # by time since the start, with 0 at the time before it
    ends: dict[int, str]  # "<" or ">", for the times that take in all earlier or later ones
    starts: int  # how many different ones
    treated: int  # regions that are seen before and after their start
    is_compared: bool  # whether some region is untreated at a time when one of those is treated
    average: Floats  # estimate, low and high of all times after the start, against the untreated
    is_flat_before: bool | None  # None if nothing before the start can be tested
    is_regional: bool  # whether neighbours are treated for about as long as each other


def event_study(result: View) -> EventStudy | None:
    """Of the first event among the terms. It takes nothing from the draws, so views share it."""
    dataset = result.dataset
    if dataset not in _STUDIES:
        _STUDIES[dataset] = study_of(dataset, result.settings)
    return _STUDIES[dataset]


def events_table(result: View) -> pd.DataFrame:
    if study := event_study(result):
        return study.table.copy()
    return pd.DataFrame([], pd.Index([], int, name=_INDEX), [*TWO_WAY, *NOT_YET, "regions"], float)


def study_of(dataset: Dataset, settings: Settings) -> EventStudy | None:
    names = [*dataset.x_names, *dataset.controls]
    read = {at: found for at, name in enumerate(names) if (found := read_bin(name))}
    if not read:
        return None
    policy = next(iter(read.values()))[0]
    columns = [at for at in read if read[at][0] == policy]
    times = np.array([read[at][2] for at in columns])
    rollout = Rollout.of(dataset.regressors[:, :, columns], times)
    slopes = regression(dataset, settings, "two-way")
    clean = not_yet_treated(
        dataset, settings, rollout, _explained(dataset, settings, columns, rollout)
    )
    regions = rollout.bins.any(axis=1).sum(axis=0)
    two_way = np.where(_has_finite_mean(dataset, settings, rollout), slopes.values[columns], np.nan)
    treated = rollout.after & (rollout.base >= 0)[:, None]
    values = np.c_[
        # One region's errors cannot be told from its effect.
        _with_ends(two_way, np.where(regions > 1, slopes.margins[columns], np.nan)),
        _with_ends(clean.values, clean.margins(0.05))[:-1],
    ]
    table = pd.DataFrame(values, pd.Index(times, name=_INDEX), [*TWO_WAY, *NOT_YET])
    table["regions"] = regions
    table.loc[-1] = [0.0] * values.shape[1] + [(rollout.base >= 0).sum()]
    tested = np.flatnonzero((times < 0) & np.isfinite(clean.margins(0.05)[:-1]))
    is_off = np.abs(clean.values) > clean.margins(0.05 / max(len(tested), 1))
    return EventStudy(
        policy=policy,
        table=table.astype({"regions": int}).sort_index(),
        ends={read[at][2]: read[at][1] for at in columns if read[at][1]},
        starts=len(np.unique(rollout.after[rollout.after.any(axis=1)].argmax(axis=1))),
        treated=int(treated.any(axis=1).sum()),
        is_compared=bool((np.isfinite(dataset.y) & ~rollout.after)[:, treated.any(axis=0)].any()),
        average=_with_ends(clean.values, clean.margins(0.05))[-1],
        is_flat_before=not is_off[tested].any() if len(tested) else None,
        is_regional=_is_regional(rollout.after.mean(axis=1), dataset.edges),
    )


def _explained(
    dataset: Dataset, settings: Settings, columns: list[int], rollout: Rollout
) -> Floats:
    """(N, T): the other covariates' part, by their two-way slopes in the untreated cells."""
    others = np.delete(dataset.regressors, columns, axis=2)
    if not others.shape[2]:
        return np.zeros(dataset.y.shape)
    untreated = replace(
        dataset,
        y=np.where(rollout.after, np.nan, dataset.y),
        x=np.where(rollout.after[:, :, None], np.nan, others),
        x_names=("",) * others.shape[2],
        controls={},
        weights=None
        if dataset.weights is None
        else np.where(rollout.after, np.nan, dataset.weights),
    )
    return others @ np.nan_to_num(regression(untreated, settings, "two-way").values)


def _has_finite_mean(dataset: Dataset, settings: Settings, rollout: Rollout) -> np.ndarray:
    """By time since the start. With no events, or no failures, a ratio is 0 or infinite."""
    y = dataset.y if dataset.exposure is None else dataset.y / dataset.exposure
    totals = np.tensordot(np.nan_to_num(y), rollout.bins)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.isfinite(settings.outcome.link(totals / rollout.bins.sum(axis=(0, 1))))


def _is_regional(treated: Floats, edges: np.ndarray) -> bool:
    """By Moran's I."""
    centred = treated - treated.mean()
    return bool(centred[edges].prod(axis=1).sum() > _ALIKE * len(edges) * centred.var())


def _with_ends(values: Floats, margins: Floats) -> Floats:
    return np.c_[values, values - margins, values + margins]
