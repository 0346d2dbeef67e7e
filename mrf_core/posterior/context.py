"""What all the views of one run share."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.caching import Recent, cached
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.coefficients import CoefficientUnits
from mrf_core.model.layout import ERROR_NAMES
from mrf_core.model.priors import NAMED_PRIORS
from mrf_core.model.settings import is_papers_model
from mrf_core.posterior.checks.held_out import UNCHECKED
from mrf_core.posterior.pattern import Pattern
from mrf_core.posterior.run import Run
from mrf_core.regression.baselines import baselines
from mrf_core.regression.cells import Cells
from mrf_core.regression.error_model import estimate_errors
from mrf_core.regression.identification import known_slopes
from mrf_core.regression.linear import Linear
from mrf_core.regression.regional import Regional
from mrf_core.regression.working import WorkingModel

SUFFIXES = ("", "_low", "_high")
PATH = "path"
_LAMBDAS_KEPT, _VIEWS_KEPT = 3, 6  # others are worked out again

# A λ, or None for the average over them; and a number of clusters, or "all".
Key = tuple[float | None, int | str]


class RunContext:
    def __init__(self, run: Run) -> None:
        self.run, self.held_out = run, run.held_out or UNCHECKED
        self.papers_model = is_papers_model(run.settings, run.dataset)
        published = run.settings.priors == NAMED_PRIORS["paper"] or run.settings.sampler == "paper"
        # Whether clusters keep the sampler's own estimates and intervals.
        self.posterior_only = self.papers_model and (published or run.held_out is None)
        self.labels: dict[str, str] = {}
        self.names: dict[Key, dict[int, str]] = {}
        self.saved: dict[Key, tuple[Ints, Floats]] = {}  # labels and membership, as saved
        self.saved_auto: Key | None = None
        self.saved_tables: dict[Key, dict[str, Any]] = {}
        self.saved_patterns: dict[float | None, Pattern] = {}
        self.clusterings = Recent(_LAMBDAS_KEPT)
        self.estimates = Recent(_VIEWS_KEPT)

    def label(self, variable: str) -> str:
        """The user's label. One that two variables share is followed by the column's name."""
        text, names = self.labels.get(variable, variable), self.run.dataset.variable_names
        others = (self.labels.get(name, name) for name in names if name != variable)
        return f"{text} ({variable})" if text != variable and text in others else text

    @cached
    def linear(self) -> Linear:
        dataset, settings, errors = self.run.dataset, self.run.settings, self.run.errors
        if errors is None and settings.outcome.has_errors:
            errors = estimate_errors(Cells.of(dataset), dataset.edges, settings)
        if errors and self.papers_model:  # there noise belongs to clusters, and not to regions
            typical = np.sqrt(np.mean(errors.noise**2))
            errors = replace(errors, noise=np.full(len(dataset.ids), typical))
        return Linear(dataset, settings, errors)

    @cached
    def known(self) -> NDArray[np.bool_]:
        """(N, covariates): whether a region's own data speak to its slope."""
        return known_slopes(self.run.dataset, self.run.settings)

    @cached
    def units(self) -> CoefficientUnits:
        run = self.run
        return run.units or Regional.of(WorkingModel.of(run.dataset, run.settings)).units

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
        return self.held_out.table([level, *terms] if settings.cluster_levels else terms)

    @cached
    def baselines(self) -> pd.DataFrame:
        found = baselines(self.run.dataset, self.run.settings)
        rows = [np.c_[b, b - margins, b + margins].ravel() for b, margins in found.values()]
        index = pd.Index(list(found), name="regression")
        return pd.DataFrame(rows, index, self.baseline_columns, float)

    @property
    def baseline_columns(self) -> list[str]:
        return [name + suffix for name in self.column_names[1:] for suffix in SUFFIXES]
