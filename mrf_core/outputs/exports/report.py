"""One HTML file that holds the whole result and needs no network."""

import math
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from mrf_core.outputs import charts
from mrf_core.outputs.manuscript.methods import methods
from mrf_core.outputs.maps.atlas_layers import ATLAS
from mrf_core.outputs.maps.credits import required_credit
from mrf_core.outputs.maps.layers import Layer
from mrf_core.outputs.maps.result_layers import (
    default_layers,
    forecast_layer,
    layer_titles,
    result_layer,
)
from mrf_core.outputs.maps.stable_colours import cluster_colours
from mrf_core.outputs.maps.svg import map_address
from mrf_core.outputs.text import dynamics, tables
from mrf_core.outputs.text.borders import border_tables
from mrf_core.outputs.text.events import event_table, event_table_caption
from mrf_core.outputs.text.names import cluster_titles
from mrf_core.outputs.text.narrative import backtest_sentence, details, headline
from mrf_core.outputs.text.numbers import interval, listed, number, percent
from mrf_core.outputs.text.pattern import spread_table, spread_table_caption
from mrf_core.outputs.text.profile import PROFILE_CAPTION, profile_table
from mrf_core.outputs.text.provenance import data_facts, prior_facts, setting_facts
from mrf_core.outputs.text.vocabulary import (
    SCORES,
    cluster_noun,
    count_of,
    label,
    shapes_of,
    zero_is_typical,
)
from mrf_core.posterior.view import View

_MOST_LISTED_REGIONS = 5000
_MOST_SCATTER_PLOTS = 4
_AXIS = {"gridcolor": "rgba(128,136,147,0.22)", "title": {"standoff": 10}}
_THEME = {"layout": {"font": {"family": "system-ui, sans-serif"}, "xaxis": _AXIS, "yaxis": _AXIS}}


def report(result: View, forecast: pd.DataFrame | None = None) -> bytes:
    """`forecast` is a table from `result.forecast`."""
    dataset, titles, colours = result.dataset, cluster_titles(result), cluster_colours(result)
    borders = border_tables(result)
    page = template("report.html").render(
        dataset=dataset,
        noun=cluster_noun(result),
        response=label(result, dataset.y_name),
        covariates=listed([label(result, x) for x in (*dataset.x_names, *dataset.controls)], 12),
        diagnostics=result.diagnostics,
        concerns=result.concerns,
        headline=headline(result),
        details=details(result),
        backtest="" if forecast is None else backtest_sentence(result),
        maps=[map_item(result, layer) for layer in _layers(result, forecast)],
        atlas=[map_item(result, result_layer(result, key)) for key in _atlas_keys(result)],
        ranks=charts.ranked_regions(result),
        cluster_colours={title: colours[cluster] for cluster, title in titles.items()},
        tables={
            "clusters": (tables.cluster_table(result), tables.cluster_table_caption(result)),
            "controls": (tables.common_table(result), tables.common_table_caption(result)),
            "ordinary": (tables.baseline_table(result), tables.baseline_table_caption(result)),
            "events": (event_table(result), event_table_caption(result)),
            "long run": (dynamics.long_run_table(result), dynamics.LONG_RUN_CAPTION),
            "dependence": (dynamics.dependence_table(result), dynamics.DEPENDENCE_CAPTION),
            "check": (tables.check_table(result), tables.check_table_caption(result)),
            "spread": (spread_table(result), spread_table_caption(result)),
            "profile": (profile_table(result), PROFILE_CAPTION),
            **borders,
        },
        borders=list(borders),
        border_charts=list(
            filter(None, [charts.distance_chart(result), charts.step_chart(result)])
        ),
        events=charts.event_chart(result),
        diagnostics_table=tables.diagnostics_table(result),
        region_table=_region_table(result),
        methods=methods(result).split("\n\n"),
        facts={
            "Data": data_facts(result),
            "Settings": setting_facts(result),
            "Priors": prior_facts(result),
            "Versions": result.run.versions,
        },
        style=(files(__package__) / "templates" / "report.css").read_text(encoding="utf-8"),
        plotly=_plotly_script(),
        **_charts(result),
    )
    return page.encode(errors="replace")


def template(name: str) -> jinja2.Template:
    # The user's text only ever enters as a value, which Jinja escapes and never evaluates.
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["plotly"] = _figure_data
    return environment.get_template(name)


def map_item(result: View, layer: Layer) -> dict[str, Any]:
    address = map_address(shapes_of(result), layer)
    return {"layer": layer, "address": address, "credit": required_credit(result.dataset)}


def _atlas_keys(result: View) -> list[str]:
    return [
        key for key in layer_titles(result) if key in ATLAS and result.dataset.shapes is not None
    ]


def _layers(result: View, forecast: pd.DataFrame | None) -> list[Layer]:
    if result.dataset.shapes is None:
        return []
    keys = dict.fromkeys([*default_layers(result), *layer_titles(result)])
    keys.pop("level" if zero_is_typical(result) else "intercept", None)
    first, *others = (result_layer(result, key) for key in keys if key not in ATLAS)
    if count_of(result) == 1:  # a flat map would only say so again
        others = [layer for layer in others if np.ptp(layer.colour_index[layer.fitted])]
    layers = [first, *others]
    return layers if forecast is None else [*layers, forecast_layer(result, forecast)]


def _charts(result: View) -> dict[str, Any]:
    covariates = result.dataset.x_names[:_MOST_SCATTER_PLOTS] or [None]
    scores = SCORES if len(result.curve) > 1 else {}
    has_time = len(result.dataset.times) > 1
    lines = [charts.cluster_lines(result, name) for name in covariates if name or has_time]
    return {
        "paths": charts.fitted_paths(result),
        "intervals": charts.cluster_intervals(result),
        "lines": [charts.cluster_paths(result)] * has_time + lines,
        "kept": charts.kept_curve(result),
        "curves": [charts.smoothing_curve(result, score) for score in scores],
        "residuals": [charts.residuals(result)] + [charts.residuals_over_time(result)] * has_time,
        "uncertainty": [charts.coclustering(result), charts.cluster_count(result)],
        "traces": charts.traces(result),
    }


def _plotly_script() -> str:
    """Read from the package's folder, which spares importing it."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _figure_data(chart: charts.Chart) -> dict[str, Any]:
    return _as_json({"data": chart.traces, "layout": chart.layout | {"template": _THEME}})


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _region_table(result: View) -> pd.DataFrame | None:
    if len(result.dataset.ids) > _MOST_LISTED_REGIONS:
        return None
    table = tables.region_table(result)
    estimates = {
        title: list(map(interval if len(values) > 1 else number, *values))
        for title, values in tables.region_estimates(result).items()
    }
    shown = table.iloc[:, :2].assign(Certainty=table["Certainty"].map(percent))
    return shown.assign(**estimates).rename_axis("Id")
