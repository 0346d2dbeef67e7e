"""What all the views of one run share."""

from __future__ import annotations

from typing import Any

import pandas as pd

from mrf_core.caching import cached
from mrf_core.model.layout import ERROR_NAMES
from mrf_core.model.priors import NAMED_PRIORS
from mrf_core.model.settings import is_papers_model
from mrf_core.posterior.checks.held_out import UNCHECKED
from mrf_core.posterior.groups.grouping import Grouping
from mrf_core.posterior.groups.space import Space
from mrf_core.posterior.run import Run
from mrf_core.regression.baselines import baselines
from mrf_core.regression.cells import Cells
from mrf_core.regression.error_model import estimate_errors
from mrf_core.regression.linear import Linear

SUFFIXES = ("", "_low", "_high")
PATH = "path"

# A λ, and a number of clusters or "all".
Key = tuple[float, int | str]


class Reading:
    def __init__(self, run: Run) -> None:
        self.run, self.held_out = run, run.held_out or UNCHECKED
        self.papers_model = is_papers_model(run.settings, run.dataset)
        papers_priors = run.settings.priors == NAMED_PRIORS["paper"]
        # Whether clusters keep the sampler's own estimates and intervals.
        self.posterior_only = self.papers_model and (
            papers_priors or run.settings.sampler == "paper" or run.held_out is None
        )
        self.labels: dict[str, str] = {}
        self.names: dict[Key, dict[int, str]] = {}
        self.saved: dict[Key, Grouping] = {}  # as a saved run showed them
        self.saved_auto: Key | None = None
        self.parts: dict[Any, Any] = {}

    def label(self, variable: str) -> str:
        """The user's label. One that two variables share is followed by the column's name."""
        text, names = self.labels.get(variable, variable), self.run.dataset.variable_names
        others = (self.labels.get(name, name) for name in names if name != variable)
        return f"{text} ({variable})" if text != variable and text in others else text

    @cached
    def linear(self) -> Linear:
        dataset, settings, errors = self.run.dataset, self.run.settings, self.run.errors
        if errors is None and settings.family == "gaussian":
            errors = estimate_errors(Cells.of(dataset), dataset.edges, settings)
        return Linear(dataset, settings, errors)

    @cached
    def space(self) -> Space:
        return Space.of(self.linear.pooled, self.run.settings.paths)

    @cached
    def column_names(self) -> tuple[str, ...]:
        """The intercept, covariates and controls. One named like another column gets " (x)"."""
        dataset, taken = self.run.dataset, {"id", "cluster", "certainty", "size"}
        taken |= {name + suffix for name in ERROR_NAMES for suffix in SUFFIXES}
        if self.run.held_out is not None:
            taken |= {PATH, "noise"}
        names = []
        for name in ("intercept", *dataset.x_names, *dataset.controls):
            while any(name + suffix in taken for suffix in SUFFIXES):
                name += " (x)"
            taken |= {name + suffix for suffix in SUFFIXES}
            names.append(name)
        return tuple(names)

    @cached
    def check(self) -> pd.DataFrame:
        settings = self.run.settings
        level, *slopes = self.column_names[: 1 + len(self.run.dataset.x_names)]
        terms = [*slopes, PATH] if settings.paths else slopes
        return self.held_out.table(level if settings.cluster_levels else None, terms)

    @cached
    def baselines(self) -> pd.DataFrame:
        found = baselines(self.run.dataset, self.run.settings)
        columns = {
            name + suffix: [
                values[place] + side * margins[place] for values, margins in found.values()
            ]
            for place, name in enumerate(self.column_names[1:])
            for suffix, side in zip(SUFFIXES, (0, -1, 1), strict=True)
        }
        return pd.DataFrame(columns, pd.Index(list(found), name="regression"))
