"""One HTML file that holds the whole result and needs no network."""

from __future__ import annotations

import base64
import json
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd
from plotly.offline import get_plotlyjs

from mrf_core.outputs import charts
from mrf_core.outputs.exports.spreadsheets import side_by_side
from mrf_core.outputs.maps.images import map_image
from mrf_core.outputs.maps.result_layers import cluster_colours, layer_titles, result_layer
from mrf_core.outputs.text.narrative import findings
from mrf_core.outputs.text.numbers import number, percent
from mrf_core.outputs.text.provenance import data_facts, prior_facts, setting_facts
from mrf_core.outputs.text.tables import cluster_table, cluster_table_caption, diagnostics_table
from mrf_core.outputs.text.vocabulary import SCORES, coefficient_titles

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

_MOST_LISTED_REGIONS = 5000
_MOST_SCATTER_PLOTS = 4
_AXIS = {"gridcolor": "rgba(128,136,147,0.22)", "title": {"standoff": 10}}
_THEME = {"layout": {"font": {"family": "system-ui, sans-serif"}, "xaxis": _AXIS, "yaxis": _AXIS}}


def report(result: View) -> bytes:
    # The user's text only ever enters as a value, which Jinja escapes and never evaluates.
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["plotly"] = _figure_data
    page = environment.get_template("report.html").render(
        dataset=result.dataset,
        diagnostics=result.diagnostics,
        diagnostics_table=diagnostics_table(result),
        findings=findings(result),
        maps=_maps(result),
        cluster_table=cluster_table(result),
        cluster_caption=cluster_table_caption(result),
        cluster_colours=cluster_colours(result),
        region_table=_region_table(result),
        facts={
            "Data": data_facts(result),
            "Settings": setting_facts(result),
            "Priors": prior_facts(result),
            "Versions": result.run.versions,
        },
        style=(files(__package__) / "templates" / "report.css").read_text(encoding="utf-8"),
        plotly=get_plotlyjs(),
        **_charts(result),
    )
    return page.encode(errors="replace")


def _maps(result: View) -> list[dict[str, Any]]:
    shapes = result.dataset.shapes
    if shapes is None:
        return []
    layers = [result_layer(result, key) for key in layer_titles(result)]
    return [
        {
            "layer": layer,
            "png": base64.b64encode(map_image(shapes, layer, "png", bare=True)).decode(),
        }
        for layer in layers
    ]


def _charts(result: View) -> dict[str, Any]:
    covariates = result.dataset.x_names[:_MOST_SCATTER_PLOTS] or [None]
    scores = SCORES if len(result.curve) > 1 else {}
    return {
        "intervals": charts.cluster_intervals(result),
        "lines": [charts.cluster_lines(result, name) for name in covariates],
        "curves": [charts.smoothing_curve(result, score) for score in scores],
        "residuals": [charts.residuals(result), charts.residuals_over_time(result)],
        "uncertainty": [charts.coclustering(result), charts.cluster_count(result)],
        "traces": charts.traces(result),
    }


def _figure_data(chart: charts.Chart) -> dict[str, Any]:
    figure = json.loads(chart.figure.to_json())
    figure["layout"]["template"] = _THEME
    return figure


def _region_table(result: View) -> pd.DataFrame | None:
    regions = result.regions
    if len(regions) > _MOST_LISTED_REGIONS:
        return None
    titles = coefficient_titles(result)
    table = side_by_side(
        [
            ("Name", result.dataset.names),
            ("Cluster", regions["cluster"].tolist()),
            ("Certainty", list(map(percent, regions["certainty"]))),
            *((title, list(map(number, regions[name]))) for name, title in titles.items()),
        ]
    )
    return table.set_axis(regions.index.rename("Id"))
