"""Formats whose columns have their own names and types: Parquet and Stata."""

from __future__ import annotations

import io
import re
import warnings

import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs import limits
from mrf_core.inputs.files import InputFile

PARQUET_START = b"PAR1"


def read_parquet(data: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(data))
    layout = file.metadata
    limits.check_table_size(layout.num_rows, layout.num_columns)
    size = sum(layout.row_group(at).total_byte_size for at in range(layout.num_row_groups))
    if size > limits.MAX_UNPACKED_BYTES:
        raise InputError(
            "It unpacks to more than the limit of "
            f"{limits.MAX_UNPACKED_BYTES // limits.MEGABYTE:,} MB. Keep only the rows and columns "
            "that you need."
        )
    frame = file.read().to_pandas()
    frame.attrs = {}
    return frame


def is_stata(file: InputFile) -> bool:
    return file.data.startswith(b"<stata_dta>") or bool(
        re.match(rb"[f-s][\x01\x02]\x01", file.data)
    )


def read_stata(data: bytes) -> pd.DataFrame:
    """A column whose values all have labels holds the labels, and NAME_code the numbers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
        try:
            labelled = pd.read_stata(io.BytesIO(data))
        except ValueError:  # two values share a label
            labelled = frame
    limits.check_table_size(*frame.shape)
    for name, column in labelled.items():
        if column.dtype == "category" and all(isinstance(c, str) for c in column.cat.categories):
            frame[f"{name}_code"], frame[name] = frame[name], column.astype("str")
        elif frame[name].dtype == "float32":
            # Through text, 63.57 stays 63.57 instead of becoming 63.569999.
            frame[name] = frame[name].to_numpy().astype(str).astype(float)
    return frame
