"""The event study: effects by time since a policy began."""

import numpy as np

from mrf_core.outputs.charts.style import (
    ACCENT,
    HIGHLIGHT,
    Chart,
    error_bars,
    new_layout,
    rule,
    scatter,
)
from mrf_core.outputs.text.events import ESTIMATORS, event_caption, time_titles
from mrf_core.outputs.text.numbers import interval
from mrf_core.outputs.text.rates import as_slope, subject
from mrf_core.posterior.view import View
from mrf_core.validation.events import event_study

_LOOKS = ((-0.1, ACCENT, "circle"), (0.1, HIGHLIGHT, "diamond"))


def event_chart(result: View) -> Chart | None:
    if not (study := event_study(result)):
        return None
    ratio, times = result.settings.outcome.ratio, study.table.index.to_numpy()
    effect = ratio.noun.capitalize() if ratio else f"Effect on {subject(result)}"
    layout = new_layout("Time since the start", effect, height=380)
    layout["showlegend"] = True
    layout["xaxis"] |= {"tickvals": times, "ticktext": time_titles(study)}
    layout["shapes"] += [rule("y", float(as_slope(result, np.zeros(1))[0])), rule("x", -0.5, "dot")]
    traces = []
    for (title, names), (shift, colour, symbol) in zip(ESTIMATORS.items(), _LOOKS, strict=True):
        values = as_slope(result, study.table[names].T)
        traces.append(
            scatter(
                times + shift,
                values[0],
                "markers",
                name=title,
                marker={"size": 9, "color": colour, "symbol": symbol},
                error_y=error_bars(*values) | {"color": colour, "width": 0},
                text=list(map(interval, *values)),
                hovertemplate="%{text}<extra></extra>",
            )
        )
    return Chart(f"Event study of {study.policy}", traces, layout, event_caption(result))
