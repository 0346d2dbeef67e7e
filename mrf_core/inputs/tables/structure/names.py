"""One name for each column, from one or more rows of a header."""

from collections import Counter
from itertools import pairwise

from mrf_core.inputs.columns import sounds_like_time
from mrf_core.inputs.tables.headings import dated_headings
from mrf_core.inputs.tables.structure.header import Row
from mrf_core.inputs.time.reading import calendar_times


def column_names(rows: list[Row]) -> tuple[list[str], dict[str, str]]:
    """One name for each column, empty if it has none, and other names that mean the same."""
    if len(rows) == 1:
        return rows[0], {}
    spread = _spread(rows)
    times = _times_by_column(spread)
    if times:
        return _dated_names(rows, spread, *times)
    main = max(rows, key=lambda row: len(set(filter(None, row))))
    repeats = Counter(main)
    names = [
        name if name and repeats[name] == 1 else _joined([row[at] for row in spread])
        for at, name in enumerate(main)
    ]
    aliases: dict[str, str] = {}
    for row in rows:
        if row is not main and len(set(row)) == len(set(main)):
            aliases |= _prefer_labels(names, row)
    return names, aliases


def _spread(rows: list[Row]) -> list[Row]:
    """A name over a group of columns is written once, above the first."""
    spread = [list(row) for row in rows]
    for level, row in enumerate(spread[:-1]):
        for at in range(1, len(row)):
            starts_a_group = any(upper[at] for upper in rows[:level])
            if not row[at] and not starts_a_group and any(lower[at] for lower in rows[level + 1 :]):
                row[at] = row[at - 1]
    return spread


def _times_by_column(rows: list[Row]) -> tuple[dict[int, str], list[int]] | None:
    """Each column's time, and the rows that give it: one, or years above quarters or months."""
    options = [([level], row) for level, row in enumerate(rows)]
    options += [
        (
            [level, level + 1],
            [f"{year} {part}".strip() for year, part in zip(upper, lower, strict=True)],
        )
        for level, (upper, lower) in enumerate(pairwise(rows))
    ]
    best: tuple[int, dict[int, str], list[int]] = (1, {}, [])
    for levels, texts in options:
        known = calendar_times(texts)
        periods = {at: known[text] for at, text in enumerate(texts) if text in known}
        if len(set(periods.values())) > best[0]:
            best = (len(set(periods.values())), {at: texts[at] for at in periods}, levels)
    return best[1:] if best[1] else None


def _dated_names(
    rows: list[Row], spread: list[Row], times: dict[int, str], levels: list[int]
) -> tuple[list[str], dict[str, str]]:
    others = [row for level, row in enumerate(spread) if level not in levels]
    # A row that says the same of every time, such as the unit, does not tell variables apart.
    has_repeats = len(set(times.values())) < len(times)
    varying = [row for row in others if has_repeats and len({row[at] for at in times}) > 1]
    known = calendar_times(list(times.values()))
    nearest = [*rows[levels[0] :], *rows[: levels[0]][::-1]]
    names = []
    for at in range(len(rows[0])):
        if at in times:
            variable = _joined([row[at] for row in varying])
            period = known[times[at]]
            time = period.label if variable and period.unit != "day" else times[at]
            names.append(f"{variable} {time}".strip())
        else:
            cells = [row[at] for row in nearest if row[at]]
            names.append(next((c for c in cells if not sounds_like_time(c)), "".join(cells[:1])))
    constant = {row[min(times)] for row in others if not varying} - {""}
    return names, dict.fromkeys(constant, "value")


def _prefer_labels(names: list[str], labels: Row) -> dict[str, str]:
    """Codes above labels: a label with a year is the clearer name. Changes `names`."""
    coded, dated = dated_headings(names), dated_headings(labels)
    pairs = zip(labels, names, strict=True)
    aliases = {label: name for label, name in pairs if label and name and labels.count(label) == 1}
    for at, heading in dated.items() if len(dated) >= len(coded) else ():
        if at in coded:
            aliases[coded[at].variable] = heading.variable or "value"
        names[at] = labels[at]
    return aliases


def _joined(parts: list[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, parts)))
