"""Results as CSV, in which a spreadsheet finds no formula."""

import re
from collections.abc import Iterable
from itertools import count

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mrf_core.inputs.by_region.region_values import Values
from mrf_core.inputs.neighbours.gal import GAL_ID, gal_ids
from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.model.layout import INTERCEPT
from mrf_core.outputs.text import rates
from mrf_core.outputs.text.names import cluster_names
from mrf_core.outputs.text.profile import profile_columns, profile_means, shown_values
from mrf_core.outputs.text.tables import cluster_levels
from mrf_core.outputs.text.vocabulary import (
    bounded,
    clusters_of,
    label,
    regressor_columns,
    slope_columns,
    zero_is_typical,
)
from mrf_core.posterior.view import View

_BOUNDS = ["estimate", "low", "high"]
_NO_BOUNDS = np.nan, np.nan
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def to_csv(table: pd.DataFrame) -> bytes:
    """The index is not written."""
    table = table.copy()
    for place, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            codes, texts = pd.factorize(table.iloc[:, place], use_na_sentinel=False)
            table.isetitem(place, np.array([_as_text(text) for text in texts], object)[codes])
    header = [_as_text(column) for column in table.columns]
    text = table.to_csv(index=False, header=header, lineterminator="\r\n")
    # Excel reads UTF-8 only after a byte-order mark, which some scripts trip over.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def unused_name(name: str, taken: Iterable[str]) -> str:
    """`name`, or name_2, name_3, ... Case is ignored, as GIS formats ignore it."""
    lowered = {other.lower() for other in taken}
    candidates = (name if place == 1 else f"{name}_{place}" for place in count(1))
    return next(candidate for candidate in candidates if candidate.lower() not in lowered)


def side_by_side(columns: Iterable[tuple[str, object]]) -> pd.DataFrame:
    """A table in which a repeated name gets a suffix rather than replacing a column."""
    table: dict[str, object] = {}
    for name, values in columns:
        table[unused_name(name, table)] = values
    return pd.DataFrame(table)


def _names(result: View, clusters: ArrayLike) -> tuple[str, object]:
    return "cluster_name", pd.Series(np.asarray(clusters)).map(cluster_names(result)).to_numpy()


def _scale(result: View) -> list[tuple[str, object]]:
    """A last column that says so, where coefficients are not in the data's units."""
    ratio = result.settings.outcome.ratio
    return [("scale", ratio.scale)] if ratio else []


def _with_bounds(name: str, values: ArrayLike) -> list[tuple[str, object]]:
    return list(zip((name, f"{name}_low", f"{name}_high"), np.asarray(values), strict=True))


def _as_shown(result: View, values: ArrayLike) -> list[tuple[str, object]]:
    """Rates or shares with their bounds, as the pages have them, and their unit."""
    noun = result.settings.outcome.smoothed
    return [*_with_bounds(noun, values), ("unit", rates.response(result))] if noun else []


def regions_table(result: View) -> pd.DataFrame:
    dataset = result.dataset
    values = [(name, column.to_numpy()) for name, column in result.regions.items()]
    columns = [("id", dataset.ids), *values, ("name", dataset.names)]
    columns.append(_names(result, clusters_of(result)))
    if result.settings.spread:
        columns.append(("outlying", dataset.ids.isin(result.outliers).astype(int)))
    if dataset.explanatory is not None:
        columns += [(f"unexplained_{key}", left.array) for key, left in result.unexplained.items()]
    if noun := result.settings.outcome.smoothed:
        columns += _with_bounds(f"smoothed_{noun}", rates.smoothed(result))
        columns += [(f"raw_{noun}", rates.raw(result)), ("above", result.rates["above"].to_numpy())]
        columns.append(("unit", rates.response(result)))
    if (words := gal_ids(dataset.ids)) is not None:
        columns.append((GAL_ID, words))
    return side_by_side(columns + _scale(result))


def clusters_table(result: View) -> pd.DataFrame:
    table = result.clusters.rename_axis("cluster").reset_index()
    pattern = [("pattern", result.pattern)] * result.settings.spread
    columns = [*table.items(), _names(result, table["cluster"]), *pattern]
    return side_by_side([*columns, *_as_shown(result, cluster_levels(result)), *_scale(result)])


def pattern_table(result: View) -> pd.DataFrame:
    """A row for each coefficient, with its own verdict, and the map's repeated."""
    assert result.spread is not None
    table = result.spread.rename_axis("term").reset_index()
    verdict = {
        "holds": result.check["holds"].to_numpy(),
        "pattern": result.pattern,
        "regime_probability": result.regime_probability,
        "term_pattern": result.verdicts["pattern"].to_numpy(),
        "term_probability": result.verdicts["probability"].to_numpy(),
    }
    return side_by_side([*table.items(), *verdict.items(), *_scale(result)])


