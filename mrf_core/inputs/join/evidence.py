"""The one rule that says whether a join is real, for a user's map and for a bundled one.

Evidence is a log of the odds against a coincidence. It adds up how many more ids match than chance
would give, the names that agree beside them, and a few hints that prove little alone.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Self

from mrf_core.inputs.columns import has_word, words_of
from mrf_core.inputs.join.spelling.names import NameCheck, check_names

HINT = 2.0  # the least that is accepted, and then with a warning
SURE = 4.0
_OVERWHELMING = 25.0  # beyond it, a column of other words beside the ids is not their names
_FOR_A_NAME = 1.5
_LEAST_CHANCE = 0.02
_COMMON_NAMES = 5_000  # a list this long would hold most names of another
_CODE_SYSTEMS = {"fips": r"\w*fips\w*|geoid\d*|(state|county)fp\d*", "iso": r"iso\w*|m49"}


class Kind(Enum):
    """Of id."""

    NUMBER = auto()
    INITIALS = auto()
    NAME = auto()
    CODE = auto()


# The share of the table, or else of the map, that a join must explain. Ohio and Indiana have
# nearly half of their counties' names in common.
_NEEDED = {Kind.NUMBER: 0.75, Kind.INITIALS: 0.75, Kind.NAME: 0.5, Kind.CODE: 0.25}


class Fault(Enum):
    FEW = auto()  # it misses most of the table and most of the map
    NAMES = auto()  # the codes match, and the names beside them do not
    PARTIAL = auto()  # it explains too little for ids of this kind
    CHANCE = auto()  # almost any map would match as well


@dataclass(frozen=True)
class Side:
    """The ids of a table, as they are compared with a map."""

    title: object
    texts: Mapping[str, str]  # by id: its loose spelling
    names: Mapping[str, str]  # by id: the name beside it, or the id


@dataclass(frozen=True)
class Target:
    """The ids of a map."""

    title: object
    size: int
    texts: Collection[str]  # loose spellings
    names: Mapping[str, list[str]]  # by region


@dataclass(frozen=True)
class Evidence:
    matches: Mapping[str, str] = field(default_factory=dict)
    in_table: int = 0
    on_map: int = 0
    kind: Kind = Kind.CODE
    surprise: float = 0.0
    hints: int = 0
    has_same_title: bool = False
    names: NameCheck = field(default_factory=NameCheck)

    @property
    def count(self) -> int:
        """The regions that are matched, without those whose names speak against it."""
        return len(set(self.matches.values())) - len(self.names.elsewhere)

    @property
    def of_table(self) -> float:
        return len(self.matches) / max(1, self.in_table)

    @property
    def of_map(self) -> float:
        return len(set(self.matches.values())) / max(1, self.on_map)

    @property
    def names_agree(self) -> bool:
        return len(self.names.agreeing) > max(1, len(self.names.differing))

    @property
    def weight(self) -> float:
        by_names = _FOR_A_NAME * len(self.names.agreeing) * self.names_agree
        return self.surprise + by_names + HINT * (self.hints + self.has_same_title)

    @property
    def fault(self) -> Fault | None:
        # A table may cover a corner of its map, or the map a corner of the table, but not both.
        explained, names = max(self.of_table, self.of_map), self.names
        if explained < _NEEDED[Kind.CODE] or len(self.matches) < min(2, max(1, self.in_table)):
            return Fault.FEW
        if len(names.differing) > 1 and not self.names_agree:
            are_other_words = 10 * len(names.elsewhere) < len(names.differing)
            if not (are_other_words and self.surprise >= _OVERWHELMING and explained >= 0.9):
                return Fault.NAMES
        if explained < _NEEDED[self.kind] and not self.names_agree:
            return Fault.PARTIAL
        return Fault.CHANCE if self.weight < HINT else None

    def apart_from(self, ids: Collection[str]) -> Self:
        """Without the names of pairs that were made by hand, or because of those names."""
        skipped, check = set(ids), self.names
        groups = (check.agreeing, check.differing, check.elsewhere)
        kept = ([id for id in group if id not in skipped] for group in groups)
        return replace(self, names=NameCheck(*kept))


def weigh(matches: Mapping[str, str], side: Side, target: Target, hints: int = 0) -> Evidence:
    """`hints` counts what the caller knows in favour, such as that the user chose this map."""
    kinds = {id: _kind(text) for id, text in side.texts.items()}
    kind = next(iter(Counter(kinds[id] for id in matches).most_common(1)), (Kind.CODE,))[0]
    tried = {id: text for id, text in side.texts.items() if id in matches or not _is_total(text)}
    alike = {id: text for id, text in tried.items() if kinds[id] is kind}
    regions = len(set(matches.values()))
    is_one_to_one = regions >= 0.9 * max(len(tried), target.size)
    are_long = kind is Kind.NUMBER and all(len(alike.get(id, "")) > 3 for id in matches)
    return Evidence(
        matches=matches,
        in_table=len(tried),
        on_map=target.size,
        kind=kind,
        surprise=_surprise(kind, alike, matches, target),
        hints=hints + is_one_to_one + (are_long and len(matches) >= 0.9 * len(tried)),
        has_same_title=_system(side.title) == _system(target.title),
        names=check_names(matches, side.names, target.names),
    )


def _kind(text: str) -> Kind:
    if text.isdecimal():
        return Kind.NUMBER
    if text.isascii() and len(text) <= 2:
        return Kind.INITIALS
    is_code = (text.isascii() and len(text) == 3) or re.search(r"\d", text)
    return Kind.CODE if is_code else Kind.NAME


def _is_total(text: str) -> bool:
    """0 for the nation, or 6000 for a state among its counties."""
    return bool(re.fullmatch(r"0|[0-9]+000", text))


def _system(title: object) -> str:
    named = (name for name, words in _CODE_SYSTEMS.items() if has_word(title, words))
    return next(named, "".join(words_of(title)))


def _surprise(
    kind: Kind, texts: Mapping[str, str], matches: Mapping[str, str], target: Target
) -> float:
    """Minus the log of the chance of so many matches on a wrong map, by Chernoff's bound."""
    found = sum(id in matches for id in texts)
    if not found:
        return 0.0
    trials, larger = sorted((len(texts), target.size))
    if kind is Kind.NUMBER:
        near = zip(texts, _densities(texts.values(), target.texts), strict=True)
        chances = [density for id, density in near if density or id in matches]
        trials, chance = len(chances), sum(chances) / len(chances)
    elif kind is Kind.INITIALS:
        # Initials favour the same letters everywhere, and single letters run from A.
        chance = 1.0 if all(len(text) == 1 for text in texts.values()) else 1.5 * larger / 26**2
    else:
        chance = min(0.5, larger / _COMMON_NAMES) if kind is Kind.NAME else 0.0
    chance, share = max(chance, _LEAST_CHANCE), min(1.0, found / trials)
    if share <= chance:
        return 0.0
    missed = (1 - share) * math.log((1 - share) / (1 - chance)) if share < 1 else 0.0
    return trials * (share * math.log(share / chance) + missed)


def _densities(numbers: Iterable[str], known: Collection[str]) -> list[float]:
    """For each number, the share of those round it that the map has: 1 on a map numbered 1 to n."""
    held = {int(digits[0]) for text in known if (digits := re.search(r"[0-9]{1,18}$", text))}
    low, high = min(held, default=0), max(held, default=0)
    densities = []
    for number in (int(text[-18:]) for text in numbers):
        # Every state numbers its counties 1, 3, 5 and so on.
        step = 2 if number < 1_000 else 1
        around = range(max(number - 10, low), min(number + 10, high) + 1)
        others = [other for other in around if other != number and (other - number) % step == 0]
        is_inside = low <= number <= high and others
        densities.append(sum(other in held for other in others) / len(others) if is_inside else 0.0)
    return densities
