"""The tables of a view that describe the map itself: its borders, and its regions' rates."""

import numpy as np
import pandas as pd

from mrf_core.errors import InputError, bad_value
from mrf_core.model.priors import is_number
from mrf_core.posterior.borders.tables import BorderTables, table
from mrf_core.posterior.rates import Rates, rates_of


class Atlas(BorderTables):
    """None of these depends on the clusters on show."""

    @table
    def rates(self) -> pd.DataFrame:
        """By id, for one unit of exposure or one trial over all its times: raw, estimate, low,
        high and above, the probability of exceeding the whole map's. Empty without counts."""
        ids, columns = self.findings.dataset.ids, ["raw", "estimate", "low", "high", "above"]
        if (rates := self._rates) is None:
            return pd.DataFrame(index=ids[:0], columns=columns, dtype=float)
        ends = np.quantile(rates.draws, [0.5, 0.025, 0.975], axis=0)
        above = (rates.draws > rates.overall).mean(axis=0)
        return pd.DataFrame(np.c_[rates.raw, ends.T, above], ids, columns)

    @table
    def rates_by_time(self) -> pd.DataFrame:
        """Id by time: the same estimate. NaN at missing cells, and empty without counts."""
        dataset = self.findings.dataset
        if (rates := self._rates) is None:
            return pd.DataFrame(index=dataset.ids[:0], dtype=float)
        return pd.DataFrame(rates.by_time, dataset.ids, list(dataset.time_labels))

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
    def _rates(self) -> Rates | None:
        return self.findings.derived.get("rate draws", lambda: rates_of(self.findings))
