"""Text to numbers: decimal and thousands marks, signs, flags and missing marks.

Each cell is read by its own spelling. Only a cell such as 1.234 or 1,234 needs more: the rest
of its column decides, then the rest of the table.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.caching import cached
from mrf_core.errors import ForCode, InputError, Message, Option
from mrf_core.inputs.wording import WARNING, Notes, about, counted, first_few, quoted

_MISSING = (
    r"(?i:n[./ ]?[ad]\.?|nan|nat|null|none|missing|suppressed|not (?:available|applicable)"
    r"|no data|unreliable|confidential"
    r"|k\. ?a\.|s/?[od]|n\.?[scr]\.?|#[a-z/0!?]{2,12}|<na>|[xsdncfz])"
    r"|[-‐–—−―.…:*/?_#·•!~]{1,6}|:\s?@?[a-zA-Z]{1,3}|\([A-Za-z*.\-/]{1,3}\)|\[[A-Za-z*]{1,3}\]"
)
# No k, m, t, B or bn: they scale a number, so dropping them would change it.
_FLAG = (
    r"\s?(?:[*†‡#¹²³⁴⁵⁶⁷⁸⁹⁰⁾]{1,3}|\([A-Za-z*]{1,2}\)|\[(?:[A-Za-z]{1,2}|note \d+|\d)\]"
    r"|[abcdefiprsuvz]|[bcde][defipu]{1,2}|pu)|\s(?:[ACDEFPRnx]|\d[)/]|\(\d\))"
)
_CURRENCY = r"(?:US\$|R\$|[$€£¥₹₩])"
_BOUND = r"[-+]?[0-9][0-9.,]{0,20}%?"
_MARGIN = rf"(?:±|\+/-)\s?{_BOUND}"
_INTERVAL = (
    rf"\s?(?:{_MARGIN}|[(\[](?:{_MARGIN}|[0-9]*[.,][0-9]+%?"
    rf"|(?:9[059]% ?[CU]I[:,]? ?)?{_BOUND}(?:[,;] |\s?(?:-|to|;)\s?|,){_BOUND})[)\]])"
)
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])?(?:{_CURRENCY}\s?)?(?P<inner_sign>-)?"
    r"(?P<digits>[0-9](?:[0-9.,' ]{0,40}[0-9])?|[.,][0-9]+)(?P<exponent>[eE][-+]?[0-9]{1,3})?"
    rf"(?P<unit>\s?(?:%|‰|{_CURRENCY}))?(?(open)\)|(?P<last_sign>-)?)(?P<flag>{_FLAG})?"
    rf"(?P<interval>{_INTERVAL})?"
)
_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_LOOKS_GROUPED = r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}"
_SPELLINGS = {
    decimal: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<mark>[{group}' ])(?:[0-9]{{3}}(?P=mark))*[0-9]{{3}}"
        rf"{lakhs})(?:[{decimal}][0-9]+)?"
    )
    for decimal, group, lakhs in (
        (".", ",", r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"),
        (",", ".", ""),
    )
}
_TO_ASCII = str.maketrans(
    "０１２３４５６７８９．，－＋％＊−–‐’\u00a0\u202f\u2009\u3000٠١٢٣٤٥٦٧٨٩",
    "0123456789.,-+%*---'    0123456789",
)
_MISSING_MARK = re.compile(_MISSING)
_DASHES = (
    "Dashes were read as missing, among whole numbers with no 0: {}. Many offices write a dash "
    "for zero. If this one does, replace them with 0."
)


@dataclass
class Tally:
    """What reading a table's numbers came across."""

    marks: Counter[str] = field(default_factory=Counter)
    flags: Counter[str] = field(default_factory=Counter)
    units: Counter[str] = field(default_factory=Counter)
    negatives: Counter[str] = field(default_factory=Counter)  # those with no leading minus
    intervals: Counter[str] = field(default_factory=Counter)
    dashes: Counter[str] = field(default_factory=Counter)  # by column of counts that has no 0

    def notes(self) -> Notes:
        doubt = (
            " If the brackets or the dash mean something else, such as a footnote or 'or less', "
            "correct these cells or give them as missing marks."
        )
        sentences = (
            (WARNING + "Read as negative: {}." + doubt, self.negatives),
            (WARNING + _DASHES, self.dashes),
            ("Read as missing: {}.", self.marks),
            ("Numbers were kept without their flags: {}.", self.flags),
            ("Numbers were kept as written, without the sign: {}.", self.units),
        )
        notes = [text.format(_with_counts(counts)) for text, counts in sentences if counts]
        if self.intervals:
            notes.append(
                f"Estimates were kept without their intervals or errors, in "
                f"{counted(self.intervals.total(), 'cell')} such as {quoted(min(self.intervals))}."
            )
        return notes


def is_missing_mark(text: str) -> bool:
    return bool(_MISSING_MARK.fullmatch(text.translate(_TO_ASCII)))


def is_number(text: str) -> bool:
    return _read_cell(text) is not None


