"""The tables of a view that describe the map itself: its borders, and its regions' rates.

None depends on the clusters on show. Each is empty where the fit has not looked for what it holds.
"""

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError, bad_value
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.priors import is_number
from mrf_core.posterior.borders import named, trials
from mrf_core.posterior.borders.links import link_steps
from mrf_core.posterior.findings import Findings
from mrf_core.posterior.partitions import evenly
from mrf_core.posterior.rates import Rates, rates_of
from mrf_core.posterior.summaries import summary
from mrf_core.regression.cells import Cells
from mrf_core.regression.least_squares import Z

_STEP = ("step", "low", "high")
_MOST_TIMES = 40


def _kept(work: Callable[[Any], Any]) -> Any:
    """A property that is worked out once for each posterior. Every reader gets a copy."""

    def read(view: Any) -> Any:
        return view.findings.derived.get(work, lambda: work(view)).copy()

    return property(read, doc=work.__doc__)


class Atlas:
    """A level is read at the typical covariates, and on the scale of the link if there is one."""

    @property
    def findings(self) -> Findings:
        raise NotImplementedError

    @_kept
    def links(self) -> pd.DataFrame:
        """For each pair of neighbours a and b, and each coefficient: the step (b less a) with its
        95% interval, the probability that a border runs there, and whether one is drawn."""
        found, parts = self.findings, []
        a, b = (found.dataset.ids[end] for end in found.edges.T)
        for term, name in enumerate(self._terms):
            chance = found.is_border[:, :, term].mean(axis=0)
            columns = dict(zip(_STEP, link_steps(found.sample, found.edges, term), strict=True))
            columns |= {"probability": chance, "border": chance > 0.5}
            parts.append(pd.DataFrame({"a": a, "b": b, "coefficient": name} | columns))
        empty = _table([], "a", "b", "coefficient", *_STEP, "probability", "border")
        return pd.concat(parts, ignore_index=True) if parts else empty.astype({"border": bool})

    @_kept
    def borders(self) -> pd.DataFrame:
        """A row for each stretch of links that is drawn, the longest first: its coefficient, how
        many links, the step up across it with its interval, and its probability."""
        stretches = self.findings.stretches if len(self._terms) else []
        rows = [(self._terms[s.term], len(s.links), *s.step, s.probability) for s in stretches]
        return _table(rows, "coefficient", "links", *_STEP, "probability")

    @_kept
    def resolution(self) -> pd.Series:
        """By coefficient: the step that this fit would find unaided about half of the time."""
        values = np.empty(0)
        if len(self._terms):
            _, errors, links = self._trials
            values = trials.resolution(errors, links, self.findings.reading.roughness.mean(axis=0))
        return pd.Series(values, self._terms, name="resolution")

    @_kept
    def steps(self) -> pd.DataFrame:
        """With `border`: for each coefficient and pair of touching sides, the step (side less
        against), net of all that changes smoothly."""
        rows = [
            (name, *pair.names, len(pair.links), *summary(draws[:, term]))
            for term, name in enumerate(self._terms)
            for pair, draws in zip(self.findings.pairs, self.findings.pair_steps, strict=True)
        ]
        return _table(rows, "coefficient", "side", "against", "links", *_STEP)

    @_kept
    def typical_step(self) -> pd.DataFrame:
        """By coefficient: the root mean square of `steps`, where several pairs of sides touch."""
        rows = []
        if len(self.findings.pairs) > 1:
            squares = np.mean(np.square(self.findings.pair_steps), axis=0)
            rows = list(zip(self._terms, *summary(np.sqrt(squares)), strict=True))
        return _table(rows, "coefficient", *_STEP).set_index("coefficient")

    @_kept
    def plain_steps(self) -> pd.DataFrame:
        """Like `steps`, by a t test of the two sides' own estimates, which ignores the map."""
        plain = [trials.plain_step(self.findings.sample, pair) for pair in self.findings.pairs]
        rows = [
            (name, *pair.names, *values[:, term])
            for term, name in enumerate(self._terms)
            for pair, values in zip(self.findings.pairs, plain, strict=True)
        ]
        return _table(rows, "coefficient", "side", "against", *_STEP)

    @_kept
    def placebo_steps(self) -> pd.DataFrame:
        """With `border`: the step at each of 20 straight lines that nobody named."""
        rows = []
        if self.findings.pairs:
            steps, errors, links = self._trials
            values = steps[:, :, None] + Z * errors[:, :, None] * np.array([0, -1, 1])
            each = product(enumerate(self._terms), enumerate(links))
            rows = [(name, n + 1, cut, *values[n, term]) for (term, name), (n, cut) in each]
        return _table(rows, "coefficient", "line", "links", *_STEP)

    @_kept
    def steps_by_time(self) -> pd.DataFrame:
        """With `border`: the step in the response itself at each time, or at 40 of them."""
        found, rows = self.findings, []
        dataset, basis = found.dataset, found.sample.basis
        if found.pairs and basis is not None and len(dataset.times) > 1:
            linked, outcome = not found.settings.outcome.has_errors, found.context.linear.outcome
            cells = Cells.of(dataset)
            if linked:
                cells = outcome.cells(outcome.start()._replace(dispersion=0))
            for time in evenly(np.arange(len(dataset.times)), _MOST_TIMES):
                steps = trials.steps_at(cells, time, basis, found.pairs, linked)
                seen = np.isfinite(dataset.y[:, time])
                rows += [
                    (dataset.time_labels[time], *pair.names, *values)
                    for pair, values in zip(found.pairs, steps.T, strict=True)
                    if seen[pair.ends].any(axis=0).all()
                ]
        return _table(rows, "time", "side", "against", *_STEP)

    @_kept
    def explained(self) -> pd.DataFrame:
        """With `explain`: what one unit of each variable adds to each coefficient."""
        rows, variables = [], self.findings.dataset.explanatory
        if variables is not None:
            values = named.effects(self.findings.sample, variables).reshape(3, -1).T
            keys = product(self._terms, variables)
            rows = [(*key, *row) for key, row in zip(keys, values, strict=True)]
        return _table(rows, "coefficient", "variable", "estimate", "low", "high")

    @_kept
    def explained_share(self) -> pd.DataFrame:
        """By coefficient: the share of its variance over regions that goes with those variables."""
        found, rows = self.findings, []
        if found.dataset.explanatory is not None:
            rows = list(zip(self._terms, *named.explained_shares(found.sample), strict=True))
        return _table(rows, "coefficient", "share", "low", "high").set_index("coefficient")

    @_kept
    def unexplained(self) -> pd.DataFrame:
        """Id by coefficient: what those variables leave, about the map's mean."""
        found = self.findings
        if found.dataset.explanatory is None:
            return pd.DataFrame(index=found.dataset.ids)
        return pd.DataFrame(named.unexplained(found.sample), found.dataset.ids, self._terms)

    @_kept
    def rates(self) -> pd.DataFrame:
        """By id, for one unit of exposure or one trial over all its times: raw, estimate, low,
        high and above, the probability of exceeding the whole map's. Empty without counts."""
        ids, columns = self.findings.dataset.ids, ["raw", "estimate", "low", "high", "above"]
        if (rates := self._rates) is None:
            return pd.DataFrame(index=ids[:0], columns=columns, dtype=float)
        ends = np.quantile(rates.draws, [0.5, 0.025, 0.975], axis=0)
        above = (rates.draws > rates.overall).mean(axis=0)
        return pd.DataFrame(np.c_[rates.raw, ends.T, above], ids, columns)

    @_kept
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

    @property
    def _terms(self) -> pd.Index:
        return self.findings.context.check.index[: None if self.findings.sample.basis else 0]

    @property
    def _trials(self) -> tuple[Floats, Floats, Ints]:
        return self.findings.derived.get("trials", lambda: _at_trial_lines(self.findings))


def _at_trial_lines(found: Findings) -> tuple[Floats, Floats, Ints]:
    """At each: the steps, their standard errors, and the links that it cuts."""
    lines = trials.trial_lines(found.sample, found.edges)
    links = (lines[found.edges[:, 0]] != lines[found.edges[:, 1]]).sum(axis=0)
    return *trials.trial_steps(found.sample, trials.own_fits(found), lines), links


def _table(rows: Iterable[tuple[Any, ...]], *columns: str) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(columns))
