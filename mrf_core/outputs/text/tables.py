"""Tables for people to read. The exports hold the same values unrounded."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from mrf_core.outputs.text.numbers import interval, number
from mrf_core.outputs.text.vocabulary import parameter_titles

if TYPE_CHECKING:
    from mrf_core.posterior.view import View


def cluster_table(result: View) -> pd.DataFrame:
    """By cluster: its size, and each parameter as text with its 95% interval."""
    clusters = result.clusters
    columns = {
        title: list(map(interval, *(clusters[name + end] for end in ("", "_low", "_high"))))
        for name, title in parameter_titles(result).items()
    }
    table = pd.DataFrame({"Regions": clusters["size"], **columns}, index=clusters.index)
    return table.rename_axis("Cluster")


def cluster_table_caption(result: View) -> str:
    caption = "Estimates in the data's units, with 95% intervals in brackets."
    if result.settings.errors == "iid":
        return caption
    return (
        f"{caption} Errors have a smooth part with variance σ² and a noisy part α times as large; "
        "the larger ℓ is, the longer the smooth part persists."
    )


def diagnostics_table(result: View) -> pd.DataFrame:
    table = result.diagnostics.table
    columns = {
        "R-hat": [number(value, 4) for value in table["rhat"]],
        "Effective draws": [number(value, 1) for value in table["ess"]],
    }
    return pd.DataFrame(columns, index=table.index.rename("Quantity"))
