"""The λ curves."""

from mrf_core.outputs.charts.style import (
    ACCENT,
    Chart,
    band,
    chosen_point,
    new_layout,
    rule,
    scatter,
)
from mrf_core.outputs.text.pattern import has_no_borders
from mrf_core.outputs.text.vocabulary import SCORE_COLUMNS, SCORES, SMOOTHING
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
    layout = new_layout(SMOOTHING, _AXES[score], height=270)
    layout["showlegend"] = True
    lams, chosen = values.index.to_numpy(), result.run.chosen_lam
    traces = [
        band(lams, values - errors, values + errors, ACCENT, _BANDS[score]),
        scatter(
            lams,
            values.to_numpy(),
            "lines+markers",
            line={"color": ACCENT},
            showlegend=False,
            hovertemplate="λ = %{x}<br>%{y:,.1f}<extra></extra>",
        ),
    ]
    select = result.settings.select
    if score == select:
        name = f"{'Chosen' if len(lams) > 1 else 'Fixed'}: λ = {chosen:g}"
        traces.append(chosen_point(chosen, values.loc[chosen], name))
    if result.lam != chosen:
        shown = {"name": f"Shown: λ = {result.lam:g}", "showlegend": True}
        layout["shapes"].append(rule("x", result.lam, "dot", 2) | shown)
    if len(values) == 1:
        layout["xaxis"]["tickvals"], layout["yaxis"]["tickvals"] = [chosen], [0]
        return Chart(title, traces, layout, "Only one λ was fitted. Fit several to see a curve.")
    star = _RULES[score] if score == select else f"It is the {SCORES[select]} that chose λ."
    caption = f"{_MEANINGS[score]} The band is {_BANDS[score]}. {star}"
    if score == "marginal" and (borderless := result.run.one_cluster):
        none = "no other borders" if result.dataset.sides is not None else "no borders"
        is_low = borderless.log_marginal < values.median()  # the curve starts low, and ends high
        words = {"text": none.capitalize() + ", at most" * borderless.at_most, "font": {"size": 11}}
        words |= {"textposition": "middle" if is_low else "start"}
        words |= {"xanchor": "left", "yanchor": "bottom" if is_low else "top"}
        layout["shapes"].append(rule("y", borderless.log_marginal, "dash") | {"label": words})
        caption += (
            f" A map with {none} scores no higher than the dashed line."
            if borderless.at_most
            else f" The dashed line is the score of a map with {none}."
        )
    if has_no_borders(result):
        caption += " λ acts only on borders that the search finds, so it means little here."
    return Chart(title, traces, layout, caption)
