"""The clusters compared on columns that the fit need not have used."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mrf_core.inputs.by_region.region_values import Values, own_values
from mrf_core.outputs.text.names import cluster_titles
from mrf_core.outputs.text.numbers import number, percent
from mrf_core.outputs.text.rates import raw, response
from mrf_core.outputs.text.vocabulary import label
from mrf_core.posterior.profile import profile, separation
from mrf_core.posterior.view import View

PROFILE_CAPTION = (
    "Each cluster's mean, or its share of a category. A region counts toward each cluster by its "
    "probability of belonging there. Neighbours are alike in most things, so clusters on a map "
    "differ in much that has nothing to do with them: this describes them, and tests nothing."
)
_SHOWN_AT_FIRST = 10


def shown_values(result: View) -> Values:
    """The data's own columns. A count is given as its rate, or it would only tell of size."""
    values = own_values(result.dataset)
    if result.settings.outcome.smoothed and result.dataset.exposure is not None:
        name = response(result)
        values.pop(result.dataset.y_name, None)
        values[name] = pd.DataFrame({name: raw(result)}, result.dataset.ids)
    return values


def profile_columns(result: View, values: Values | None = None) -> list[str]:
    """Those on which the clusters are farthest apart come first."""
    values, membership = values or shown_values(result), result.membership
    return sorted(values, key=lambda name: -separation(values[name], membership))


def profile_means(result: View, values: Values, columns: Sequence[str]) -> pd.DataFrame:
    """`result.profile` under the names on show, with all regions in a last column."""
    titles = cluster_titles(result)
    groups = result.membership[list(titles)].rename(columns=titles)
    if len(titles) > 1:
        groups.insert(len(titles), "All regions", 1.0, allow_duplicates=True)
    means = profile(pd.concat([values[name] for name in columns], axis=1), groups)
    return means.rename(index=lambda name: label(result, name)).rename_axis("Column")


def profile_table(
    result: View, columns: Sequence[str] | None = None, values: Values | None = None
) -> pd.DataFrame:
    values = values or shown_values(result)
    columns = columns or profile_columns(result, values)[:_SHOWN_AT_FIRST]
    means = profile_means(result, values, columns)
    are_shares = [row != name for name in columns for row in values[name]]
    shares, numbers = means.map(percent), means.map(number)
    return shares.where(np.broadcast_to(np.c_[are_shares], means.shape), numbers.to_numpy())
