"""The tables of borders. Each is empty where the fit has not looked for what it holds."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.caching import cached
from mrf_core.posterior.borders import named, trials
from mrf_core.posterior.findings import Findings
from mrf_core.posterior.partitions import evenly
from mrf_core.posterior.summaries import summary
from mrf_core.regression.cells import Cells
from mrf_core.regression.least_squares import Z

_STEP = ("step", "low", "high")
_MOST_TIMES = 40


class BorderTables:
    """A level is read at the typical covariates, and on the scale of the link if there is one."""

    def __init__(self, found: Findings) -> None:
        self._found, self._sample, self._dataset = found, found.sample, found.dataset
        self._terms = found.context.check.index[: None if found.sample.basis else 0]
        sides = self._dataset.sides
        self._codes, self._sides = pd.factorize(
            pd.Series([]) if sides is None else sides, sort=True
        )

    @cached
    def links(self) -> pd.DataFrame:
        found, parts = self._found, []
        a, b = (self._dataset.ids[end] for end in found.edges.T)
        for term, name in enumerate(self._terms):
            chance = found.is_border[:, :, term].mean(axis=0)
            columns = dict(zip(_STEP, found.link_steps[:, :, term], strict=True))
            columns |= {"probability": chance, "border": chance > 0.5}
            parts.append(pd.DataFrame({"a": a, "b": b, "coefficient": name} | columns))
        empty = _table([], "a", "b", "coefficient", *_STEP, "probability", "border")
        return pd.concat(parts, ignore_index=True) if parts else empty.astype({"border": bool})

    @cached
    def borders(self) -> pd.DataFrame:
        stretches = self._found.stretches if len(self._terms) else []
        rows = [(self._terms[s.term], len(s.links), *s.step, s.probability) for s in stretches]
        return _table(rows, "coefficient", "links", *_STEP, "probability")

    @cached
    def resolution(self) -> pd.Series:
        values = np.empty(0)
        if len(self._terms):
            _, errors, links = self._trials
            values = trials.resolution(errors, links, self._found.reading.roughness.mean(axis=0))
        return pd.Series(values, self._terms, name="resolution")

    @cached
    def steps(self) -> pd.DataFrame:
        rows = [
            (name, *self._names(pair), len(pair.links), *summary(draws[:, term]))
            for term, name in enumerate(self._terms)
            for pair, draws in zip(self._found.pairs, self._found.pair_steps, strict=True)
        ]
        return _table(rows, "coefficient", "side", "against", "links", *_STEP)

    @cached
    def typical_step(self) -> pd.DataFrame:
        rows = []
        if len(self._found.pairs) > 1:
            squares = np.mean(np.square(self._found.pair_steps), axis=0)
            rows = list(zip(self._terms, *summary(np.sqrt(squares)), strict=True))
        return _table(rows, "coefficient", *_STEP).set_index("coefficient")

    @cached
    def plain_steps(self) -> pd.DataFrame:
        plain = [trials.plain_step(self._sample, self._codes, pair) for pair in self._found.pairs]
        rows = [
            (name, *self._names(pair), *values[:, term])
            for term, name in enumerate(self._terms)
            for pair, values in zip(self._found.pairs, plain, strict=True)
        ]
        return _table(rows, "coefficient", "side", "against", *_STEP)

    @cached
    def placebo_steps(self) -> pd.DataFrame:
        rows = []
        if self._found.pairs:
            steps, errors, links = self._trials
            values = steps[:, :, None] + Z * errors[:, :, None] * np.array([0, -1, 1])
            each = product(enumerate(self._terms), enumerate(links))
            rows = [(name, n + 1, cut, *values[n, term]) for (term, name), (n, cut) in each]
        return _table(rows, "coefficient", "line", "links", *_STEP)

    @cached
    def steps_by_time(self) -> pd.DataFrame:
        found, dataset, basis, rows = self._found, self._dataset, self._sample.basis, []
        if found.pairs and basis is not None and len(dataset.times) > 1:
            linked, outcome = not found.settings.outcome.has_errors, found.context.linear.outcome
            cells = (
                outcome.cells(outcome.start()._replace(dispersion=0))
                if linked
                else Cells.of(dataset)
            )
            for time in evenly(np.arange(len(dataset.times)), _MOST_TIMES):
                steps = trials.steps_at(cells, time, basis, found.pairs, linked)
                seen = np.isfinite(dataset.y[:, time])
                rows += [
                    (dataset.time_labels[time], *self._names(pair), *values)
                    for pair, values in zip(found.pairs, steps.T, strict=True)
                    if seen[pair.ends].any(axis=0).all()
                ]
        return _table(rows, "time", "side", "against", *_STEP)

    @cached
    def explained(self) -> pd.DataFrame:
        rows, variables = [], self._dataset.explanatory
        if variables is not None:
            values = named.effects(self._sample, variables).reshape(3, -1).T
            rows = [
                (*key, *row)
                for key, row in zip(product(self._terms, variables), values, strict=True)
            ]
        return _table(rows, "coefficient", "variable", "estimate", "low", "high")

    @cached
    def explained_share(self) -> pd.DataFrame:
        rows = []
        if self._dataset.explanatory is not None:
            rows = list(zip(self._terms, *named.explained_shares(self._sample), strict=True))
        return _table(rows, "coefficient", "share", "low", "high").set_index("coefficient")

    @cached
    def unexplained(self) -> pd.DataFrame:
        if self._dataset.explanatory is None:
            return pd.DataFrame(index=self._dataset.ids)
        return pd.DataFrame(named.unexplained(self._sample), self._dataset.ids, self._terms)

    @cached
    def _trials(self) -> tuple[Any, Any, Any]:
        """At each trial line: the steps, their standard errors, and the links that it cuts."""
        lines, edges = trials.trial_lines(self._sample, self._found.edges), self._found.edges
        links = (lines[edges[:, 0]] != lines[edges[:, 1]]).sum(axis=0)
        return *trials.trial_steps(self._sample, trials.own_fits(self._found), lines), links

    def _names(self, pair: named.Pair) -> tuple[str, str]:
        return self._sides[pair.side], self._sides[pair.against]


def _table(rows: Iterable[tuple[Any, ...]], *columns: str) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(columns))
