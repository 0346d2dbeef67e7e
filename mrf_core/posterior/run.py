"""Everything that a fit produced: all there is to save."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.caching import cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import Basis, CoefficientUnits, SpreadDraws
from mrf_core.model.dataset import Dataset
from mrf_core.model.layout import PERSISTENCE, row_width
from mrf_core.model.settings import Settings
from mrf_core.posterior.checks.held_out import HeldOut
from mrf_core.regression.error_model import ErrorModel

CURVE_COLUMNS = ("log_marginal", "log_marginal_se", "predictive", "predictive_se")


@dataclass(frozen=True, eq=False)
class Draws:
    """The draws of all chains at one λ, in the data's units, as the sampler made them."""

    lam: float | None  # None where each sweep drew its own
    sweeps: Ints  # (chains,) run at this λ, burn-in included
    labels: NDArray[np.signedinteger]  # (chains, kept, N), from 0 without gaps in each draw
    parameters: Floats  # rows of (β..., σ², α, ℓ): the clusters of each draw in turn
    log_likelihood: Floats  # (chains, kept)
    inner_edges: Ints  # (chains, kept) edges inside clusters
    predictive: Floats  # (chains, N) log p(y_i | y_-i)
    common: Floats = field(default_factory=lambda: np.empty((0, 0, 0)))  # (chains, kept, controls)
    moves: dict[str, tuple[int, ...]] = field(default_factory=dict)  # times tried, and accepted
    means: Floats | None = None  # rows like `parameters`, in the run's `units`
    spread: SpreadDraws | None = None

    @cached
    def cluster_counts(self) -> Ints:
        """(chains, kept)."""
        return self.labels.max(axis=2).astype(np.int64) + 1

    @cached
    def first_rows(self) -> Ints:
        """(chains, kept): where each draw's clusters start in `parameters`."""
        counts = self.cluster_counts
        return counts.cumsum().reshape(counts.shape) - counts

    @property
    def partitions(self) -> NDArray[np.signedinteger]:
        """(chains × kept, N)."""
        return self.labels.reshape(-1, self.labels.shape[2])


class OneCluster(NamedTuple):
    """The log marginal likelihood of a map with no borders, on the scale of the λ curve."""

    log_marginal: float
    at_most: bool  # no draw had one cluster, so the figure is only a bound


@dataclass(frozen=True, eq=False)
class Run:
    dataset: Dataset
    settings: Settings
    draws: tuple[Draws, ...]  # by increasing λ
    curve: pd.DataFrame
    chosen_lam: float
    sweeps: int  # for each chain and λ, burn-in included; the chosen λ may have had more
    chains: int
    seconds: float
    versions: dict[str, str]
    # Whether regions go to their likeliest cluster. A run saved without that keeps its map.
    reassigns: bool = True
    errors: ErrorModel | None = None  # None under a link
    # None in a run from before the check, which keeps its posterior intervals and its verdict.
    held_out: HeldOut | None = None
    continued: tuple[float | None, ...] = ()  # the λ of each time that it was run longer, in order
    units: CoefficientUnits | None = None  # None in an older run without spread
    basis: Basis | None = None  # None without spread, and in a run from before it was kept
    averaged: Draws | None = None  # with spread, and more than one λ
    dispersion: tuple[float, float] | None = None  # its square root, and that one's standard error
    one_cluster: OneCluster | None = None  # with spread, and more than one λ
    recomputed: bool = False  # it was saved without its tables, which were worked out again

    def draws_at(self, lam: float | None) -> Draws:
        return next(draws for draws in self.every_draws if draws.lam == lam)

    def with_draws(self, new: Draws) -> Run:
        draws = tuple(new if old.lam == new.lam else old for old in self.draws)
        return replace(self, draws=draws, averaged=new if new.lam is None else self.averaged)

    @property
    def reported(self) -> float | None:
        """The λ of the draws that give the answer."""
        return self.chosen_lam if self.averaged is None else None

    @property
    def every_draws(self) -> tuple[Draws, ...]:
        return self.draws if self.averaged is None else (*self.draws, self.averaged)

    def check(self) -> None:
        """Raises ValueError if the parts do not fit together, as in a damaged file."""
        lams = [draws.lam for draws in self.draws if draws.lam is not None]
        _require(lams == list(self.curve.index) == sorted(set(lams)), "the curve and draws differ")
        _require(self.chosen_lam in lams, "the chosen λ has no draws")
        _require(tuple(self.curve.columns) == CURVE_COLUMNS, "the curve has other columns")
        for draws in self.every_draws:
            self._check_draws(draws)
        if self.errors is not None:
            noise, (share, reach) = self.errors.noise, self.errors.persistence
            usable = noise.shape == self.dataset.ids.shape and (noise > 0).all()
            _require(usable and 0 <= share < 1 and reach > 0, "the errors' model is impossible")
        if self.held_out is not None and self.held_out.done:
            terms = len(self.dataset.x_names) + self.settings.paths + self.settings.cluster_levels
            parts = [part for part in (self.held_out.level, self.held_out.terms) if len(part)]
            found = sum(part.shape[1] - 1 for part in parts if part.shape[1] == part.shape[2])
            _require(found == terms, "the held-out check has the wrong shape")
        if self.units is not None:
            (regions, length, count), width = self.dataset.x.shape, len(self.units.metric)
            curves = width - self.units.first_curve
            wanted = [(1 + count,), (width, 1 + count), (width, width), (length, curves)]
            wanted += [(regions, width)] * 2 + [self.dataset.regressors.shape[2:]]
            _require([part.shape for part in self.units] == wanted, "units have the wrong shape")

    def _check_draws(self, draws: Draws) -> None:
        labels, regions = draws.labels, len(self.dataset.ids)
        _require(labels.ndim == 3 and labels.dtype.kind == "i", "labels are of the wrong kind")
        chains, kept = self.chains, labels.shape[1]
        is_whole = labels.shape == (chains, kept, regions) and labels.size > 0
        _require(is_whole, "labels have the wrong shape")
        _require(labels.min() >= 0 and labels.max() < regions, "a label is out of range")
        rows = int(draws.cluster_counts.sum())
        expected = {
            "sweeps": (chains,),
            "parameters": (rows, row_width(len(self.dataset.x_names))),
            "log_likelihood": (chains, kept),
            "inner_edges": (chains, kept),
            "predictive": (chains, regions),
        }
        if self.dataset.controls:
            expected["common"] = (chains, kept, len(self.dataset.controls))
        _require((draws.spread is not None) == self.settings.spread, "no spread")
        width = 0 if self.units is None else len(self.units.metric)
        if draws.means is not None:
            expected["means"] = (rows, width)
        if draws.spread is not None:
            shapes = 0 if self.basis is None else self.basis.columns.shape[1]
            found = [part.shape for part in draws.spread[:2]]
            wanted = [(chains, kept, regions, width), (chains, kept, width, shapes)]
            _require(found == wanted, "spread has the wrong shape")
            _require(all(np.isfinite(part).all() for part in draws.spread), "spread is not finite")
        for name, shape in expected.items():
            values = getattr(draws, name)
            _require(values.shape == shape, f"{name} has the wrong shape")
            _require(values.dtype.kind in "if", f"{name} is not numeric")
            # With independent errors there is no α or ℓ.
            used = values[:, : PERSISTENCE.start] if name == "parameters" else values
            _require(np.isfinite(used).all(), f"{name} is not finite")


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)
