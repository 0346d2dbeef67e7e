"""Each region's rate with its interval, in order."""

import numpy as np

from mrf_core.outputs.charts import style
from mrf_core.outputs.ranking import RANKING_TITLE, ranking_of
from mrf_core.outputs.text.numbers import interval
from mrf_core.posterior.view import View


def ranked_regions(result: View) -> style.Chart | None:
    if not result.settings.outcome.smoothed:
        return None
    ranking = ranking_of(result)
    layout = style.new_layout("Rank", ranking.unit)
    layout["shapes"].append(style.rule("y", ranking.overall, "dot"))
    pairs = zip(ranking.names, map(interval, *ranking.values), strict=True)
    dots = style.scatter(
        1 + np.arange(len(ranking.names)),
        ranking.values[0],
        "markers",
        marker={"size": 6, "color": np.take(style.SIDES, ranking.sides)},
        error_y=style.error_bars(*ranking.values) | {"width": 0, "thickness": 1},
        text=[style.plotly_text(f"{name}: {rate}") for name, rate in pairs],
        hovertemplate="%{text}<extra></extra>",
    )
    return style.Chart(RANKING_TITLE, [dots], layout, ranking.caption)
