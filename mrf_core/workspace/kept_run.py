"""A finished run in a workspace: its result, its record, and how it is shown."""

from __future__ import annotations

import time
from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mrf_core.errors import InputError
from mrf_core.workspace.jobs import Job
from mrf_core.workspace.looking.forecasting import Outlook, usual_periods
from mrf_core.workspace.options import Editable, Options
from mrf_core.workspace.presets import request_of
from mrf_core.workspace.record import Analysis, Display, new_key

if TYPE_CHECKING:
    from pandas import DataFrame

    from mrf_core.api import Result
    from mrf_core.outputs.maps.layers import Layer

# Of the sliders: λ or None for the fit's own, and a number of clusters, "auto" or "all".
Position = tuple[float | None, int | str]


class KeptRun:
    def __init__(
        self, result: Result, analysis: Analysis, description: str, key: str | None = None
    ) -> None:
        self.result = result.at(None)
        self.description, self.key, self.number = description, key or new_key(), 0
        self.region: Hashable | None = None  # the id of the region on show
        self.layers: dict[Hashable, Layer] = {}  # the latest maps
        self.summarised: set[Position] = set()
        self.ahead: Job | None = None  # which summarises the next position
        self.made, self.used = time.time(), time.monotonic()
        request = Options(request_of(result.settings, result.dataset))
        self._analysis = replace(analysis, request=request, steps=result.run.continued)
        self._outlook = Outlook()

    @property
    def label(self) -> str:
        return f"Run {self.number}: {self.description}"

    @property
    def analysis(self) -> Analysis:
        """Names and labels are the result's own, since every output reads them there."""
        given = list(self.result.context.names.items())
        names = Options(
            (f"{'all' if lam is None else format(lam, 'g')}, {count}", texts)
            for (lam, count), texts in given
            if texts
        )
        return replace(self._analysis, names=names, labels=Options(self.result.labels))

    @property
    def display(self) -> Display:
        return self._analysis.display

    def show_with(self, **changes: Any) -> None:
        self._analysis = replace(self._analysis, display=replace(self.display, **changes))

    @property
    def lam(self) -> float | None:
        """None for the average over λ."""
        return self.result.fixed_lam if self.display.lam is None else self.display.lam

    @property
    def clusters(self) -> int | str:
        return self.display.clusters

    @property
    def page(self) -> Editable:
        usual = Options({"periods": usual_periods(len(self.result.dataset.times))})
        return Editable(
            lambda: usual | self.display.page,
            lambda name, value: self.show_with(page=self.display.page | {name: value}),
        )

    @property
    def figure(self) -> Editable:
        return Editable(
            lambda: self.display.figure,
            lambda name, value: self.show_with(figure=self.display.figure | {name: value}),
        )

    @property
    def view(self) -> Result:
        return self.view_at(self.lam, self.clusters)

    def view_at(self, lam: float | None, clusters: int | str) -> Result:
        view = self.result.at(lam)
        try:
            return view.with_clusters(clusters)
        except InputError:  # at this λ the regions cannot be told apart so finely
            return view.with_clusters(self.counts_at(lam)[-1])

    def counts_at(self, lam: float | None) -> range:
        return range(1, self.result.at(lam).with_clusters(1).most_clusters + 1)

    def forecast(self, view: Result) -> DataFrame:
        return self._outlook.table(view, self.page["periods"], self.display.covariates)
