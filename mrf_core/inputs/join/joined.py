"""Which row went with which outline, and the notes on what did not."""

from dataclasses import dataclass

import numpy as np

from mrf_core.errors import ForCode, InputError, Message, Option
from mrf_core.inputs.choices import SUGGESTED
from mrf_core.inputs.join import vintage
from mrf_core.inputs.join.atlas import Atlas
from mrf_core.inputs.join.bundled import Bundled
from mrf_core.inputs.join.keys import Key
from mrf_core.inputs.join.spelling.names import wholes_beside_parts
from mrf_core.inputs.wording import (
    WARNING,
    Notes,
    counted,
    first_few,
    name_and_id,
    quoted,
    with_names,
)

_HOW_TO_ACCEPT = ForCode(Message(" (set ", Option("matches", SUGGESTED), ")"))
BY_HAND = Message(" by hand", ForCode(Message(" (set ", Option("matches"), ")")), ".")


@dataclass(frozen=True, eq=False)
class Join:
    key: Key  # the table's ids
    matches: dict[str, str]  # table's id -> region
    names: dict[str, str]  # table's id -> its name in the table
    atlas: Atlas | None
    suggestions: dict[str, str]
    bundled: Bundled | None = None
    year: str = ""  # of the map's borders, if it is known

    @property
    def map_column(self) -> str:
        return "" if self.atlas is None else self.atlas.key_name

    @property
    def only_in_table(self) -> list[str]:
        return sorted(id for id in self.key.ids if id not in self.matches)

    @property
    def only_on_map(self) -> list[str]:
        ids = () if self.atlas is None else self.atlas.shapes.index
        return sorted(set(ids) - set(self.matches.values()))

    @property
    def spellings(self) -> dict[str, str]:
        """The region of every id, the map's and the table's."""
        return {id: id for id in [*self.only_on_map, *self.matches.values()]} | self.matches

    def labels(self) -> dict[str, str]:
        """Each region of the map, for a list to choose from."""
        names = {} if self.atlas is None else self.atlas.shapes["name"].sort_values().to_dict()
        return {id: name_and_id(name, id) for id, name in names.items()}

    def examples(self, count: int = 3) -> list[str]:
        """A few matched ids, spread over the table."""
        ids = [id for id in self.key.ids if id in self.matches] or list(self.suggestions)
        return [
            ids[at] for at in sorted(set(np.linspace(0, len(ids) - 1, count, dtype=int))) if ids
        ]

    def pair(self, id: str, region: str) -> tuple[str, str]:
        """A row of the table, and the outline that it is drawn on."""
        assert self.atlas is not None
        own, name = (
            id if self.names[id] in id else self.names[id],
            self.atlas.shapes["name"][region],
        )
        return name_and_id(own, id), name if self.bundled else name_and_id(name, region)

    def check_enough(self) -> None:
        """Apart from joining, so that the dashboard can still offer the suggestions."""
        if len(self.matches) < 2 and self.suggestions:
            raise InputError(
                f"The ids in {quoted(self.key.name)} do not match the map as they are written.",
                Message(
                    "Set ",
                    Option("id"),
                    " and ",
                    Option("region_id"),
                    " to columns that agree, or accept the suggestions",
                    _HOW_TO_ACCEPT,
                    f": {_pairs(list(self.suggestions.items()), 3)}.",
                ),
            )

    def notes(self) -> Notes:
        notes = []
        pairs = [
            self.pair(id, self.matches[id]) for id in self.examples() if self.atlas and self.matches
        ]
        if any(row != outline for row, outline in pairs):
            shown = ", ".join(f"{quoted(row)} → {quoted(outline)}" for row, outline in pairs)
            notes.append(f"Rows of the table and their outlines, for example: {shown}.")
        in_table, on_map = self.only_in_table, self.only_on_map
        left_out = {id: self.names[id] for id in in_table}
        if in_table:
            newer = f", or newer than its borders of {self.year}" if self.year else ""
            notes.append(
                f"{WARNING if on_map else ''}Left out {counted(len(in_table), 'id')} that the map "
                f"lacks (totals, or regions outside it{newer}): {with_names(in_table, self.names)}."
            )
            if why := vintage.lacking(left_out, self.bundled, self.year):
                notes.append(WARNING + why)
        matched = {id: self.names[id] for id in self.matches}
        for whole, part in wholes_beside_parts(matched, left_out).items():
            notes.append(
                Message(
                    f"{WARNING}{quoted(whole)} is drawn, and {quoted(part)} is left out. If the "
                    "outline is that of the smaller one, join it",
                    BY_HAND,
                )
            )
        if on_map and self.atlas is not None:
            names = self.atlas.shapes["name"].to_dict()
            notes.append(
                f"The table has no rows for {counted(len(on_map), 'region')} of the map, drawn "
                f"grey: {with_names(on_map, names)}."
            )
        if self.suggestions:
            notes.append(
                Message(
                    f"{WARNING}These may be the same regions: "
                    f"{_pairs(list(self.suggestions.items()))}. To join them, accept the "
                    "suggestions",
                    _HOW_TO_ACCEPT,
                    ".",
                )
            )
        return notes


def _pairs(pairs: list[tuple[str, str]], most: int = 8) -> str:
    return first_few((f"{quoted(id)} as {quoted(to)}" for id, to in pairs), len(pairs), most)
