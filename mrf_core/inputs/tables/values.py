"""Deciding which columns of text are numbers."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from mrf_core.inputs.columns import sounds_like_place, sounds_like_time
from mrf_core.inputs.numbers import NumberText, Tally, is_missing_mark, is_number, number_text
from mrf_core.inputs.tables.options import ReadOptions
from mrf_core.inputs.time.periods import YEAR
from mrf_core.inputs.wording import Notes, counted, listing, quoted

FLAG_CELL = r"[A-Za-z*]{0,3}"

_SAMPLE = 200


def mostly_numbers(column: pd.Series) -> bool:
    """Judged on a sample, in which missing marks do not count."""
    if column.dtype.kind in "iuf":
        return True
    filled = column[column.notna() & (column != "")]
    cells = filled.iloc[:: max(1, len(filled) // _SAMPLE)].astype("str").tolist()
    real = [cell for cell in cells if not is_missing_mark(cell)]
    return 2 * sum(map(is_number, real)) >= len(real)


def with_numbers(
    frame: pd.DataFrame,
    measures: Collection[str],
    options: ReadOptions,
    separator: str | None,
    notes: Notes,
) -> pd.DataFrame:
    """`measures` are known to be numbers. Codes with leading zeros stay text."""
    texts = {
        name: NumberText(column, options.missing)
        for name, column in frame.items()
        if name in measures or mostly_numbers(column)
    }
    texts = {
        name: text for name, text in texts.items() if name in measures or not _is_labels(name, text)
    }
    evidence = {mark for text in texts.values() for mark in text.evidence}
    columns = {name: column.replace("", None) for name, column in frame.items()}
    tally = Tally()
    for name, text in texts.items():
        decimal = options.decimal or text.decimal_mark(name, evidence, separator, notes)
        if not text.unreadable.any():
            columns[name] = _narrowed(text.values(name, decimal, tally))
            continue
        words = frame[name][text.unreadable]
        if not (sounds_like_place(name) or sounds_like_time(name)):
            notes.append(
                f"{quoted(name)} has text among its numbers, in {counted(len(words), 'cell')}: "
                f"{listing(words.unique(), 3)}."
            )
        if text.is_respelled or options.missing:
            values = pd.Series(text.values(name, decimal, tally))
            columns[name] = (
                values.map(number_text, na_action="ignore")
                .astype("str")
                .mask(text.unreadable, words)
            )
    if options.decimal is None and "," in evidence:
        notes.append("Numbers were read with a decimal comma.")
    notes += tally.notes()
    return pd.DataFrame(columns)


def _is_labels(name: str, text: NumberText) -> bool:
    if not text.number_count:
        return bool((text.cells != "").any())
    is_key = sounds_like_place(name) or sounds_like_time(name)
    if is_key and text.cells.str.fullmatch(r"[0-9]{1,2}\.[0-9]{1,2}").all():
        return text.cells.astype(float).nunique() < len(text.cells)  # 1.1 and 1.10
    if text.cells.str.fullmatch(rf"{YEAR}\.(1[0-2]|[1-9])|0?[1-9]\.{YEAR}|1[0-2]\.{YEAR}").all():
        # As numbers, 2020.10 would become January, and 1.2020 would lose its year.
        return bool(text.cells.str.endswith("0").any())
    return text.looks_like_codes


def _narrowed(values: np.ndarray) -> np.ndarray:
    is_whole = (
        np.isfinite(values).all() and (values % 1 == 0).all() and (np.abs(values) < 2**53).all()
    )
    return values.astype(np.int64) if is_whole else values