class NumberText:
    """A column of text, with each distinct cell read under both decimal marks."""

    def __init__(self, column: pd.Series, missing: Collection[str] = ()) -> None:
        self._codes, distinct = pd.factorize(column.fillna(""))
        self.cells = pd.Series(distinct, dtype="str")
        self._counts = np.bincount(self._codes, minlength=len(distinct))
        self._flags: dict[int, str] = {}
        self._units: dict[int, str] = {}
        self._negatives: dict[int, str] = {}
        self._intervals: dict[int, str] = {}
        self._plain = self.cells.str.fullmatch(_PLAIN).to_numpy(bool)
        self._absent = self.cells.isin(["", *missing]).to_numpy(bool, copy=True)
        self._dashes = self.cells.str.fullmatch("[-‐–—−―－]").to_numpy(bool) & ~self._absent
        self._readings = {mark: np.full(len(distinct), np.nan) for mark in ".,"}
        self._read_plain_cells()
        self._read_other_cells()
        for reading in self._readings.values():
            self._absent |= np.isin(reading, [float(m) for m in missing if re.fullmatch(_PLAIN, m)])
            reading[self._absent] = np.nan

    @cached
    def _is_number(self) -> NDArray[np.bool_]:
        return ~(np.isnan(self._readings["."]) & np.isnan(self._readings[","]))

    @cached
    def _ambiguous(self) -> NDArray[np.bool_]:
        point, comma = self._readings["."], self._readings[","]
        return ~np.isnan(point) & ~np.isnan(comma) & (point != comma)

    @cached
    def unreadable(self) -> NDArray[np.bool_]:
        """By row: neither a number nor a missing mark."""
        return (~self._is_number & ~self._absent)[self._codes]

    @property
    def number_count(self) -> int:
        return int(self._counts[self._is_number].sum())

    @cached
    def evidence(self) -> set[str]:
        """The decimal marks that some cell of this column can only be read with."""
        return {
            mark
            for mark, other in (".,", ",.")
            if (~np.isnan(self._readings[mark]) & np.isnan(self._readings[other])).any()
        }

    @property
    def looks_like_codes(self) -> bool:
        """Leading zeros, more digits than a float holds, or 1a and 1b: to be kept as text."""
        if self.cells.str.fullmatch(r"0[0-9]+(\.0+|\.[0-9]{3})?|[0-9]{16,}").any():
            return True
        lettered = self.cells.str.fullmatch(r"[0-9]+([a-z]+|[A-Z][0-9]+)").any()
        return bool(lettered and not self.cells.str.contains(r"[.,]").any())

    @property
    def is_respelled(self) -> bool:
        """Whether plain reading of this text would differ from the numbers."""
        return bool(self._ambiguous.any() or "," in self.evidence)

    def decimal_mark(
        self, name: str, elsewhere: set[str], separator: str | None, notes: Notes
    ) -> str:
        """`elsewhere` is the rest of the table's evidence; `separator` is None in a workbook."""
        usual = None if separator == ";" else "."
        if len(self.evidence) == 1 or not self._ambiguous.any():
            return min(self.evidence, default=".")
        example = self.cells[self._ambiguous].iloc[0]
        written, other = ".," if "." in example else ",."
        grouped = self._has_small_whole_numbers()

        def doubt(reading: str, rival: str, mark: str) -> str:
            start = f"{WARNING}In {quoted(name)}, {example} was read with {reading}."
            return Message(f"{start} If it is a {rival} mark, set ", Option("decimal", mark), ".")

        if not self.evidence and len(elsewhere) == 1 and not (grouped and written in elsewhere):
            if not (written in elsewhere and self._runs_on_in_thousands()):
                return min(elsewhere)
            notes.append(doubt("a decimal mark, as in other columns", "thousands", other))
            return written
        if not self.evidence and grouped and usual != written:
            notes.append(f"In {quoted(name)}, {example} was read with a thousands mark.")
            return other
        if not self.evidence and usual and not grouped:
            if written != usual:
                notes.append(doubt("a thousands mark", "decimal", written))
            elif separator != "," or self._runs_on_in_thousands():
                notes.append(doubt("a decimal point", "thousands", ","))
            return usual
        raise InputError(
            f"In column {quoted(name)}, {quoted(example)} may be a number with three decimals or "
            "with a thousands mark, and the table does not show which.",
            Message("Set ", Option("decimal"), " to '.' or ','."),
        )

    def values(self, name: str, decimal: str, tally: Tally) -> NDArray[np.float64]:
        """By row; NaN where missing or unreadable."""
        for position in np.flatnonzero(self._absent).tolist():
            if mark := self.cells.iat[position]:
                tally.marks[mark] += int(self._counts[position])
        for found, counts in (
            (self._flags, tally.flags),
            (self._units, tally.units),
            (self._negatives, tally.negatives),
            (self._intervals, tally.intervals),
        ):
            for position, text in found.items():
                counts[text] += int(self._counts[position])
        chosen, other = self._readings[decimal], self._readings["," if decimal == "." else "."]
        values = np.where(np.isnan(chosen), other, chosen)
        numbers, dashes = values[self._is_number], self._counts[self._dashes].sum()
        if dashes and len(numbers) and numbers.all() and (numbers % 1 == 0).mean() >= 0.5:
            tally.dashes[name] = int(dashes)
        return values[self._codes]

    def _read_plain_cells(self) -> None:
        cells = self.cells[self._plain]
        point = cells.str.removeprefix("+").astype("double[pyarrow]").to_numpy(float)
        comma = np.where(cells.str.contains(".", regex=False), np.nan, point)
        grouped = cells.str.fullmatch(_LOOKS_GROUPED).to_numpy(bool)
        comma[grouped] = np.round(point[grouped] * 1000)
        self._readings["."][self._plain], self._readings[","][self._plain] = point, comma

    def _read_other_cells(self) -> None:
        positions = np.flatnonzero(~self._plain & ~self._absent).tolist()
        for position, text in zip(positions, self.cells.iloc[positions].tolist(), strict=True):
            if (cell := _read_cell(text)) is None:
                self._absent[position] = is_missing_mark(text)
                continue
            self._readings["."][position], self._readings[","][position], match = cell
            if match["flag"]:
                self._flags[position] = match["flag"].strip()
            if match["unit"]:
                self._units[position] = match["unit"].strip()
            if match["open"] or match["last_sign"]:
                self._negatives[position] = text
            if match["interval"]:
                self._intervals[position] = text

    def _runs_on_in_thousands(self) -> bool:
        """998, 999, 1.003: the whole numbers lie nearer to 1003 than to 1.003."""
        whole = np.abs(self._readings["."][self._is_number & ~self._ambiguous])
        small = np.abs([reading[self._ambiguous] for reading in self._readings.values()]).min(
            axis=0
        )
        whole = whole[whole > 0]
        return bool(len(whole) and np.median(whole) > 1000**0.5 * np.median(small))

    def _has_small_whole_numbers(self) -> bool:
        """987 among 1.230 and 12.345: no way of writing decimals gives that."""
        ambiguous = self.cells[self._ambiguous]
        whole = self.cells.str.fullmatch(r"-?[1-9][0-9]{0,2}").any()
        return bool(whole and (len(ambiguous) >= 40 or ambiguous.str.endswith("0").any()))


