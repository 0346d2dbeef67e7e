"""Variables as users write them, such as lag(log(gdp)) or 100000 * deaths / population."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import pandas as pd

from mrf_core.errors import InputError
from mrf_core.inputs.columns import find_column, lookup_column
from mrf_core.inputs.limits import MAX_COVARIATES
from mrf_core.inputs.variables.categories import holds_categories
from mrf_core.inputs.wording import quoted

TRANSFORMS = (
    *("log", "logit", "logit_share", "logit_percent", "sqrt", "square", "zscore", "center"),
    *("diff", "growth", "lag", "lead", "mean", "neighbors", "category", "event"),
)
SHIFTING = ("lag", "lead", "diff", "growth")
COMPARISONS = (">=", "<=", "==", "!=", ">", "<")
LEAVES = ("table", "map", "time", "season", "number", "date")
# Of operators: the loosest first.
_RANKS = dict.fromkeys(("=", *COMPARISONS), 0) | {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
_SPELLINGS = {"neighbours": "neighbors"}
_USUAL_WINDOW = (-3, 4)
_MOST_STEPS = 2000
_COMPARISON = re.compile("|".join(COMPARISONS))
_STEPS = re.compile(r"(.+?)((?:,\s*[-+]?[0-9.]+\s*)+)", re.DOTALL)
_BIN = re.compile(r"event\((.+)\)([<>]?)=(-?[0-9]{1,4})", re.DOTALL)
_CALL = re.compile(r"(\w+)\s*\((.+)\)", re.DOTALL)
_NUMBER = re.compile(r"-?[0-9][0-9_]*(\.[0-9]+)?(e-?[0-9]{1,2})?")
_MOST_MARKS = 40  # operators and opening brackets in one term


@dataclass(frozen=True)
class Term:
    kind: str  # one of LEAVES, a transform, an operator, or "bin" for one of an event's times
    parts: tuple[Term, ...] = ()
    # A leaf's column or number, the category that "=" asks for, a shift's steps, an event's
    # window ("-3, 4"), or a bin's times (">=4").
    value: Any = None

    @property
    def name(self) -> str:
        if self.kind in LEAVES:
            return str(self.value)
        if self.kind == "=":
            return f"{self.parts[0].name}={self.value}"
        if self.kind == "bin":
            return f"{self.parts[0].name}{self.value}"
        if self.kind in TRANSFORMS:
            given = [part.name for part in self.parts] + [str(self.value)] * bool(self.value)
            return f"{self.kind}({', '.join(given)})"
        rank = _RANKS[self.kind]
        leftmost = rank + (self.kind in ("^", *COMPARISONS))
        left, right = (
            f"({part.name})" if _RANKS.get(part.kind, 9) < least else part.name
            for part, least in zip(self.parts, (leftmost, rank + 1), strict=True)
        )
        return f"{left}^{right}" if self.kind == "^" else f"{left} {self.kind} {right}"

    @property
    def steps(self) -> int:
        """How far back it looks for its part. A lead's are negative."""
        if self.kind not in SHIFTING:
            return 0
        return (self.value or 1) * (-1 if self.kind == "lead" else 1)

    @property
    def lags(self) -> int:
        return max(self.steps, 0) + max((part.lags for part in self.parts), default=0)

    @property
    def leads(self) -> int:
        return max(-self.steps, 0) + max((part.leads for part in self.parts), default=0)

    def has(self, *kinds: str) -> bool:
        return any(part.kind in kinds for part in self.walk())

    def columns(self, back: int = 0, within: str = "") -> Iterator[tuple[Any, int]]:
        """Those that it reads, with the fewest steps back. With `within`, inside that kind only."""
        if self.kind in ("table", "map") and not within:
            yield self.value, back
        back += self.steps * (self.kind in ("lag", "lead"))
        for part in self.parts:
            yield from part.columns(back, "" if self.kind == within else within)

    def walk(self) -> Iterator[Term]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def indicators(self, levels: Callable[[Term], Sequence[str]]) -> list[Term]:
        """One term for each of the `levels` of each set of categories, or event, inside it."""
        if self.kind == "category":
            return [Term("=", self.parts, level) for level in levels(self)]
        if self.kind == "event":
            return [Term("bin", (replace(self, value=None),), level) for level in levels(self)]
        choices = [part.indicators(levels) for part in self.parts]
        if (count := math.prod(map(len, choices))) > MAX_COVARIATES:
            raise InputError(
                f"The categories in {quoted(self.name)} make {count:,} covariates, and the limit "
                f"is {MAX_COVARIATES}. Multiply fewer of them, or ask for single categories."
            )
        return [replace(self, parts=parts) for parts in product(*choices)]

    @property
    def bins(self) -> list[str]:
        """An event's times, but for the one before its start, which the others are set against."""
        first, last = map(int, self.value.split(",")) if self.value else _USUAL_WINDOW
        marks = {first: "<=", last: ">="}
        return [f"{marks.get(at, '=')}{at}" for at in range(first, last + 1) if at != -1]

    def as_json(self) -> list[Any]:
        value = self.value if isinstance(self.value, int | None) else str(self.value)
        return [self.kind, value, *(part.as_json() for part in self.parts)]

    @classmethod
    def from_json(cls, tree: Any) -> Term:
        """Raises ValueError or TypeError unless `as_json` could have written it."""
        kind, value, *parts = tree
        sizes = {"mean": (1, 2), "=": (1,)}.get(kind, (2,) if kind in _RANKS else (1,))
        is_known = kind in (*LEAVES, *TRANSFORMS, *_RANKS, "bin")
        is_known &= isinstance(value, int | None if kind in SHIFTING else str | int | None)
        is_known &= kind != "bin" or bool(read_bin(f"event(x){value}"))
        if not is_known or len(parts) not in ((0,) if kind in LEAVES else sizes):
            raise ValueError("not a term")
        return cls(kind, tuple(map(cls.from_json, parts)), value)


