"""Parquet files."""

import io

import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs import limits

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
