"""A sheet or text file as rows of text, before any of them is taken for a header."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mrf_core.caching import cached
from mrf_core.inputs.limits import check_table_size

Rows = NDArray[np.intp]

_CHUNK_ROWS = 2_000
_CLEANING = (
    (r"[\x00\x1a\x{200b}\x{feff}]|\x1b\[[0-9;]*m", ""),
    (r"[\t\r\n\x{a0}\x{202f}]+", " "),
)


class Grid:
    """Rows may differ in length. The cells lie end to end in one Arrow array, to save memory."""

    def __init__(self, rows: Iterable[list[str]], separator: str | None = None) -> None:
        self.separator = separator  # None in a workbook
        rows, chunks = iter(rows), []
        lengths: list[int] = []
        width = 0
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            lengths += map(len, chunk)
            width = max(width, *lengths[-len(chunk) :])
            check_table_size(len(lengths), width)
            chunks.append(_cleaned(pa.array(chunk, pa.list_(pa.large_string())).flatten()))
        self.width = width
        self.lengths = np.array(lengths, np.int64)
        self._starts = np.concatenate([[0], np.cumsum(self.lengths)])
        self._cells = pa.concat_arrays([*chunks, pa.array([""], pa.large_string())])

    def __len__(self) -> int:
        return len(self.lengths)

    @cached
    def filled(self) -> NDArray[np.bool_]:
        """Rows by columns."""
        filled = np.zeros((len(self), self.width), bool)
        has_text = pc.not_equal(self._cells[:-1], "").to_numpy(zero_copy_only=False)
        filled[np.arange(self.width) < self.lengths[:, None]] = has_text
        return filled

    @cached
    def counts(self) -> NDArray[np.intp]:
        """How many cells of each row hold something."""
        return self.filled.sum(axis=1)

    @cached
    def first_column(self) -> int:
        """The first that holds anything."""
        return int(self.filled.any(axis=0).argmax())

    def first_cell(self, index: int) -> str:
        return next(filter(None, self.row(index)), "")

    def row(self, index: int) -> list[str]:
        cells = self._cells[self._starts[index] : self._starts[index + 1]].to_pylist()
        return cells + [""] * (self.width - len(cells))

    def column(self, index: int, rows: Rows) -> pd.Series:
        positions = np.where(
            index < self.lengths[rows], self._starts[rows] + index, len(self._cells) - 1
        )
        return pd.Series(self._cells.take(positions), dtype="str")


def _cleaned(cells: pa.Array) -> pa.Array:
    if not pc.all(pc.ascii_is_printable(cells)).as_py():
        for pattern, replacement in _CLEANING:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return pc.utf8_trim_whitespace(cells)
