"""Pieces of the sentences that tell a user what was done to their data."""

from collections.abc import Collection, Iterable, Sequence
from itertools import islice

WARNING = "Warning: "  # starts a note that may mean a wrong result
Notes = list[str]

_LONGEST_QUOTE = 90


def quoted(value: object) -> str:
    text = "".join(c if c.isprintable() else " " for c in str(value)[: _LONGEST_QUOTE + 1])
    return f"'{text}'" if len(text) <= _LONGEST_QUOTE else f"'{text[:-1]}…'"


def about(subject: str, note: str) -> str:
    return WARNING * note.startswith(WARNING) + f"{subject}: " + note.removeprefix(WARNING)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def time_span(labels: Sequence[str]) -> str:
    if len(labels) == 1:
        return "one period"
    return f"{len(labels):,} periods from {labels[0]} to {labels[-1]}"


def first_few(texts: Iterable[str], total: int, most: int = 5) -> str:
    shown = ", ".join(islice(texts, most))
    return shown if total <= most else f"{shown} and {total - most:,} more"


def listing(values: Collection[object], most: int = 5) -> str:
    return first_few(map(quoted, values), len(values), most)


def name_and_id(name: str, id: object) -> str:
    return name if name == str(id) else f"{name} ({id})"


def with_names(ids: list[str], names: dict[str, str]) -> str:
    texts = (quoted(id) if names[id] == id else f"{quoted(id)} ({names[id][:60]})" for id in ids)
    return first_few(texts, len(ids), 6)
