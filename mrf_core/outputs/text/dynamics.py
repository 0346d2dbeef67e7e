"""Long-run slopes, and whether residuals move together, as tables and in sentences."""

import numpy as np
import pandas as pd

from mrf_core.outputs.text.names import cluster_titles
from mrf_core.outputs.text.numbers import NOT_AVAILABLE, fixed, interval, number
from mrf_core.outputs.text.vocabulary import BASELINES, bounded, cluster_noun, label, slope_columns
from mrf_core.posterior.view import View
from mrf_core.validation.dependence import FIT, dependence, fit_test
from mrf_core.validation.long_run import long_run

LONG_RUN_CAPTION = (
    "What one more unit comes to if it lasts: the covariate's slopes at all its lags, over 1 less "
    "the slopes on the response's own past. A dash or no interval means that the response may "
    "never settle."
)
DEPENDENCE_CAPTION = (
    "Pesaran's CD is near 0, within about 2, if regions' residuals do not move together. Time "
    "effects and CCE make the correlations cancel, which pulls it below 0 and spoils its p-value: "
    "there, read the correlation between neighbours."
)
_MOST_SLOPES = 3


def long_run_table(result: View) -> pd.DataFrame:
    table, titles = long_run(result), cluster_titles(result)
    columns = {
        label(result, name): list(map(_slope, *bounded(table, name))) for name in table.columns[::3]
    }
    shown = pd.DataFrame(columns, table.index).loc[list(titles)]
    return shown.rename(index=titles).rename_axis(cluster_noun(result).title())


def long_run_sentences(result: View) -> list[str]:
    known = result.clusters[list(slope_columns(result).values())].notna().all(axis=1)
    table, sentences = long_run(result)[known], []
    for name in table.columns[::3][: _MOST_SLOPES * known.any()]:
        values = bounded(table, name)
        known = values[0, np.isfinite(values[0])]
        if not len(known):
            size = "cannot be estimated: the response may not settle"
        elif len(table) == 1:
            size = f"is {_slope(*values[:, 0])}"
        else:
            size = f"runs from {number(known.min())} to {number(known.max())} by cluster"
            size += ", where it can be estimated" * (len(known) < len(table))
        sentences.append(f"The long-run slope on {label(result, name)} {size}.")
    if sentences:
        sentences[0] = f"With the response's own past, slopes are short-run. {sentences[0]}"
    if sentences and result.settings.region_effects:
        sentences.append(
            "Region effects bias the slope on the response's past downward in short panels (this "
            f"has {len(result.dataset.times)} times), so the long run is likely to be understated."
        )
    return sentences


def dependence_table(result: View) -> pd.DataFrame:
    table = dependence(result).dropna(subset="cd").rename(index=BASELINES | {FIT: "This fit"})
    columns = {
        "CD": [fixed(value, 2) for value in table["cd"]],
        "p": list(map(_p_value, table["p"])),
        "Mean correlation": [fixed(value, 2) for value in table["correlation"]],
        "Between neighbours": [fixed(value, 2) for value in table["neighbors"]],
    }
    return pd.DataFrame(columns, table.index.rename("Residuals of"))


def dependence_note(result: View) -> str:
    """For under a regression table."""
    statistic, p, _, neighbours = fit_test(result)
    if np.isnan(statistic):
        return ""
    test = (
        "pulled down by the time effects" if result.settings.time_effects else f"p: {_p_value(p)}"
    )
    near = f", and neighbours' correlate at {fixed(neighbours, 2)}" * bool(np.isfinite(neighbours))
    return f"Our residuals have a Pesaran CD of {fixed(statistic, 2)} ({test}){near}."


def _p_value(p: float) -> str:
    return "under 0.001" if p < 0.001 else fixed(p, 3)


def _slope(estimate: float, low: float, high: float) -> str:
    if np.isnan(estimate):
        return NOT_AVAILABLE
    return f"{number(estimate)} (unbounded)" if np.isnan(low) else interval(estimate, low, high)
