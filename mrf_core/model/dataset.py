"""What the inputs come to: one checked, joined panel and its neighbour graph."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.caching import cached
from mrf_core.model.centres import centres_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(frozen=True, eq=False)
class Dataset:
    """N regions at T times with P covariates, in the data's units after any transform.

    Regions are sorted by id, so the order of a file's rows changes nothing. Every region and
    every time has a complete cell. Where y or any x is missing, y and every x are NaN.
    """

    ids: pd.Index  # (N,) named "id"; text, or integers where the user's ids were integers
    names: tuple[str, ...]  # (N,) for display
    times: NDArray[np.float64]  # (T,) increasing, spaced as in the data
    time_labels: tuple[str, ...]  # (T,) such as "2011" or "2011-Q3"
    y: NDArray[np.float64]  # (N, T)
    x: NDArray[np.float64]  # (N, T, P), without the intercept
    y_name: str
    x_names: tuple[str, ...]
    edges: NDArray[np.int32]  # (E, 2) positions in ids, smaller first, rows sorted and unique
    # Columns name and geometry, indexed like ids, with the regions that have no data too.
    # In longitude and latitude, or with no CRS where none is known.
    shapes: GeoDataFrame | None = None
    notes: tuple[str, ...] = ()  # each guess, repair, omission and warning, as a sentence
    # How it was made, as JSON values: enough to write a script that makes it again.
    recipe: dict[str, Any] = field(default_factory=dict)
    # Covariates with one slope for all clusters, by name. Each is (N, T), and NaN where y is.
    controls: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    weights: NDArray[np.float64] | None = None  # (N, T) precision weights: positive, NaN where y is
    weights_name: str | None = None
    exposure: NDArray[np.float64] | None = None  # (N, T) of counts: positive, NaN where y is
    exposure_name: str | None = None
    # Indexed like ids: the table's and the map's other columns, for describing clusters.
    # A number is the region's mean over the fitted times, and a text its commonest value.
    profile: pd.DataFrame | None = None
    # Indexed like ids: each region's side of a named border, as text, and the region-level
    # variables that may explain the coefficients. None has a gap, and each varies.
    sides: pd.Series | None = None
    explanatory: pd.DataFrame | None = None

    @cached
    def centres(self) -> NDArray[np.float64] | None:
        """(N, 2) on a plane: in km, or in the map's own units if it has no coordinate system."""
        return None if self.shapes is None else centres_of(self.shapes.loc[self.ids])

    @property
    def variable_names(self) -> tuple[str, ...]:
        names = (self.y_name, *self.x_names, *self.controls, self.exposure_name, self.weights_name)
        return tuple(dict.fromkeys(filter(None, names)))

    @property
    def named(self) -> dict[str, pd.DataFrame]:
        """The sides and the explanatory variables, by the argument of `fit` that gives them."""
        tables = {"border": self.sides, "explain": self.explanatory}
        return {role: pd.DataFrame(table) for role, table in tables.items() if table is not None}

    def variable(self, name: str) -> NDArray[np.float64]:
        """(N, T): y, a covariate or a control."""
        if name in self.controls:
            return self.controls[name]
        return self.y if name == self.y_name else self.x[..., self.x_names.index(name)]

    def at_times(self, kept: NDArray[np.int64]) -> Dataset:
        """Only these times. A region may be left with no cell."""
        return replace(
            self,
            times=self.times[kept],
            time_labels=tuple(self.time_labels[time] for time in kept),
            y=self.y[:, kept],
            x=self.x[:, kept],
            controls={name: values[:, kept] for name, values in self.controls.items()},
            weights=None if self.weights is None else self.weights[:, kept],
            exposure=None if self.exposure is None else self.exposure[:, kept],
        )

    @property
    def regressors(self) -> NDArray[np.float64]:
        """(N, T, covariates + controls)."""
        return np.dstack([self.x, *self.controls.values()])

    def of_regions(self, kept: NDArray[np.int64]) -> Dataset:
        """Only these regions, which are in increasing order."""
        edges = np.searchsorted(kept, self.edges[np.isin(self.edges, kept).all(axis=1)])
        return replace(
            self,
            ids=self.ids[kept],
            names=tuple(self.names[region] for region in kept),
            edges=edges.astype(np.int32),
            y=self.y[kept],
            x=self.x[kept],
            controls={name: values[kept] for name, values in self.controls.items()},
            weights=None if self.weights is None else self.weights[kept],
            exposure=None if self.exposure is None else self.exposure[kept],
            profile=None if self.profile is None else self.profile.iloc[kept],
            sides=None if self.sides is None else self.sides.iloc[kept],
            explanatory=None if self.explanatory is None else self.explanatory.iloc[kept],
        )
