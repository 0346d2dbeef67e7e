"""A border seen from the side, and its step over time."""

import numpy as np

from mrf_core.outputs.charts import style
from mrf_core.outputs.charts.style import ACCENT, HIGHLIGHT, Chart, new_layout, rule, scatter
from mrf_core.outputs.text import borders, rates
from mrf_core.outputs.text.numbers import interval
from mrf_core.outputs.text.vocabulary import shapes_of
from mrf_core.posterior.view import View


def distance_chart(result: View) -> Chart | None:
    """At the named line, or else at the main border found. A path has no one value to plot."""
    from scipy.spatial import KDTree

    dataset = result.dataset
    if dataset.sides is not None:
        row = borders.main_steps(result).iloc[0]
        key, names = row["coefficient"], [row["against"], row["side"]]
        ends = result.findings.pairs[row.name % len(result.findings.pairs)].ends
    elif stretch := borders.main_stretch(result):
        key, ends = result.verdicts.index[stretch.term], stretch.ends
        names = ["Lower side", "Higher side"]
    else:
        return None
    if (centres := dataset.centres) is None or key == "path":
        return None
    distance = KDTree(centres[ends].mean(axis=1)).query(centres)[0]
    nearer = np.argmin([KDTree(centres[end]).query(centres)[0] for end in ends.T], axis=0)
    sides = np.array(names)[nearer] if dataset.sides is None else dataset.sides.to_numpy()
    what, values = borders.quantity(result, key), rates.as_slope(result, result.regions[key])
    if key == result.coefficient_names[0]:
        what, values = rates.response(result), rates.as_level(result, result.region_levels)
    unit = " (km)" * (shapes_of(result).crs is not None)
    layout = new_layout(f"Distance from the line{unit}", what.removeprefix("the "))
    layout["shapes"].append(rule("x", 0, "dot"))
    traces = [
        scatter(
            sign * distance[sides == name],
            values[sides == name],
            "markers",
            name=style.short_title(name),
            marker={"color": colour, "size": 6, "opacity": 0.7},
            text=list(map(style.plotly_text, np.array(dataset.names)[sides == name])),
            hovertemplate="%{text}: %{y:.4g}<extra></extra>",
        )
        for name, sign, colour in zip(names, (-1, 1), (ACCENT, HIGHLIGHT), strict=True)
    ]
    caption = "Each dot is a region's estimate. A step shows as a jump at 0, and not as a slope."
    return Chart("Across the line", traces, layout, caption)


def step_chart(result: View) -> Chart | None:
    if result.steps_by_time.empty:
        return None
    dataset, row = result.dataset, borders.main_steps(result).iloc[0]
    steps = borders.rows_like(result, row)[1]
    times = dataset.times[[dataset.time_labels.index(time) for time in steps["time"]]]
    values, ratio = rates.as_slope(result, steps[borders.STEP].T), result.settings.outcome.ratio
    layout = new_layout("", f"{'Factor' if ratio else 'Step'} in {rates.subject(result)}")
    layout["xaxis"] |= style.time_axis(dataset)
    layout |= {"showlegend": False, "shapes": [rule("y", float(rates.as_slope(result, 0)))]}
    texts = {"text": list(map(interval, *values)), "hovertemplate": "%{text}<extra></extra>"}
    traces = [
        style.band(times, values[1], values[2], ACCENT, "95% interval"),
        scatter(times, values[0], "lines+markers", line={"color": ACCENT}, **texts),
    ]
    caption = (
        f"The step {borders.crossing(result, row)} at each time, with its 95% interval: net of "
        "smooth change, but not of any covariate."
    )
    return Chart("The step over time", traces, layout, caption)
