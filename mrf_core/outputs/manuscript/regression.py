"""The regression table of a paper: a column for each cluster and each ordinary regression."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from mrf_core.model.arrays import Floats
from mrf_core.outputs.text.borders import border_tables
from mrf_core.outputs.text.dynamics import dependence_note
from mrf_core.outputs.text.names import cluster_names, says_its_number
from mrf_core.outputs.text.numbers import NOT_AVAILABLE, decimal_places, fixed
from mrf_core.outputs.text.pattern import pattern_sentences
from mrf_core.outputs.text.tables import (
    baseline_estimates,
    cluster_estimates,
    common_estimates,
    path_estimates,
    unit_notes,
)
from mrf_core.outputs.text.vocabulary import (
    BASELINES,
    REGION_EFFECTS,
    TIME_EFFECTS,
    bounded,
    checked,
    cluster_noun,
    clusters_of,
    count_of,
    cut_off_note,
    held_out,
    label,
    slope_columns,
)
from mrf_core.posterior.view import View

_MOST_COLUMNS = 5  # of intervals, across a page
# For each ordinary regression: its region effects and its time effects.
_BASELINE_EFFECTS = {
    "pooled": ("No", "No"),
    "region": ("Yes", "No"),
    "two-way": ("Yes", "Yes"),
    "differences": ("Differenced", "No"),
    "mean group": ("Yes", "No"),
    "cce": ("Yes", "Own loadings"),
}
_FACTS = ("Region effects", "Time effects", "Regions", "Observations")

Row = tuple[str, ...]  # a label, and then a text for each column
Key = tuple[str, str]  # a kind of row, and a name


class Panel(NamedTuple):
    title: str
    headings: Row
    estimates: tuple[Row, ...]  # under each, a row of intervals with no label
    facts: tuple[Row, ...]

    def stacked(self) -> list[Row]:
        """Each estimate and its interval as two lines of one cell."""
        pairs = zip(self.estimates[::2], self.estimates[1::2], strict=True)
        return [
            tuple("\n".join(filter(None, cell)) for cell in zip(*pair, strict=True))
            for pair in pairs
        ]


class RegressionTable(NamedTuple):
    """All text is plain and printable. A table too wide for a page comes in several panels."""

    title: str
    panels: tuple[Panel, ...]
    notes: str


class _Estimates(NamedTuple):
    heading: str
    values: dict[Key, Floats]  # each estimate and its bounds
    facts: tuple[str, ...]


class _Column(NamedTuple):
    heading: str
    cells: dict[Key, tuple[str, str]]
    facts: tuple[str, ...] = ("",) * len(_FACTS)


def regression_table(result: View, with_pattern: bool = True) -> RegressionTable:
    labels = _row_labels(result)
    ours, ordinary = _formatted(_cluster_columns(result), _baseline_columns(result))
    if len(ours) > 1 and not checked(result).empty:
        ours.append(_check_column(result))
    noun = cluster_noun(result)
    groups = {f"{noun.title()}s": ours, "Ordinary regressions": ordinary}
    if len(ours) + len(ordinary) <= _MOST_COLUMNS:
        groups = {"": ours + ordinary}
    panels = []
    for title, columns in groups.items():
        width = math.ceil(len(columns) / max(math.ceil(len(columns) / _MOST_COLUMNS), 1))
        for start in range(0, len(columns), max(width, 1)):
            panels.append(
                _panel(title + ", continued" * (start > 0), labels, columns[start : start + width])
            )
    tables = border_tables(result)
    panels += [_border_panel(title, table) for title, (table, _) in tables.items()]
    ratio = result.settings.outcome.ratio
    kind = f"{ratio.noun.capitalize()}s for" if ratio else "Regressions of"
    title = plain(f"{kind} {label(result, result.dataset.y_name)}") + f", by {noun}" * (
        count_of(result) > 1
    )
    notes = [
        _notes(result, with_pattern),
        *(f"{name}: {text}" for name, (_, text) in tables.items()),
    ]
    return RegressionTable(title, tuple(panels), plain(" ".join(notes)))


def _row_labels(result: View) -> dict[Key, str]:
    labels = {("ours", key): title for key, (title, _) in _ours(result).items()}
    labels |= {("ours", key): label(result, name) for name, key in slope_columns(result).items()}
    labels |= {("control", name): label(result, name) for name in result.dataset.controls}
    return labels | {("ours", "path"): "The whole path"} if result.settings.paths else labels


def _ours(result: View) -> dict[str, tuple[str, Floats]]:
    return path_estimates(result) | cluster_estimates(result)


def _panel(title: str, labels: dict[Key, str], columns: list[_Column]) -> Panel:
    estimates = [
        (
            plain(text) if line == 0 else "",
            *(column.cells.get(key, ("", ""))[line] for column in columns),
        )
        for key, text in labels.items()
        if any(key in column.cells for column in columns)
        for line in (0, 1)
    ]
    facts = zip(_FACTS, *(column.facts for column in columns), strict=True)
    return Panel(title, ("", *(plain(c.heading) for c in columns)), tuple(estimates), tuple(facts))


def _border_panel(title: str, table: pd.DataFrame) -> Panel:
    rows: list[Row] = []
    for name, texts in table.iterrows():
        estimates, _, ends = zip(*(text.partition(" (") for text in texts), strict=True)
        bounds = (end and f"[{end[:-1].replace(' to ', ', ')}]" for end in ends)
        rows += [(plain(str(name)), *estimates), ("", *bounds)]
    return Panel(title, ("", *map(plain, table.columns)), tuple(rows), ())


def _formatted(*groups: list[_Estimates]) -> list[list[_Column]]:
    """To the same decimal place all along a row."""
    every = [column.values for group in groups for column in group]
    rows = {
        key: np.array([values[key] for values in every if key in values])
        for key in set[Key]().union(*every)
    }
    places = {key: decimal_places(np.ptp(row, axis=1)) for key, row in rows.items()}
    # In a row with no intervals, the largest estimate gets three digits.
    for key, row in rows.items():
        if np.isnan(row[:, 1:]).all():
            places[key] = decimal_places([np.abs(np.nan_to_num(row[:, 0])).max() / 10])
    return [
        [
            _Column(heading, {key: _cell(row, places[key]) for key, row in values.items()}, facts)
            for heading, values, facts in group
        ]
        for group in groups
    ]


def _cell(values: Floats, places: int | None) -> tuple[str, str]:
    if not np.isfinite(values[0]):
        return NOT_AVAILABLE, ""
    estimate, low, high = (fixed(value, places) for value in values)
    return estimate, "" if np.isnan(values[1:]).all() else f"[{low}, {high}]"


def _cluster_columns(result: View) -> list[_Estimates]:
    settings, clusters = result.settings, clusters_of(result)
    seen, estimates = np.isfinite(result.dataset.y).sum(axis=1), _ours(result)
    shared = {("control", name): row for name, row in common_estimates(result).items()}
    effects = REGION_EFFECTS[settings.region_effects], TIME_EFFECTS[settings.time_effects]
    names = cluster_names(result)
    return [
        _Estimates(
            name if says_its_number(result, cluster, name) else f"({cluster}) {name}",
            {("ours", key): row[:, cluster - 1] for key, (_, row) in estimates.items()} | shared,
            (*effects, f"{(clusters == cluster).sum():,}", f"{seen[clusters == cluster].sum():,}"),
        )
        for cluster, name in names.items()
    ]


def _check_column(result: View) -> _Column:
    check, cells = checked(result), {}
    for key, values, holds in zip(
        check.index, bounded(check, "carry").T, check["holds"], strict=True
    ):
        carry, interval = _cell(values, 2)
        cells["ours", key] = f"{carry}, {'holds' if holds else 'fails'}", interval
    return _Column("Held-out check", cells)


def _baseline_columns(result: View) -> list[_Estimates]:
    estimates, columns = baseline_estimates(result), slope_columns(result)
    keys = {x: ("ours", columns[x]) if x in columns else ("control", x) for x in estimates}
    seen = np.isfinite(result.dataset.y).sum(axis=1)
    table = []
    for place, row in enumerate(result.baselines.index):
        used = seen - (row == "differences")
        if any(np.isfinite(values[0, place]) for values in estimates.values()):
            cells = {keys[name]: values[:, place] for name, values in estimates.items()}
            counts = f"{(used > 0).sum():,}", f"{used.sum():,}"
            table.append(_Estimates(BASELINES[row], cells, (*_BASELINE_EFFECTS[row], *counts)))
    return table


def _notes(result: View, with_pattern: bool) -> str:
    dataset, several = result.dataset, count_of(result) > 1
    ratio, noun = result.settings.outcome.ratio, cluster_noun(result)
    notes = {
        " ".join(pattern_sentences(result)): with_pattern,
        "95% intervals in brackets.": True,
        f"{ratio.noun.capitalize()}s are for one more unit of the covariate."
        if ratio
        else "": True,
        " ".join(unit_notes(result)): True,
        f"Controls have one slope for all {noun}s.": several and bool(dataset.controls),
        f"Weighted by {label(result, dataset.weights_name or '')}.": dataset.weights is not None,
        "The held-out check is the share of the differences between regions that comes back in "
        f"{held_out(result)}, and holds if its interval is above 0.": (
            several and not checked(result).empty
        ),
        cut_off_note(result): several,
        f"No difference between regions held up in {held_out(result)}.": (
            not (several or result.pattern or checked(result).empty or result.check["holds"].any())
        ),
        "The differences were not checked on held-out data.": (
            (several or result.pattern) and checked(result).empty
        ),
        "Ordinary regressions have robust intervals.": bool(baseline_estimates(result)),
        dependence_note(result): True,
        f"Spatial smoothing λ = {result.lam:g}.": result.fixed_lam is not None,
        "Averaged over the spatial smoothing λ.": result.fixed_lam is None,
        "The sampler did not pass its convergence check.": not result.diagnostics.converged,
    }
    return " ".join(note for note, applies in notes.items() if note and applies)


def plain(text: str) -> str:
    """On one line, and with no control character."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
