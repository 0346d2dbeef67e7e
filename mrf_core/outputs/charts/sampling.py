"""How sure the sampler is, and whether it has settled."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mrf_core.outputs.charts.style import (
    ACCENT,
    HIGHLIGHT,
    Chart,
    new_figure,
    plotly_text,
    short_title,
    styled,
)
from mrf_core.outputs.maps.colours import CLUSTER_COLOURS, translucent
from mrf_core.outputs.maps.result_layers import cluster_colours

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

MOST_IN_HEAT_MAP = 200
_MOST_NAMED = 50
_MOST_CHAINS, _MOST_DRAWS = 8, 500


def coclustering(result: View) -> Chart:
    regions = result.regions[["cluster", "certainty"]].assign(row=np.arange(len(result.regions)))
    regions = regions.sort_values(["cluster", "certainty"], ascending=[True, False], kind="stable")
    caption = (
        "How often each pair of regions shares a cluster, in cluster order. "
        "Solid blocks are firm clusters; colour outside them shows where clusters blur."
    )
    if (count := len(regions)) > MOST_IN_HEAT_MAP:
        caption += f" An even sample of {MOST_IN_HEAT_MAP} of the {count:,} regions is shown."
        regions = regions.iloc[np.linspace(0, count - 1, MOST_IN_HEAT_MAP).astype(int)]
    names = _unique_names(result, regions)
    figure = new_figure("Cluster", "", max(420, 80 + 11 * count) if count <= _MOST_NAMED else 480)
    figure.add_heatmap(
        z=result.coclustering(regions.index).to_numpy(dtype=np.float32),
        x=names,
        y=names,
        zmin=0,
        zmax=1,
        colorscale=[[0, translucent(ACCENT, 0.04)], [1, translucent(ACCENT, 1)]],
        colorbar={"tickformat": ".0%", "thickness": 12, "outlinewidth": 0, "len": 0.6},
        hovertemplate="%{y}<br>%{x}<br>together: %{z:.0%}<extra></extra>",
    )
    _mark_blocks(figure, names, regions["cluster"].to_numpy(), cluster_colours(result))
    return Chart("Co-clustering", figure, caption)


def _mark_blocks(
    figure: go.Figure, names: list[str], clusters: np.ndarray, colours: dict[int, str]
) -> None:
    blocks = pd.Series(np.arange(len(names))).groupby(clusters)
    middles = blocks.median()[blocks.size() >= len(names) / 30].astype(int)
    ticks = {"tickvals": [names[i] for i in middles], "ticktext": list(map(str, middles.index))}
    axis = {"type": "category", "showgrid": False, "ticks": ""}
    figure.update_xaxes(axis | ticks, range=[-0.5, len(names) - 0.5], tickangle=0)
    figure.update_yaxes(axis, range=[len(names) - 0.5, -0.5])
    named = len(names) <= _MOST_NAMED
    figure.update_yaxes(
        {"dtick": 1, "tickfont_size": 10} if named else ticks | {"title": "Cluster"}
    )
    figure.layout.shapes = [
        {"x0": first - 0.5, "y0": first - 0.5, "x1": last + 0.5, "y1": last + 0.5}
        | {"type": "rect", "line": {"color": colours[cluster], "width": 2}}
        for cluster, (first, last) in blocks.agg(["min", "max"]).iterrows()
    ]


def _unique_names(result: View, regions: pd.DataFrame) -> list[str]:
    """Plotly merges equal categories, and two counties are often both Washington."""
    names = pd.Series([short_title(result.dataset.names[row], 28) for row in regions["row"]])
    with_id = names + [f" ({plotly_text(region)})" for region in regions.index]
    return names.where(~names.duplicated(keep=False), with_id).tolist()


def cluster_count(result: View) -> Chart:
    shares, shown = result.cluster_count, len(result.clusters)
    shares = shares.reindex(shares.index.union([shown]), fill_value=0)
    figure = new_figure("Number of clusters", "Probability", height=280)
    figure.add_bar(
        x=shares.index,
        y=shares,
        width=0.8,
        marker_color=[HIGHLIGHT if count == shown else ACCENT for count in shares.index],
        hovertemplate="%{x}: %{y:.1%}<extra></extra>",
    )
    least, most = max(shares.index.min() - 2, 1), shares.index.max() + 2
    figure.update_xaxes(range=[least - 0.6, most + 0.6], dtick=1 if most - least < 20 else None)
    figure.update_yaxes(tickformat=".0%")
    caption = (
        "How probable each number of clusters is at this λ, counting even the tiniest. "
        "The orange bar is the number on the map."
    )
    return Chart("Number of clusters", figure, caption)


def traces(result: View) -> Chart:
    series = result.traces
    figure = make_subplots(
        len(series),
        1,
        shared_xaxes=True,
        subplot_titles=[short_title(name[:1].upper() + name[1:]) for name in series],
        vertical_spacing=0.3 / len(series),
    )
    for row, values in enumerate(series.values(), 1):
        kept = np.arange(0, values.shape[1], -(-values.shape[1] // _MOST_DRAWS))
        for chain, draws in enumerate(values[:_MOST_CHAINS]):
            figure.add_scatter(
                x=kept + 1,
                y=draws[kept],
                name=f"Chain {chain + 1}",
                legendgroup=str(chain),
                showlegend=row == 1,
                mode="lines",
                line={"color": CLUSTER_COLOURS[chain], "width": 1},
                opacity=0.8,
                row=row,
                col=1,
            )
    styled(figure, 90 + 125 * len(series), top=60).update_annotations(font_size=13)
    figure.update_layout(legend={"yref": "container", "y": 1, "yanchor": "top"})
    figure.update_xaxes(title="Draw, after burn-in", row=len(series), col=1)
    caption = (
        "Each line is one independent run of the sampler. They should overlap in one flat, "
        "fuzzy band. Lines that drift or stay apart mean that it needs more sweeps."
    )
    return Chart("Traces", figure, caption)
