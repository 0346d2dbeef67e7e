"""What the formats that name and type their own columns have in common."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

DAY = 86_400  # seconds


@dataclass(frozen=True, eq=False)
class Columns:
    """A table whose format names its columns, so that no header is to be found."""

    frame: pd.DataFrame
    aliases: dict[str, str] = field(default_factory=dict)
    time: str | None = None
    is_text: bool = False  # whether its numbers are still to be read


def moments(seconds: ArrayLike, origin: str) -> pd.Series:
    """What is infinite, or outside the years that Python knows, is missing."""
    start, since = np.datetime64(origin, "s"), np.asarray(seconds, float).round()
    first, last = ((np.datetime64(year, "s") - start).astype(float) for year in ("0001", "10000"))
    since = np.where((first <= since) & (since < last), since, np.nan)
    return pd.Series(start + since.astype("timedelta64[s]"))