def _read_cell(text: str) -> tuple[float, float, re.Match[str]] | None:
    """The value with a decimal point and with a decimal comma (NaN if impossible); its parts."""
    match = _DRESSED.fullmatch(text if text.isascii() else text.translate(_TO_ASCII))
    if match is None:
        return None
    negative = match["open"] or match["inner_sign"] or match["last_sign"] or match["sign"] == "-"
    point, comma = (_spelled(match["digits"], match["exponent"] or "", mark) for mark in ".,")
    if point != point and comma != comma:
        return None
    sign = -1 if negative else 1
    return sign * point, sign * comma, match


def _spelled(digits: str, exponent: str, decimal: str) -> float:
    group = "," if decimal == "." else "."
    if not _SPELLINGS[decimal].fullmatch(digits) or (exponent and group in digits):
        return np.nan
    bare = digits.replace(group, "").replace(" ", "").replace("'", "")
    return float(bare.replace(",", ".") + exponent)


def _with_counts(counts: Counter[str]) -> str:
    items: Iterable[str] = (
        f"{quoted(text)} ({counted(count, 'cell')})" for text, count in counts.most_common()
    )
    return first_few(items, len(counts), 12)


def number_text(value: float) -> str:
    """A spelling that no decimal convention reads as another number."""
    if value.is_integer() and abs(value) < 1e18:
        return str(int(value))
    text = repr(float(value))
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def as_numbers(
    column: pd.Series, name: str, notes: Notes
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Any column's values, and which rows hold something other than a finite number."""
    if column.dtype.kind in "biuf":
        values = column.to_numpy(float, na_value=np.nan)
        unreadable = np.zeros(len(values), bool)
    else:
        cells = column.astype(object).map(_cell_text, na_action="ignore").astype("str")
        text, tally = NumberText(cells), Tally()
        values = text.values(name, _own_decimal_mark(text, name, notes), tally)
        unreadable = text.unreadable
        notes += [about(name, note) for note in tally.notes()]
    unreadable = unreadable | np.isinf(values)
    return np.where(unreadable, np.nan, values), unreadable


def _own_decimal_mark(text: NumberText, name: str, notes: Notes) -> str:
    """A fit has no option for it, so the advice says where that is."""
    where = Message(ForCode(" That is an option of read_panel, which also takes a DataFrame."))
    own_notes: Notes = []
    try:
        mark = text.decimal_mark(name, set(), ",", own_notes)
    except InputError as refusal:
        raise InputError(refusal.message + where) from None
    notes += [note + where if note.startswith(WARNING) else note for note in own_notes]
    return mark


def _cell_text(value: object) -> str:
    is_float = isinstance(value, float | np.floating | bool | np.bool_)
    return number_text(float(value)) if is_float else str(value).strip()  # type: ignore[arg-type]
