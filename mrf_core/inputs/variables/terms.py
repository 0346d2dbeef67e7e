"""Variables as users write them, such as lag(log(gdp)) or 100000 * deaths / population."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs.columns import find_column, lookup_column
from mrf_core.inputs.variables.categories import holds_categories
from mrf_core.inputs.wording import quoted

TRANSFORMS = (
    *("log", "logit", "logit_share", "logit_percent", "sqrt", "square", "zscore", "center"),
    *("diff", "growth", "lag", "mean", "category"),
)
LAGGING = ("lag", "diff", "growth")
LEAVES = ("table", "map", "time", "season", "number")
_RANKS = {"=": 0, "+": 1, "-": 1, "*": 2, "/": 2, "^": 3}  # of operators: the loosest first
_CALL = re.compile(r"(\w+)\s*\((.+)\)", re.DOTALL)
_NUMBER = re.compile(r"-?[0-9][0-9_]*(\.[0-9]+)?(e-?[0-9]{1,2})?")
_MOST_MARKS = 40  # operators and opening brackets in one term


@dataclass(frozen=True)
class Term:
    kind: str  # one of LEAVES, a transform or an operator
    parts: tuple[Term, ...] = ()
    value: Any = None  # a leaf's column or number, or the category that "=" asks for

    @property
    def name(self) -> str:
        if self.kind in LEAVES:
            return str(self.value)
        if self.kind == "=":
            return f"{self.parts[0].name}={self.value}"
        if self.kind in TRANSFORMS:
            return f"{self.kind}({', '.join(part.name for part in self.parts)})"
        rank = _RANKS[self.kind]
        left, right = (
            f"({part.name})" if _RANKS.get(part.kind, 9) < least else part.name
            for part, least in zip(self.parts, (rank + (self.kind == "^"), rank + 1), strict=True)
        )
        return f"{left}^{right}" if self.kind == "^" else f"{left} {self.kind} {right}"

    @property
    def lags(self) -> int:
        return (self.kind in LAGGING) + max((part.lags for part in self.parts), default=0)

    def walk(self) -> Iterator[Term]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def indicators(self, levels: Callable[[Term], Sequence[str]]) -> list[Term]:
        """One term for each of the `levels` of each categorical column inside it."""
        if self.kind == "category":
            return [Term("=", self.parts, level) for level in levels(self.parts[0])]
        choices = product(*(part.indicators(levels) for part in self.parts))
        return [replace(self, parts=parts) for parts in choices]

    def as_json(self) -> list[Any]:
        value = self.value if isinstance(self.value, int | None) else str(self.value)
        return [self.kind, value, *(part.as_json() for part in self.parts)]

    @classmethod
    def from_json(cls, tree: Any) -> Term:
        """Raises ValueError or TypeError unless `as_json` could have written it."""
        kind, value, *parts = tree
        sizes = {"mean": (1, 2), "=": (1,)}.get(kind, (2,) if kind in _RANKS else (1,))
        is_known = kind in (*LEAVES, *TRANSFORMS, *_RANKS) and isinstance(value, str | int | None)
        if not is_known or len(parts) not in ((0,) if kind in LEAVES else sizes):
            raise ValueError("not a term")
        return cls(kind, tuple(map(cls.from_json, parts)), value)


def term_text(column: Any, transforms: Sequence[str]) -> str:
    """`transforms` has the outermost first."""
    return "".join(f"{name}(" for name in transforms) + str(column) + ")" * len(transforms)


def term_parts(text: Any, columns: Collection[Any]) -> tuple[Any, list[str]]:
    """What `term_text` was given, or the text itself if it is not one of the columns, wrapped."""
    inner, transforms = text, list[str]()
    while inner not in columns and (call := _CALL.fullmatch(str(inner))) and call[1] in TRANSFORMS:
        inner, transforms = call[2], [*transforms, call[1]]
    return (inner, transforms) if inner in columns else (text, [])


def parse_term(
    text: Any, role: str, table: pd.DataFrame, on_map: pd.DataFrame | None, time: Sequence[Any]
) -> Term:
    """A column's own name wins, so a column may be called log(gdp) or km/h."""
    return _Parser(role, table, on_map, [lookup_column(table, name) for name in time]).parse(text)