def coefficients_table(result: View) -> pd.DataFrame:
    """A row for each estimate, on the model's own scale."""
    clusters, baselines, names = result.clusters, result.baselines, cluster_names(result)
    columns, rows = slope_columns(result), []
    terms = (
        {"intercept": result.coefficient_names[INTERCEPT]} if result.settings.cluster_levels else {}
    )
    for term, column in [*terms.items(), *columns.items()]:
        for cluster, values in zip(clusters.index, bounded(clusters, column).T, strict=True):
            rows.append(("clusters", cluster, names[cluster], term, *values))
    for cluster, path in result.time_effects.items() if result.settings.paths else ():
        for time, effect in path.items():
            rows.append(("clusters", cluster, names[cluster], f"path[{time}]", effect, *_NO_BOUNDS))
    for term, row in result.common.iterrows():
        rows.append(("clusters", None, None, term, *row[_BOUNDS]))
    for term, column in regressor_columns(result).items():
        for model, values in zip(baselines.index, bounded(baselines, column).T, strict=True):
            rows.append((model, None, None, term, *values))
    table = pd.DataFrame(rows, columns=["model", "cluster", "cluster_name", "term", *_BOUNDS])
    table.insert(4, "label", [label(result, term) for term in table["term"]])
    if result.settings.outcome.ratio:
        table[["ratio", "ratio_low", "ratio_high"]] = rates.as_slope(result, table[_BOUNDS])
        if terms and not zero_is_typical(result):  # a rate in the year 0 means nothing
            table.loc[: len(clusters) - 1, "ratio":] = np.nan
    if unit := rates.points_unit(result):
        name = unit.replace(" ", "_")
        table[[name, f"{name}_low", f"{name}_high"]] = _points(result, table)
    return side_by_side([*table.astype({"cluster": "Int32"}).items(), *_scale(result)])


def _points(result: View, table: pd.DataFrame) -> Floats:
    """For each slope: from its cluster's mean, or from the mean of all regions."""
    slopes, clusters = table[_BOUNDS].to_numpy(dtype=float), table["cluster"].to_numpy(dtype=float)
    points, own = rates.as_points(result, slopes), np.flatnonzero(~np.isnan(clusters))
    by_cluster = rates.as_points(result, slopes[own, :, None], clusters_of(result) - 1)
    points[own] = by_cluster[np.arange(len(own)), :, clusters[own].astype(int) - 1]
    points[~table["term"].isin(regressor_columns(result))] = np.nan
    return points


def border_table(result: View, name: str) -> pd.DataFrame:
    """One of the result's own tables. `steps` has its comparisons below it."""
    table = getattr(result, name)
    if name == "steps":
        kinds = {"named": table, "typical": result.typical_step.reset_index()}
        kinds |= {"plain": result.plain_steps, "placebo": result.placebo_steps}
        kinds |= {"by time": result.steps_by_time}
        table = pd.concat(
            [part.assign(kind=kind) for kind, part in kinds.items() if len(part)] or [table]
        )
    if name == "explained":
        table = table.merge(result.explained_share, on="coefficient", suffixes=("", "_share"))
    return side_by_side([*table.reset_index(drop=True).items(), *_scale(result)])


def check_table(result: View) -> pd.DataFrame:
    return result.check.rename_axis("term").reset_index()


def kept_table(result: View) -> pd.DataFrame:
    return result.kept.rename("kept").rename_axis("clusters").reset_index()


def time_effects_table(result: View) -> pd.DataFrame:
    effects = result.time_effects.rename_axis(index="time", columns="cluster")
    table = effects.unstack().rename("effect").reset_index()
    return side_by_side([*table.items(), _names(result, table["cluster"]), *_scale(result)])


def profile(result: View, values: Values | None = None) -> pd.DataFrame:
    values = values or shown_values(result)
    table = profile_means(result, values, profile_columns(result, values))
    return side_by_side([("column", table.index), *((k, v.to_numpy()) for k, v in table.items())])


def neighbours_table(result: View) -> pd.DataFrame:
    """As libpysal's adjacency table has it: each link both ways, and an island with weight 0."""
    ids, edges = result.dataset.ids, result.dataset.edges
    islands = np.setdiff1d(np.arange(len(ids)), edges)
    pairs = np.unique(np.vstack([edges, edges[:, ::-1], np.column_stack([islands] * 2)]), axis=0)
    own, other = pairs.T
    return pd.DataFrame({"focal": ids[own], "neighbor": ids[other], "weight": 1 * (own != other)})


def forecast_table(result: View, forecast: pd.DataFrame) -> pd.DataFrame:
    """A table from `result.forecast`, with each region's name and cluster."""
    rows = result.dataset.ids.get_indexer(forecast["id"])
    clusters, names = clusters_of(result)[rows], np.array(result.dataset.names, object)[rows]
    values = [(name, column.to_numpy()) for name, column in forecast.items()]
    values += [("name", names), ("cluster", clusters), _names(result, clusters)]
    return side_by_side([*values, *_as_shown(result, rates.forecast_rates(result, forecast).T)])


def curve_table(result: View) -> pd.DataFrame:
    return result.curve.rename_axis("lambda").reset_index()


def membership_table(result: View) -> pd.DataFrame:
    return result.membership.add_prefix("cluster_").rename_axis("id").reset_index()


def observations_table(result: View) -> pd.DataFrame:
    dataset = result.dataset
    rows, times = np.nonzero(np.isfinite(dataset.y))
    fitted = result.fitted.to_numpy()[rows, times]
    return side_by_side(
        [
            ("id", dataset.ids[rows]),
            ("time", np.array(dataset.time_labels, object)[times]),
            ("cluster", result.regions["cluster"].to_numpy()[rows]),
            ("fitted", fitted),
            ("residual", dataset.y[rows, times] - fitted),
            *variable_columns(dataset),
            _names(result, clusters_of(result)[rows]),
        ]
    )


def variable_columns(dataset: Dataset) -> list[tuple[str, object]]:
    """y, the covariates, the controls, and any weights and exposure, at the observed cells."""
    seen = np.isfinite(dataset.y)
    further = [(dataset.weights_name, dataset.weights), (dataset.exposure_name, dataset.exposure)]
    return [
        (dataset.y_name, dataset.y[seen]),
        *zip(dataset.x_names, dataset.x[seen].T, strict=True),
        *((name, values[seen]) for name, values in dataset.controls.items()),
        *((str(name), values[seen]) for name, values in further if values is not None),
    ]