def read_bin(name: str) -> tuple[str, str, int] | None:
    """From an event's indicator: its column, "<" or ">" for an end, and its time."""
    found = _BIN.fullmatch(name)
    return (found[1], found[2], int(found[3])) if found else None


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
        self.takes_categories = role in ("x", "common", "border", "explain")
        self.known: dict[str, Term | None] = {}

    def parse(self, text: Any) -> Term:
        term = self._column(text)
        if term is None and len(re.findall(r"[-+*/^=(,<>]", str(text))) <= _MOST_MARKS:
            term = self._term(str(text)) or self._explain(str(text).strip())
        if term is None or all(part.kind == "number" for part in term.walk() if not part.parts):
            return Term("table", value=find_column(self.table, text, self.role))
        if not self.takes_categories and term.has("category", "event"):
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
        for cut in _comparisons(text):
            yield self._condition(*cut)
        for left, mark, right in _cuts(text, "+-", "*/", "^"):
            if (first := self._term(left)) and (second := self._term(right)):
                yield Term(mark, (first, second))
        if text.startswith("(") and text.endswith(")"):
            yield self._term(text[1:-1])
        if call := _call(text):
            yield from self._calls(*call)
        for left, _, right in _cuts(text, "="):
            if (leaf := self._leaf(left)) and right and not re.search(r" [*/] ", right):
                yield Term("=", leaf[:1], right)

    def _condition(self, left: str, mark: str, right: str) -> Term | None:
        first, second = self._term(left), self._term(right)
        if first and first.kind == "category":
            level = Term("=", first.parts, right.strip("'\""))
            is_plain = mark in ("==", "!=") and right and not re.search(r" [*/] ", right)
            return _is_or_is_not(level, mark) if is_plain else None
        first, second = _dated(first, left, second), _dated(second, right, first)
        if not (first and second):
            return None
        for side, text in ((first, left), (second, right)):
            if side.kind in COMPARISONS and not text.startswith("("):
                raise InputError(
                    f"{quoted(f'{left} {mark} {right}')} has several conditions. Put each in "
                    "brackets, and multiply them: (year >= 1990) * (year < 2000)."
                )
        return Term(mark, (first, second))

    def _with_steps(self, transform: str, inner: Term, numbers: list[str]) -> Term:
        text = f"{transform}({', '.join([inner.name, *numbers])})"
        steps = [int(n) for n in numbers if re.fullmatch(r"[-+]?[0-9]{1,4}", n)]
        are_whole = len(steps) == len(numbers)
        if transform != "event":
            if are_whole and len(steps) == 1 and 1 <= steps[0] <= _MOST_STEPS:
                return Term(transform, (inner,), steps[0])
            raise InputError(
                f"{quoted(text)} needs one whole number of steps, from 1 to {_MOST_STEPS:,}, as in "
                f"{transform}({inner.name}, 2). lag looks back, and lead looks ahead."
            )
        if are_whole and len(steps) == 2 and steps[0] < 0 <= steps[1]:
            return Term(transform, (inner,), f"{steps[0]}, {steps[1]}")
        raise InputError(
            f"{quoted(text)} needs two whole numbers: the first time shown, which is below 0, and "
            f"the last, which is 0 or more, as in event({inner.name}, -3, 4)."
        )

    def _calls(self, transform: str, inside: str) -> Iterator[Term | None]:
        if transform == "category":
            leaf = self._leaf(inside)
            yield leaf and Term(transform, leaf[:1])
        elif inner := self._term(inside):
            yield Term(transform, (inner,))
        counted = transform in (*SHIFTING, "event") and _STEPS.fullmatch(inside)
        if counted and (inner := self._term(counted[1])):
            yield self._with_steps(transform, inner, counted[2].replace(",", " ").split())
        for left, _, right in _cuts(inside, ",") if transform == "mean" else ():
            if (averaged := self._term(left)) and (weights := self._term(right)):
                yield Term(transform, (averaged, weights))

    def _explain(self, text: str) -> Term:
        """Refuses by the name of the smallest part that cannot be read."""
        for left, _, right in (*_comparisons(text), *_cuts(text, "+-*/^,")):
            if left.count("(") == left.count(")") and (self._term(left) or self._term(right)):
                return self._explain(right if self._term(left) else left)
        if text.startswith("(") and text.endswith(")"):
            return self._explain(text[1:-1].strip())
        if known := _call(text):
            counted = _STEPS.fullmatch(known[1])
            return self._explain(counted[1].strip() if counted else known[1])
        if (call := _CALL.fullmatch(text)) and self._term(call[2]):
            raise InputError(
                f"There is no transform {quoted(call[1])}. Use: {', '.join(TRANSFORMS)}."
            )
        return Term("table", value=find_column(self.table, text, self.role))


