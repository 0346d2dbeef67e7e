"""The tables of a view that describe the map itself: its borders, and its regions' rates."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mrf_core.errors import InputError, bad_value
from mrf_core.model.priors import is_number
from mrf_core.posterior.borders.tables import BorderTables
from mrf_core.posterior.findings import Findings
from mrf_core.posterior.rates import Rates, rates_of


class Atlas:
    """None of these depends on the clusters on show."""

    @property
    def findings(self) -> Findings:
        raise NotImplementedError

    @property
    def links(self) -> pd.DataFrame:
        """For each pair of neighbours a and b, and each coefficient: the step (b less a) with its
        95% interval, the probability that a border runs there, and whether one is drawn."""
        return self._borders.links.copy()

    @property
    def borders(self) -> pd.DataFrame:
        """A row for each stretch of links that is drawn, the longest first: its coefficient, how
        many links, the step up across it with its interval, and its probability."""
        return self._borders.borders.copy()

    @property
    def resolution(self) -> pd.Series:
        """By coefficient: the step that this fit would find unaided about half of the time."""
        return self._borders.resolution.copy()

    @property
    def steps(self) -> pd.DataFrame:
        """With `border`: for each coefficient and pair of touching sides, the step (side less
        against), net of all that changes smoothly."""
        return self._borders.steps.copy()

    @property
    def typical_step(self) -> pd.DataFrame:
        """By coefficient: the root mean square of `steps`, where several pairs of sides touch."""
        return self._borders.typical_step.copy()

    @property
    def plain_steps(self) -> pd.DataFrame:
        """Like `steps`, by a t test of the two sides' own estimates, which ignores the map."""
        return self._borders.plain_steps.copy()

    @property
    def placebo_steps(self) -> pd.DataFrame:
        """With `border`: the step at each of 20 straight lines that nobody named."""
        return self._borders.placebo_steps.copy()

    @property
    def steps_by_time(self) -> pd.DataFrame:
        """With `border`: the step in the response itself at each time, or at 40 of them."""
        return self._borders.steps_by_time.copy()

    @property
    def explained(self) -> pd.DataFrame:
        """With `explain`: what one unit of each variable adds to each coefficient."""
        return self._borders.explained.copy()

    @property
    def explained_share(self) -> pd.DataFrame:
        """By coefficient: the share of its variance over regions that goes with those variables."""
        return self._borders.explained_share.copy()

    @property
    def unexplained(self) -> pd.DataFrame:
        """Id by coefficient: what those variables leave, about the map's mean."""
        return self._borders.unexplained.copy()

    @property
    def rates(self) -> pd.DataFrame:
        """By id, for one unit of exposure or one trial over all its times: raw, estimate, low,
        high and above, the probability of exceeding the whole map's. Empty without counts."""
        ids, columns = self.findings.dataset.ids, ["raw", "estimate", "low", "high", "above"]
        if (rates := self._rates) is None:
            return pd.DataFrame(index=ids[:0], columns=columns, dtype=float)
        ends = self.findings.derived.get(
            "rate ends", lambda: np.quantile(rates.draws, [0.5, 0.025, 0.975], axis=0)
        )
        return pd.DataFrame(
            np.c_[rates.raw, ends.T, (rates.draws > rates.overall).mean(axis=0)], ids, columns
        )

    @property
    def rates_by_time(self) -> pd.DataFrame:
        """Id by time: the same estimate. NaN at missing cells, and empty without counts."""
        dataset = self.findings.dataset
        if (rates := self._rates) is None:
            return pd.DataFrame(index=dataset.ids[:0], dtype=float)
        return pd.DataFrame(rates.by_time, dataset.ids, list(dataset.time_labels), copy=True)

    def exceeds(self, value: float, coefficient: str | None = None) -> pd.Series:
        """Each region's probability that its rate, or else its level, is above `value`.

        With a covariate as `coefficient`, that its slope is, as `regions` gives it.
        """
        found, names = self.findings, self.findings.dataset.x_names
        columns = found.context.column_names[: 1 + len(names)]
        if not is_number(value):
            raise bad_value("value", repr(value), "Give a number.")
        if coefficient in names or coefficient in columns[1:]:
            place = (names if coefficient in names else columns[1:]).index(coefficient)
            chance = np.where(found.context.known[:, place], found.exceeding(value, place), np.nan)
        elif coefficient not in (None, columns[0]):
            raise InputError(f"There is no coefficient {coefficient!r}. Use: {', '.join(columns)}.")
        elif coefficient is None and (rates := self._rates):
            chance = (rates.draws > value).mean(axis=0)
        else:
            chance = found.exceeding(value, None)
        return pd.Series(chance, found.dataset.ids, name="probability")

    @property
    def _borders(self) -> BorderTables:
        return self.findings.derived.get("borders", lambda: BorderTables(self.findings))

    @property
    def _rates(self) -> Rates | None:
        found = self.findings
        return (
            None
            if found.settings.outcome.has_errors
            else found.derived.get("rates", lambda: rates_of(found))
        )
