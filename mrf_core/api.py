"""fit, load and Result: the one place that knows the readers, the sampler and the outputs."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings, parse_settings, resolve
from mrf_core.posterior.context import RunContext
from mrf_core.posterior.partitions import contingency, match_clusters
from mrf_core.posterior.view import View

if TYPE_CHECKING:
    import folium
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

    from mrf_core.outputs.manuscript.summary import Summary


class Result(View):
    """A fit, seen at one λ (`lam`) and in one number of clusters.

    `regions` and `clusters` hold the answer, `diagnostics` and `check` say whether to trust it,
    and `at` and `with_clusters` give other views of the same draws.
    """

    def run_longer(self) -> Result:
        """A new result, whose chains at this λ went on for three times as long as they had run."""
        return run_longer(self)

    @property
    def events(self) -> pd.DataFrame:
        """By time since the start of an `event(...)` term: its effect, against the time before.

        estimate, low and high are the two-way regression's. not_yet_treated, with its _low and
        _high, compares only with regions still untreated. Empty without such a term.
        """
        from mrf_core.validation.events import events_table

        return events_table(self)

    @property
    def long_run(self) -> pd.DataFrame:
        """By cluster: each covariate's long-run slope and 95% interval. Empty without lag(y)."""
        from mrf_core.validation.long_run import long_run

        return long_run(self)

    @property
    def dependence(self) -> pd.DataFrame:
        """Pesaran's CD test of the residuals of the fit, and of the ordinary regressions.

        Columns cd, p, and the mean correlation of all pairs and of neighbors.
        """
        from mrf_core.validation.dependence import dependence

        return dependence(self)

    @property
    def baseline_notes(self) -> tuple[str, ...]:
        """Why our average slope can be far from an ordinary regression's, where it is."""
        from mrf_core.validation.discrepancies import mean_group_notes

        return (*super().baseline_notes, *mean_group_notes(self))

    def profile(self, table: pd.DataFrame | None = None) -> pd.DataFrame:
        """By variable and cluster: the mean, or a category's share, in a `table` by region.

        Each region counts toward each cluster by its `membership`. The ids are in the index or in
        a column. Without a table, it has the data's own columns. It tests nothing.
        """
        from mrf_core.inputs.by_region.region_values import own_values, region_values
        from mrf_core.outputs.text.profile import shown_values
        from mrf_core.posterior.profile import profile

        notes: list[str] = []
        if table is None:
            values = own_values(self.dataset) | shown_values(self)
        else:
            values = region_values(self.dataset, table, notes)
        for note in notes:
            warnings.warn(str(note), stacklevel=2)
        return profile(pd.concat(values.values(), axis=1), self.membership)

    def stability(self, refits: int = 20) -> float:
        """The mean Rand index between these clusters and so many `refits` with other seeds."""
        from mrf_core.fitting.stability import stability

        return stability(self, refits)

    def prior_sampling_curve(self, draws: int = 10**6, seed: int = 0) -> pd.Series:
        """The paper's noisy estimate of curve["log_marginal"], from so many prior `draws`."""
        from mrf_core.fitting.prior_sampling import prior_sampling_curve

        lams = self.run.curve.index
        return prior_sampling_curve(self.dataset, self.settings, lams, draws=draws, seed=seed)

    def summary(self) -> Summary:
        """The regression table: print it, or `save` it as .tex, .docx or .md.

        It has a column for each cluster and each ordinary regression, and the held-out check.
        Its `methods` is a paragraph for a paper.
        """
        from mrf_core.outputs.manuscript.summary import Summary

        return Summary(self)

    def plot(self, maps: str | Sequence[str] | None = None, **options: Any) -> Figure:
        """A matplotlib figure of maps, at a journal's width. Its `savefig` writes PDF, SVG or PNG.

        maps: any of "clusters", "paths", "level", "intercept", a covariate's name, "raw", "rate",
            "exceeds", "ranks", "sigma2", "certainty" and "mean". By default, those that answer
            the question asked.
        threshold, coefficient: for "exceeds", a value in the maps' units, and a covariate.
        title, titles: of the figure, and a list for its panels.
        width: "single", "medium" or "double" column, or inches. columns: maps across.
        by: "cluster", or "region" for each region's own estimate, the default with spread.
        palette: "default", "warm" or "grey".
        classes, breaks: the most classes, and "auto", "equal" or "quantile".
        labels: "clusters", "names", "ids", "none", or a column of the table or the map.
        extent: "fitted", "alone" to hide the other shapes, or "all".
        outlines: a column of larger areas to draw borders between, or "id[:2]" for the ids' start.
        patterns: whether to hatch colours that would print as the same grey.
        """
        from mrf_core.outputs.figures.files import result_figure
        from mrf_core.outputs.figures.naming import unnamed_note
        from mrf_core.outputs.figures.options import FigureOptions

        figure = result_figure(self, maps, FigureOptions.of(options))
        if figure.unnamed:
            warnings.warn(unnamed_note(figure.unnamed), stacklevel=2)
        return figure

    def explore(
        self,
        maps: str | Sequence[str] | None = None,
        *,
        by: str = "auto",
        base_map: bool = False,
    ) -> folium.Map:
        """An interactive map with a menu of layers. `maps` and `by` are as in `plot`.

        It works offline, unless `base_map` asks for OpenStreetMap's tiles.
        """
        from mrf_core.outputs.exports.interactive import result_map

        return result_map(self, maps, by, base_map)

    def _repr_html_(self) -> str:
        from mrf_core.outputs.exports.notebook import notebook_html

        return notebook_html(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the data, settings and draws to `path`, which `mrf_core.load` opens."""
        from mrf_core.storage import saved_run

        saved_run.save(self, path)


def fit(
    panel: pd.DataFrame,
    regions: GeoDataFrame | None = None,
    *,
    id: str,
    time: str | None = None,
    y: str,
    x: str | Sequence[str] = (),
    region_effects: bool | str = False,
    time_effects: bool | str = False,
    common: str | Sequence[str] = (),
    noise: str | None = None,
    clusters: int | str = "auto",
    spread: bool | None = None,
    family: str = "gaussian",
    exposure: str | None = None,
    trials: str | None = None,
    weights: str | None = None,
    border: str | Mapping[Any, Any] | None = None,
    explain: str | Sequence[str] = (),
    region_id: str | None = None,
    neighbors: Any = "queen",
    priors: str | Mapping[str, Any] = "default",
    errors: str = "gp",
    sampler: str = "default",
    lam: str | float | Iterable[float] = "auto",
    select: str | None = None,
    sweeps: int | None = None,
    chains: int | None = None,
    seed: int = 0,
    **data_options: Any,
) -> Result:
    """Groups the regions whose regression of `y` on `x` is alike.

    What should the regions of a cluster share?

    - Level and slopes: the defaults, which are the paper's model.
    - Slopes: `region_effects=True, time_effects=True`.
    - A path over time: `region_effects=True, time_effects="cluster"`.

    Parameters
    ----------
    panel : A long table, with a row for each region and time.
    regions : The boundaries. With None, `neighbors` is a graph or a built-in map is found.
    id, time, y : Columns of `panel`. `y` may be a transform, such as "log(income)".
        Without `time`, the table is one period, with a row for each region.
    x : Covariates whose slopes differ between clusters. They may be terms too, such as
        "lag(x, 2)", "neighbors(x)" or "x * (year >= 1990)".
    region_effects : True gives each region its own level, and "trend" a level and a trend.
    time_effects : True gives each time a shock that all regions share, and "cluster" gives each
        cluster its own path.
    common : Controls: further covariates, each with one slope for all clusters.
        "event(policy, -3, 4)" gives an event study, in `events`.
    noise : Whose noise has its own size: each "cluster", each "region", or one "common" size.
        By default "region" with effects, and "cluster" without.
    clusters : How many to report. "auto" is the fewest that keep the real differences, and
        "all" is every cluster that the sampler holds. It changes no draw.
    spread : Whether regions may differ within a cluster, smoothly or each by itself. It tells
        regimes from gradients: see `Result.pattern`. On by default with effects (unless
        `errors="iid", noise="common"`), with a family other than "gaussian", for one period, and
        with `border` or `explain`.
    family : "gaussian", "count" for a negative binomial regression with a log link, or
        "binomial" for successes out of trials, with overdispersion and a logit link.
    exposure : For counts, the column of populations or expected counts.
    trials : For "binomial", the column of trials. Without it, `y` is 0 or 1.
    weights : For Gaussian fits, a column of precision weights, such as population.
    border : A column of the table or the map that gives each region's side of a line, or a mapping
        from ids to sides. `Result.steps` then has the step at that line.
    explain : Variables of the regions, or terms such as "log(income)", that may move each
        coefficient. One that changes over time gives its mean. See `Result.explained`.
    region_id : The column of `regions` that matches `id`. By default it is found.
    neighbors : "queen", "rook", "knn", a GAL file, a libpysal Graph or W, or {id: [ids]}.
    priors : "default", "paper", or a mapping that changes keys of the default: partition,
        poisson_rate, gamma, concentration, standardize, mu0, precision, a0, b0, a1, b1, a2, b2.
    errors : "gp" for errors that persist over time, or "iid" for independent ones.
    sampler : "default", or "paper" for the published algorithm.
    lam : The spatial smoothing λ: "auto" for a grid, one number from 0 to 10, or a list.
    select : What chooses λ: "predictive" or "marginal". By default the marginal likelihood,
        but for the paper's model under the default priors.
    sweeps : For each chain and λ, burn-in included. By default it follows the size.
    chains : 4 by default.
    seed : The same seed gives the same answer, on any number of threads.
    **data_options : Periods, subsets, matches and changes to the neighbours: see docs/data.md.

    Bad input raises `InputError`, whose message names the cause and the fix.
    """
    from mrf_core.inputs import prepare

    request: dict[str, Any] = {"priors": priors, "errors": errors, "sampler": sampler, "lam": lam}
    request |= {"select": select, "sweeps": sweeps, "chains": chains, "seed": seed, "noise": noise}
    request |= {"region_effects": region_effects, "time_effects": time_effects, "family": family}
    request |= {"clusters": clusters, "spread": spread}
    parse_settings(**request)  # refuses a bad one before the data are read
    columns = {"id": id, "time": time, "y": y, "x": x, "region_id": region_id}
    data_options |= {"common": common, "exposure": exposure, "trials": trials}
    data_options |= {"weights": weights, "family": family, "border": border, "explain": explain}
    dataset = prepare(panel, regions, neighbors=neighbors, **columns, **data_options)
    return analyse(dataset, resolve(request, dataset))


def load(source: str | PathLike[str] | bytes, *, max_bytes: int | None = None) -> Result:
    """Reopen a saved run from `source`, its path or its bytes, as it was shown when it was saved.

    Refuses one that unpacks to over `max_bytes`: by default, half of the free memory.
    """
    from mrf_core.storage import saved_run

    return saved_run.read(source, Result, max_bytes)


def analyse(
    dataset: Dataset,
    settings: Settings,
    *,
    progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
    threads: int | None = None,
    preview: Callable[[Ints], None] | None = None,
    provisional: Callable[[Result], None] | None = None,
    enough: threading.Event | None = None,
) -> Result:
    """`fit` from prepared inputs. `preview` is given a draw's clusters, on a worker thread.

    `provisional` is given each answer that has not converged yet, and `enough` stops at the last.
    """
    from mrf_core.fitting.runs import run_in_context  # numba is slow to import

    def result_of(context: RunContext) -> Result:
        return Result(context.run, context=context)

    return result_of(
        run_in_context(
            dataset,
            settings,
            progress=progress,
            cancel=cancel,
            threads=threads,
            preview=preview,
            provisional=provisional and (lambda context: provisional(result_of(context))),
            enough=enough,
        )
    )


def run_longer(
    result: Result,
    *,
    progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
    threads: int | None = None,
) -> Result:
    """Goes on from where the chains stopped. Names follow the clusters that they were given to."""
    from mrf_core.fitting.runs import lengthen, run_in_context

    run, lam = result.run, result.fixed_lam
    controls: dict[str, Any] = {"progress": progress, "cancel": cancel, "threads": threads}
    if run.settings.spread and run.basis is None:  # it was saved without the field to go on from
        again = run_in_context(run.dataset, run.settings, **controls).run
        run = replace(again, continued=run.continued)
    longer = Result(lengthen(run, lam, **controls), lam, result.asked)
    longer.relabel(result.labels)
    if run is result.run:
        longer.context.names = {k: v for k, v in result.context.names.items() if k[0] != lam}
    before = match_clusters(contingency(result.estimates.labels, longer.estimates.labels))
    longer.rename({new + 1: result.names.get(old + 1, "") for new, old in enumerate(before)})
    return longer