def _is_or_is_not(level: Term, mark: str) -> Term:
    return level if mark == "==" else Term("-", (Term("number", value="1"), level))


def _dated(side: Term | None, text: str, other: Term | None) -> Term | None:
    """Beside the time column, 2020-03 is a month, and not 2017."""
    if other is None or other.kind != "time" or (side and side.has("table", "map", "time")):
        return side
    is_written_as_a_time = re.search(r"[0-9]", text) and not re.search(r"[()<>=*^]| [-+/] ", text)
    return Term("date", value=text.strip("'\"")) if is_written_as_a_time else side


def _call(text: str) -> tuple[str, str] | None:
    """A transform, and what is in its brackets."""
    call = _CALL.fullmatch(text)
    name = call and _SPELLINGS.get(call[1].lower(), call[1].lower())
    return (name, call[2].strip()) if call and name in TRANSFORMS else None


def _comparisons(text: str) -> Iterator[tuple[str, str, str]]:
    for mark in _COMPARISON.finditer(text):
        yield text[: mark.start()].strip(), mark[0], text[mark.end() :].strip()


def _cuts(text: str, *marks_by_rank: str) -> Iterator[tuple[str, str, str]]:
    """From the right, so that a / b / c is (a / b) / c."""
    for marks in marks_by_rank:
        for at in range(len(text) - 2, 0, -1):
            if text[at] in marks:
                yield text[:at].strip(), text[at], text[at + 1 :].strip()
