"""How sure the sampler is, and whether it has settled."""

import numpy as np
import pandas as pd

from mrf_core.outputs.charts.style import (
    ACCENT,
    HIGHLIGHT,
    Chart,
    Spec,
    add_panels,
    axis_of,
    axis_title,
    new_layout,
    plotly_text,
    scatter,
    short_title,
)
from mrf_core.outputs.maps.colours import CLUSTER_COLOURS, translucent
from mrf_core.outputs.maps.stable_colours import cluster_colours
from mrf_core.outputs.text.vocabulary import are_bands, count_of
from mrf_core.posterior.view import View

MOST_IN_HEAT_MAP = 200
_MOST_NAMED = 50
_MOST_TRACES, _MOST_CHAINS, _MOST_DRAWS = 8, 8, 500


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
    layout = new_layout("Cluster", "", max(420, 80 + 11 * count) if count <= _MOST_NAMED else 480)
    heat_map = {
        "type": "heatmap",
        "z": result.coclustering(regions.index).to_numpy().round(3),
        "x": names,
        "y": names,
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[0, translucent(ACCENT, 0.04)], [1, translucent(ACCENT, 1)]],
        "colorbar": {"tickformat": ".0%", "thickness": 12, "outlinewidth": 0, "len": 0.6},
        "hovertemplate": "%{y}<br>%{x}<br>together: %{z:.0%}<extra></extra>",
    }
    _mark_blocks(layout, names, regions["cluster"].to_numpy(), cluster_colours(result))
    return Chart("Co-clustering", [heat_map], layout, caption)


def _mark_blocks(
    layout: Spec, names: list[str], clusters: np.ndarray, colours: dict[int, str]
) -> None:
    blocks = pd.Series(np.arange(len(names))).groupby(clusters)
    middles = blocks.median()[blocks.size() >= len(names) / 30].astype(int)
    ticks = {"tickvals": [names[i] for i in middles], "ticktext": list(map(str, middles.index))}
    axis: Spec = {"type": "category", "showgrid": False, "ticks": ""}
    layout["xaxis"] |= axis | ticks | {"range": [-0.5, len(names) - 0.5], "tickangle": 0}
    layout["yaxis"] |= axis | {"range": [len(names) - 0.5, -0.5]}
    named = len(names) <= _MOST_NAMED
    layout["yaxis"] |= (
        {"dtick": 1, "tickfont": {"size": 10}} if named else ticks | axis_title("Cluster")
    )
    layout["shapes"] = [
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
    shares, shown = result.cluster_count, count_of(result)
    marked = None if are_bands(result) else shown
    layout = new_layout("Number of clusters", "Probability", height=280)
    bars = {
        "type": "bar",
        "x": shares.index.to_numpy(),
        "y": shares.to_numpy(),
        "width": 0.8,
        "marker": {"color": [HIGHLIGHT if count == marked else ACCENT for count in shares.index]},
        "hovertemplate": "%{x}: %{y:.1%}<extra></extra>",
    }
    least, most = max(shares.index.min() - 2, 1), shares.index.max() + 2
    layout["xaxis"] |= {
        "range": [least - 0.6, most + 0.6],
        "dtick": 1 if most - least < 20 else None,
    }
    layout["yaxis"]["tickformat"] = ".0%"
    caption = "How many clusters the sampler holds at this λ, counting even the tiniest. " + (
        "The orange bar is the number on the map."
        if marked in shares.index
        else "The bands on the map cut the regions' estimates, and are not these."
        if marked is None
        else f"The map sums them up in {shown:,}."
    )
    return Chart("The sampler's clusters", [bars], layout, caption)


def traces(result: View) -> Chart:
    series = dict(list(result.traces.items())[:_MOST_TRACES])
    layout, lines = new_layout(height=90 + 125 * len(series)), []
    panels = add_panels(layout, [name[:1].upper() + name[1:] for name in series], 1, 45)
    for panel, values in zip(panels, series.values(), strict=True):
        kept = np.arange(0, values.shape[1], -(-values.shape[1] // _MOST_DRAWS))
        axis_of(layout, panel["xaxis"])["showticklabels"] = panel is panels[-1]
        lines += [
            scatter(
                kept + 1,
                draws[kept],
                "lines",
                name=f"Chain {chain + 1}",
                legendgroup=str(chain),
                showlegend=panel is panels[0],
                line={"color": CLUSTER_COLOURS[chain], "width": 1},
                opacity=0.8,
                **panel,
            )
            for chain, draws in enumerate(values[:_MOST_CHAINS])
        ]
    layout["margin"]["t"] = 60
    layout["legend"] |= {"yref": "container", "y": 1, "yanchor": "top"}
    axis_of(layout, panels[-1]["xaxis"]).update(axis_title("Draw, after burn-in"))
    caption = (
        "Each line is one independent run of the sampler. They should overlap in one flat, "
        "fuzzy band. Lines that drift or stay apart mean that it needs more sweeps."
    )
    if ratio := result.settings.outcome.ratio:
        caption += f" Coefficients are on the scale of the {ratio.scale}."
    if len(series) < len(result.traces):
        caption += f" The first {len(series)} of {len(result.traces)} quantities are shown."
    return Chart("Traces", lines, layout, caption)
