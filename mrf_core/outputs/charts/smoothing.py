"""The λ curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mrf_core.outputs.charts.style import ACCENT, HIGHLIGHT, NEUTRAL, Chart, band, new_figure
from mrf_core.outputs.text.vocabulary import SCORE_COLUMNS, SCORES, SMOOTHING

if TYPE_CHECKING:
    from mrf_core.posterior.view import View

_AXES = {"predictive": "Difference from best", "marginal": "Log ratio to first λ"}
_MEANINGS = {
    "predictive": "Higher means that each region is predicted better from the others.",
    "marginal": "Higher means that the data are more probable under that smoothing.",
}
_BANDS = {"predictive": "±1 standard error", "marginal": "±2 Monte Carlo errors"}
_RULES = {
    "predictive": "The star is the largest λ that is not clearly worse than the best.",
    "marginal": "The star is the peak.",
}


def smoothing_curve(result: View, score: str) -> Chart:
    """`score` is "predictive" or "marginal"."""
    column, title = SCORE_COLUMNS[score], SCORES[score].capitalize()
    values, errors = result.curve[column], result.curve[f"{column}_se"]
    if score == "predictive":
        values = values - values.max()
    else:
        errors = 2 * errors
    figure = new_figure(SMOOTHING, _AXES[score], height=270)
    figure.add_trace(band(values.index, values - errors, values + errors, ACCENT, _BANDS[score]))
    figure.data[0].showlegend = False
    figure.add_scatter(
        x=values.index,
        y=values,
        mode="lines+markers",
        line_color=ACCENT,
        showlegend=False,
        hovertemplate="λ = %{x}<br>%{y:,.1f}<extra></extra>",
    )
    chosen = result.run.chosen_lam
    figure.add_scatter(
        x=[chosen],
        y=[values.loc[chosen]],
        name=f"{'Chosen' if len(values) > 1 else 'Fixed'}: λ = {chosen:g}",
        mode="markers",
        marker={"symbol": "star", "size": 15, "color": HIGHLIGHT},
        hoverinfo="skip",
    )
    if result.lam != chosen:
        figure.add_vline(
            result.lam,
            line={"color": NEUTRAL, "dash": "dot", "width": 2},
            name=f"Shown: λ = {result.lam:g}",
            showlegend=True,
        )
    figure.update_layout(showlegend=True)
    if len(values) == 1:
        figure.update_xaxes(tickvals=[chosen]).update_yaxes(tickvals=[0])
        return Chart(title, figure, "Only one λ was fitted. Fit several to see a curve.")
    select = result.settings.select
    rule = _RULES[score] if score == select else f"The star was chosen by the {SCORES[select]}."
    return Chart(title, figure, f"{_MEANINGS[score]} The band is {_BANDS[score]}. {rule}")
