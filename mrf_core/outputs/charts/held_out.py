"""What comes back in data that were left out of the fit."""

from mrf_core.outputs.charts.style import (
    ACCENT,
    NEUTRAL,
    Chart,
    chosen_point,
    error_bars,
    new_layout,
    rule,
    scatter,
    short_title,
)
from mrf_core.outputs.text.numbers import interval
from mrf_core.outputs.text.tables import check_table_caption, check_titles
from mrf_core.outputs.text.vocabulary import bounded, checked, count_of
from mrf_core.posterior.view import View


def kept_curve(result: View) -> Chart | None:
    kept, automatic, shown = result.kept.dropna(), result.auto_clusters, count_of(result)
    if kept.empty or result.settings.spread:  # there the pattern sets the number
        return None
    layout = new_layout("Number of clusters", "Share kept", height=270)
    layout["showlegend"] = True
    layout["xaxis"]["dtick"] = 1 if len(kept) <= 16 else None
    layout["yaxis"] |= {"tickformat": ".0%", "rangemode": "tozero"}
    traces = [
        scatter(
            kept.index.to_numpy(),
            kept.to_numpy(),
            "lines+markers",
            line={"color": ACCENT},
            showlegend=False,
            hovertemplate="%{x}: %{y:.0%}<extra></extra>",
        )
    ]
    if automatic in kept.index:
        traces.append(chosen_point(automatic, kept[automatic], f"Automatic: {automatic}"))
    if shown != automatic and shown in kept.index:
        shown_at = rule("x", shown, "dot", 2)
        layout["shapes"].append(shown_at | {"name": f"Shown: {shown}", "showlegend": True})
    caption = (
        "How much of the real differences between regions each number of clusters keeps. "
        "A sharp bend means distinct kinds; a slow climb, differences by degrees."
    )
    return Chart("What the clusters keep", traces, layout, caption)


def check_chart(result: View) -> Chart | None:
    check = checked(result)
    if check.empty:
        return None
    values, places = bounded(check, "carry"), list(range(len(check)))
    layout = new_layout("Share that comes back", height=130 + 34 * len(check))
    layout["shapes"] += [rule("x", 0), rule("x", 1, "dot")]
    layout["yaxis"] |= {
        "range": [len(check) - 0.5, -0.5],
        "tickvals": places,
        "ticktext": [short_title(title, 36) for title in check_titles(result).values()],
    }
    dots = scatter(
        values[0],
        places,
        "markers",
        marker={
            "size": 11,
            "color": [ACCENT if holds else NEUTRAL for holds in check["holds"]],
            "symbol": ["circle" if holds else "circle-open" for holds in check["holds"]],
        },
        error_x=error_bars(*values),
        text=list(map(interval, *values)),
        hovertemplate="%{text}<extra></extra>",
    )
    return Chart("Held-out check", [dots], layout, check_table_caption(result))
