"""The data frames in R's files. Nothing else in them is converted, and no code is ever run."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs import limits
from mrf_core.inputs.columns import unique_names
from mrf_core.inputs.tables.decoding import guess_encoding
from mrf_core.inputs.tables.formats.columns import DAY, Columns, moments
from mrf_core.inputs.wording import WARNING, Notes, listing, quoted

Node = Any  # an object of rdata's parser

_START = re.compile(rb"(RD[XAB][23]\r?\n)?([XB]\n[\x00\x02\x03]|A\r?\n[23]\r?\n\d{5,6}\r?\n)")
_MARKED = {8: "utf-8", 4: "latin-1"}  # the flags of a text
_FEWEST_COLUMNS = 3  # a region, a time and a value


def is_r_data(data: bytes) -> bool:
    return bool(_START.match(data[:40]))


def read_r_data(data: bytes, encoding: str | None, notes: Notes) -> dict[str, Columns]:
    """The data frames by name."""
    parsed = _parsed(data)
    native = parsed.extra.encoding or ""
    is_stated = re.match(r"(?i)cp|iso|latin|euc|gb|big5|koi|s(hift.?)?jis", native)
    reader = _FrameReader(encoding or (native if is_stated else None), notes)
    frames = {
        name: Columns(reader.frame(node))
        for name, node in [("table", parsed.object), *reader.members(parsed.object)]
        if "data.frame" in reader.attribute(node, "class")
    }
    if not frames:
        raise InputError(
            "It is an R data file that holds no data frame.",
            'In R, save one: saveRDS(as.data.frame(x), "table.rds").',
        )
    return frames


def _parsed(data: bytes) -> Any:
    from rdata import parser

    lengths: list[int] = []

    def bounded(expand: Callable[[Node], Any]) -> Callable[[Node], Any]:
        def sequence(state: Node) -> Any:
            """R saves 1:n as three numbers, however large n is."""
            length, start, step = state.value
            lengths.append(int(length))
            limits.check_table_size(lengths[-1], _FEWEST_COLUMNS)
            limits.check_table_size(sum(lengths), 1)
            kind, first = expand(replace(state, value=[1, start, step]))
            return kind, first + int(step) * np.arange(lengths[-1], dtype=first.dtype)

        return sequence

    compact = {
        name: bounded(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the bytes have no file name
        try:
            return parser.parse_data(data, altrep_constructor_dict=compact)
        except NotImplementedError as error:
            if "RAW" not in str(error):
                raise
            raise InputError(
                "It holds R's raw bytes, which are not read.",
                "In R, save the data frame alone, without any column of type raw.",
            ) from None


class _FrameReader:
    def __init__(self, encoding: str | None, notes: Notes) -> None:
        self._encoding, self._notes = encoding, notes  # of text that is not marked with its own

    def members(self, node: Node) -> Iterator[tuple[str, Node]]:
        """Of a list, or of the chain of pairs that holds a workspace or attributes."""
        if node and node.info.type.name == "VEC":
            names = self.attribute(node, "names") or [""] * len(node.value)
            names = [name or f"column {at + 1}" for at, name in enumerate(names)]
            yield from zip(unique_names(names), node.value, strict=True)
        while node and node.info.type.name == "LIST":
            if node.tag:
                yield (
                    self._texts([(node.tag.referenced_object or node.tag).value])[0],
                    node.value[0],
                )
            node = node.value[1]

    def attribute(self, node: Node, name: str) -> list[Any]:
        found = dict(self.members(node.attributes)).get(name)
        values = None if found is None else self._values(found)
        return [] if values is None else values.tolist()

    def frame(self, node: Node) -> pd.DataFrame:
        columns = {name: self._column(name, item) for name, item in self.members(node)}
        if others := [name for name, column in columns.items() if column is None]:
            self._notes.append(f"Left out the columns of lists or matrices: {listing(others)}.")
        kept = {name: column for name, column in columns.items() if column is not None}
        limits.check_table_size(max(map(len, kept.values()), default=0), len(kept))
        frame, names = pd.DataFrame(kept), self.attribute(node, "row.names")
        if any(isinstance(name, str) and not name.isdigit() for name in names):
            frame.index = pd.Index(names, name="row name")
        return frame

    def _texts(self, nodes: list[Node]) -> list[Any]:
        marks = [_MARKED.get(node.info.gp & 12) for node in nodes]
        bare = b" ".join(n.value or b"" for n, mark in zip(nodes, marks, strict=True) if not mark)
        native = self._encoding or guess_encoding(bare, self._notes)
        return [
            None if node.value is None else node.value.decode(mark or native, "replace")
            for node, mark in zip(nodes, marks, strict=True)
        ]

    def _values(self, node: Node) -> pd.Series | None:
        if node.info.type.name == "STR":
            return pd.Series(self._texts(node.value), dtype="str")
        if node.info.type.name not in ("LGL", "INT", "REAL", "CPLX"):
            return None
        return pd.Series(np.ma.getdata(node.value)).mask(np.ma.getmaskarray(node.value))

    def _column(self, name: str, node: Node) -> pd.Series | None:
        values, classes = self._values(node), self.attribute(node, "class")
        if values is None or np.prod(self.attribute(node, "dim")[1:]) != 1:
            return None
        if "factor" in classes:
            return values.map(dict(enumerate(self.attribute(node, "levels"), 1))).astype("str")
        if "integer64" in classes:  # the bits of a whole number, kept in a double
            whole = pd.Series(values.to_numpy().view(np.int64))
            return whole.mask(whole == np.iinfo(np.int64).min)
        if "Date" in classes:
            return moments(np.floor(values) * DAY, "1970")
        if "POSIXct" in classes:
            return self._local(name, moments(values, "1970"), self.attribute(node, "tzone"))
        if step := next((s for c, s in (("yearmon", "M"), ("yearqtr", "Q")) if c in classes), None):
            months = ((values - 1970) * 12).round().to_numpy().astype("timedelta64[M]")
            return pd.Series(months + np.datetime64("1970-01")).dt.to_period(step).astype("str")
        if span := self.attribute(node, "na_range"):  # SPSS's missing values, as haven keeps them
            values = values.mask(values.between(*span))
        return values.mask(values.isin(self.attribute(node, "na_values")))

    def _local(self, name: str, times: pd.Series, zone: list[str]) -> pd.Series:
        """R counts in UTC, and records no zone for times in the computer's own."""
        with suppress(LookupError, ValueError):
            if zone[0]:
                return times.dt.tz_localize("UTC").dt.tz_convert(zone[0]).dt.tz_localize(None)
        known = times.dropna()
        if (known == known.dt.normalize()).all():
            return times
        days = (times + pd.Timedelta(hours=13)).dt.normalize()  # zones run from -11 to +13 hours
        offsets = (days - times).dropna()
        if offsets.max() - offsets.min() <= pd.Timedelta(hours=1) and (
            days.nunique() == times.nunique()  # or they are hours of one day
        ):
            self._notes.append(
                f"{quoted(name)} has no time zone. Its times were taken as local midnights: "
                f"{known.iloc[0]} UTC is {days.dropna().iloc[0].date()}."
            )
            return days
        self._notes.append(
            f"{WARNING}{quoted(name)} has no time zone, so its times were read as UTC. To keep "
            "the local dates, save the column with as.Date(format(x)) in R."
        )
        return times
