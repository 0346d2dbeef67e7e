"""Finds rows in a table of any length."""

import numpy as np
import pandas as pd


def matching_rows(table: pd.DataFrame, wanted: str) -> pd.DataFrame:
    """Those that have each of the words in some cell, in any case."""
    for word in wanted.split():
        found = np.zeros(len(table), bool)
        for _, column in table.select_dtypes(exclude="geometry").items():
            found |= column.astype("str").str.contains(word, case=False, regex=False).to_numpy(bool)
        table = table[found]
    return table
