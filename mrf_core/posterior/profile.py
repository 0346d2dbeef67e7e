"""Who is in each cluster: other variables' means, with each region counted by its membership."""

import numpy as np
import pandas as pd


def profile(values: pd.DataFrame, membership: pd.DataFrame) -> pd.DataFrame:
    """A row for each column of `values`, and a column for each of `membership`'s.

    Both are by region. A region with no value is left out of that row.
    """
    numbers, weights = values.to_numpy(float), membership.to_numpy(float)
    totals = np.isfinite(numbers).T @ weights
    means = np.nan_to_num(numbers).T @ weights / np.where(totals > 0, totals, np.nan)
    return pd.DataFrame(means, pd.Index(values.columns, name="variable"), membership.columns)


def separation(values: pd.DataFrame, membership: pd.DataFrame) -> float:
    """The share of the variance of the ranks, or of the categories, that lies between clusters."""
    ranks = values.rank()
    ranks -= ranks.mean()
    sizes = ranks.notna().to_numpy().T @ membership.to_numpy()
    between = np.nansum(sizes * profile(ranks, membership).to_numpy() ** 2)
    return float(between / (np.nansum(ranks**2) or np.inf))