class _Parser:
    """Tries every way to cut the text, since brackets and operators also occur in names."""

    def __init__(
        self, role: str, table: pd.DataFrame, on_map: pd.DataFrame | None, time: list[Any]
    ) -> None:
        self.role, self.table, self.on_map, self.time = role, table, on_map, time
        self.takes_categories = role in ("x", "common")
        self.known: dict[str, Term | None] = {}

    def parse(self, text: Any) -> Term:
        term = self._column(text)
        if term is None and len(re.findall(r"[-+*/^=(,]", str(text))) <= _MOST_MARKS:
            term = self._term(str(text)) or self._explain(str(text).strip())
        if term is None or all(part.kind == "number" for part in term.walk() if not part.parts):
            return Term("table", value=find_column(self.table, text, self.role))
        if not self.takes_categories and any(part.kind == "category" for part in term.walk()):
            raise InputError(f"{quoted(text)} is a set of categories. Use it as a covariate.")
        return term

    def _term(self, text: str) -> Term | None:
        text = text.strip()
        if text not in self.known:
            self.known[text] = self._column(text) or next(filter(None, self._readings(text)), None)
        return self.known[text]

    def _leaf(self, name: Any) -> tuple[Term, bool] | None:
        """With whether it holds categories."""
        for source, frame in (("table", self.table), ("map", self.on_map)):
            if frame is not None and lookup_column(frame, name) is not None:
                column = find_column(frame, name, self.role, source)
                if source == "table" and self.time == [column]:
                    return Term("time", value=column), False
                is_text = self.takes_categories and holds_categories(frame[column])
                return Term(source, value=column), is_text
        return (Term(name, value=name), name == "season") if name in ("time", "season") else None

    def _column(self, name: Any) -> Term | None:
        leaf = self._leaf(name)
        return leaf and (Term("category", leaf[:1]) if leaf[1] else leaf[0])

    def _readings(self, text: str) -> Iterator[Term | None]:
        if _NUMBER.fullmatch(text):
            yield Term("number", value=text.replace("_", ""))
        for left, mark, right in _cuts(text, "+-", "*/", "^"):
            if (first := self._term(left)) and (second := self._term(right)):
                yield Term(mark, (first, second))
        if text.startswith("(") and text.endswith(")"):
            yield self._term(text[1:-1])
        if (call := _CALL.fullmatch(text)) and call[1].lower() in TRANSFORMS:
            yield from self._calls(call[1].lower(), call[2].strip())
        for left, _, right in _cuts(text, "="):
            if (leaf := self._leaf(left)) and right and not re.search(r" [*/] ", right):
                yield Term("=", leaf[:1], right)

    def _calls(self, transform: str, inside: str) -> Iterator[Term | None]:
        if transform == "category":
            leaf = self._leaf(inside)
            yield leaf and Term(transform, leaf[:1])
        elif inner := self._term(inside):
            yield Term(transform, (inner,))
        for left, _, right in _cuts(inside, ",") if transform == "mean" else ():
            if (averaged := self._term(left)) and (weights := self._term(right)):
                yield Term(transform, (averaged, weights))

    def _explain(self, text: str) -> Term:
        """Refuses by the name of the smallest part that cannot be read."""
        for left, _, right in _cuts(text, "+-*/^,"):
            if left.count("(") == left.count(")") and (self._term(left) or self._term(right)):
                return self._explain(right if self._term(left) else left)
        if call := _CALL.fullmatch(text):
            if call[1].lower() in TRANSFORMS:
                return self._explain(call[2].strip())
            if self._term(call[2]):
                raise InputError(
                    f"There is no transform {quoted(call[1])}. Use: {', '.join(TRANSFORMS)}."
                )
        return Term("table", value=find_column(self.table, text, self.role))


def _cuts(text: str, *marks_by_rank: str) -> Iterator[tuple[str, str, str]]:
    """From the right, so that a / b / c is (a / b) / c."""
    for marks in marks_by_rank:
        for at in range(len(text) - 2, 0, -1):
            if text[at] in marks:
                yield text[:at].strip(), text[at], text[at + 1 :].strip()
