"""The chosen variables on the grid of regions and times, checked and trimmed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.errors import InputError, Message, Option
from mrf_core.families.count import COUNT
from mrf_core.inputs import checks, limits
from mrf_core.inputs.by_region.named import listed_sides, region_means, term_sides
from mrf_core.inputs.cells import Cells, place_rows
from mrf_core.inputs.choices import Choices, several
from mrf_core.inputs.columns import find_column
from mrf_core.inputs.join.joined import Join
from mrf_core.inputs.join.matching import resolve_ids
from mrf_core.inputs.time.periods import Period
from mrf_core.inputs.variables.categories import MAX_CATEGORIES
from mrf_core.inputs.variables.counts import likely_exposure, looks_like_counts
from mrf_core.inputs.variables.evaluation import Evaluator, Grid
from mrf_core.inputs.variables.outcome import size_column, valid_outcome
from mrf_core.inputs.variables.shifts import ALWAYS, in_bin
from mrf_core.inputs.variables.steps import SEASONS, coarsened
from mrf_core.inputs.variables.terms import COMPARISONS, SHIFTING, Term, parse_term
from mrf_core.inputs.wording import WARNING, Notes, counted, listing, quoted


@dataclass(frozen=True, eq=False)
class Panel:
    ids: list[str]
    periods: list[Period]
    variables: dict[str, Any]  # the Dataset's fields for the chosen variables
    record: dict[str, Any]  # for the recipe: what it takes to make the same terms for new rows
    cells: Cells  # before empty regions and times were left out
    needs_edges: bool  # whether it must be built again once the neighbours are known


def build_panel(
    table: pd.DataFrame,
    join: Join,
    ids: list[str],
    choices: Choices,
    notes: Notes,
    links: Sequence[Sequence[str]] | None = None,
) -> Panel:
    """No region and no time of the result is all missing. `links` are pairs of neighbours."""
    y, x, controls, size, border, explain = _terms(table, join, choices)
    cells = _cells(table, join, ids, choices, [y, *x, *controls, *size, *border, *explain], notes)
    summed = _summed(table, y, size, choices)
    evaluator = Evaluator(table, join.atlas, cells, choices.drop_invalid, notes, summed)
    edges = None if links is None else pd.Index(ids).get_indexer(np.ravel(links)).reshape(-1, 2)
    evaluator = replace(evaluator, edges=edges, date_order=choices.date_order)
    dropped = _dropped(cells, join, choices, notes)
    x, controls = _with_indicators(x, controls, [y, *size], evaluator, dropped)
    terms = [y, *x, *controls, *size]
    names = [term.name for term in terms]
    modelled = len(terms) - len(size)
    checks.check_names(names[:modelled])
    limits.check_panel_size(len(ids), int(cells.in_period.sum()), len(terms))
    values = np.stack([evaluator.values(term, cells.in_period) for term in terms], axis=-1)
    values[dropped] = np.nan
    family, own = choices.outcome, [0, *range(modelled, len(terms))]
    values[..., own] = valid_outcome(family, values[..., own], [y, *size], evaluator)
    notes += [] if edges is None else _islands(ids, edges, values[..., 0])
    notes += _costs(terms, values, cells)
    complete = checks.check_coverage(values, names)
    values[~complete] = np.nan
    observed = values[complete][:, :modelled]
    checks.check_variation(observed, names[:modelled])
    notes += checks.collinearity_notes(observed[:, 1:], names[1:modelled])
    if not family.counted and not y.parts and looks_like_counts(y.name, observed[:, 0]):
        notes.append(_advice_on_counts(y.name, table))

    has_region, has_time = np.any(complete, axis=1), np.any(complete, axis=0)
    notes += _omissions(cells, complete)
    values = values[has_region][:, has_time]
    variables: dict[str, Any] = {
        "y": values[..., 0].copy(),
        "y_name": y.name,
        "x": values[..., 1 : 1 + len(x)].copy(),
        "x_names": tuple(term.name for term in x),
        "controls": {names[at]: values[..., at].copy() for at in range(1 + len(x), modelled)},
    }
    if size:
        role = family.size.field
        variables |= {role: values[..., -1].copy(), f"{role}_name": names[-1]}
    periods = [cells.periods[at] for at in np.flatnonzero(has_time)]
    record = _record(terms[1:], evaluator, has_region, np.flatnonzero(has_time))
    needs_edges = links is None and any(term.has("neighbors") for term in terms + border + explain)
    kept = [ids[at] for at in np.flatnonzero(has_region)]
    evaluator = replace(evaluator, learned={})  # new rows need none of what follows
    if border:
        variables["sides"] = term_sides(border[0], evaluator, kept, has_time)
    elif choices.border:
        variables["sides"] = listed_sides(choices.border, join, kept)
    if explain := _with_indicators(explain, [], [], evaluator, ~complete)[0]:
        means = {term.name: region_means(term, evaluator, kept, has_time) for term in explain}
        variables["explanatory"] = pd.DataFrame(means)
    return Panel(kept, periods, variables, record, cells, needs_edges)


def _terms(
    table: pd.DataFrame, join: Join, choices: Choices
) -> tuple[Term, list[Term], list[Term], list[Term], list[Term], list[Term]]:
    """y, x, the controls, any weights or exposure, any border's column, and what explains."""
    on_map = None if join.atlas is None else join.atlas.rows

    def parsed(role: str, *texts: Any) -> list[Term]:
        given = [text for text in texts if text is not None]
        return [parse_term(text, role, table, on_map, several(choices.time)) for text in given]

    controls = parsed("common", *choices.common)
    x = [term for term in parsed("x", *choices.x) if term not in controls]
    size = parsed(choices.outcome.size.argument, size_column(choices))
    y = parsed("y", choices.y)[0]
    _check_spillovers(y, [*x, *controls])
    border = [] if isinstance(choices.border, dict) else parsed("border", choices.border)
    return y, x, controls, size, border, parsed("explain", *choices.explain)


def _check_spillovers(y: Term, covariates: list[Term]) -> None:
    """What y measures is its first column: the deaths, in deaths / population."""
    measured, newest = next(y.columns(), (None, 0))
    for term in covariates:
        if any(name == measured and back <= newest for name, back in term.columns(0, "neighbors")):
            raise InputError(
                f"{quoted(term.name)} holds the neighbours' response at the same time or later. "
                "Each region is its neighbours' neighbour, so that holds the region's own error, "
                f"and its slope would be biased. Use neighbors(lag({y.name})), or the neighbours' "
                "mean of a covariate."
            )


def _islands(ids: list[str], edges: np.ndarray, y: Grid) -> Notes:
    fix = Message("Set ", Option("connect", "islands"), ", or ", Option("neighbors", "knn"), ".")
    if not len(edges):
        raise InputError("No region has a neighbour to take a mean over.", fix)
    alone = np.setdiff1d(np.flatnonzero(np.isfinite(y).any(axis=1)), edges)
    note = (
        f"{WARNING}A mean over neighbours has no value for {counted(len(alone), 'island')}, "
        f"which the fit leaves out: {listing([ids[at] for at in alone])}. "
    )
    return [note + fix] if len(alone) else []


def _cells(
    table: pd.DataFrame,
    join: Join,
    ids: list[str],
    choices: Choices,
    terms: list[Term],
    notes: Notes,
) -> Cells:
    lags, leads = max(term.lags for term in terms), max(term.leads for term in terms)
    if any(term.has("event") for term in terms):
        lags = leads = len(table)
    reach = (len(table), len(table) * bool(leads)) if choices.step else (lags, leads)
    cells = place_rows(table, join, ids, choices, reach, notes)
    cells = coarsened(cells, choices.step, lags) if choices.step else cells
    limits.check_panel_size(len(ids), int(cells.in_period.sum()), len(terms))
    return cells


def _summed(table: pd.DataFrame, y: Term, size: list[Term], choices: Choices) -> list[Any]:
    if choices.sum and not choices.step:
        raise InputError("sum names the columns that a longer time step adds up. Give step too.")
    summed = [find_column(table, name, "sum") for name in choices.sum]
    family = choices.outcome
    for term in [y] * family.counted + size * family.size.adds_up:
        summed += [part.value for part in term.walk() if part.kind == "table"]
    return summed


def _with_indicators(
    x: list[Term],
    controls: list[Term],
    others: list[Term],
    evaluator: Evaluator,
    dropped: NDArray[np.bool_],
) -> tuple[list[Term], list[Term]]:
    """Categories become a 0 or 1 for each that the complete cells have, but for the first.

    So do the times since an event.
    """
    terms, needed = [*x, *controls, *others], evaluator.cells.in_period
    if not any(term.has("category", "event") for term in terms):
        return x, controls
    trial = replace(evaluator, learned={})
    complete = ~dropped & np.isfinite([trial.values(term, needed) for term in terms]).all(axis=0)

    def levels(term: Term) -> list[str]:
        if term.kind == "event":
            return _event_bins(term, evaluator, complete)
        leaf = term.parts[0]
        labels = evaluator.labels(leaf, needed)[complete]
        found = sorted(set(labels[pd.notna(labels)]), key=_natural_order)
        if not 2 <= len(found) <= MAX_CATEGORIES:
            raise InputError(
                f"{quoted(leaf.name)} has {counted(len(found), 'category', 'categories')} in the "
                f"complete rows ({listing(found, 3)}), and a covariate can have 2 to "
                f"{MAX_CATEGORIES}. Choose another, or ask for one category, as in "
                f"{quoted(leaf.name + '=' + ''.join(found[:1]))}."
            )
        evaluator.learned[f"category({leaf.name})"] = found
        evaluator.notes.append(
            f"Each category of {quoted(leaf.name)} is compared with {quoted(found[0])}."
        )
        return found[1:]

    x, controls = ([one for term in t for one in term.indicators(levels)] for t in (x, controls))
    return x, controls


def _event_bins(event: Term, evaluator: Evaluator, complete: NDArray[np.bool_]) -> list[str]:
    since = evaluator.values(event, evaluator.cells.in_period)[complete]
    if not (since == -1).any() or not ((since >= 0) & (since < ALWAYS)).any():
        raise InputError(
            f"{quoted(event.name)} needs regions where {quoted(event.parts[0].name)} goes from 0 "
            "to 1, with complete rows at the time before and at later ones. Check the column, or "
            "widen the period."
        )
    found = [times for times in event.bins if in_bin(times, since).any()]
    if lacking := [times.lstrip("=") for times in event.bins if times not in found]:
        evaluator.notes.append(f"No row is at these times of {event.name}: {listing(lacking)}.")
    return found


def _costs(terms: list[Term], values: np.ndarray, cells: Cells) -> Notes:
    """The rows with a response that a term loses by looking at other times or regions."""
    has_row = np.zeros(values.shape[:2], bool)
    has_row[cells.region, cells.moment] = cells.in_period[cells.moment]
    notes = []
    for at, term in enumerate(terms):
        usable = ~np.isnan(values[..., 0]) if at else has_row
        lost = int((usable & np.isnan(values[..., at])).sum())
        if lost and term.has(*SHIFTING, "neighbors", "event", *COMPARISONS):
            name = term.parts[0].name if term.kind == "bin" else term.name
            notes.append(f"{quoted(name)} costs {counted(lost, 'row')}, where it has no value.")
    return notes


def _natural_order(label: str) -> tuple[int, int, str]:
    number = int(label) if label.isdecimal() else 0
    return SEASONS.index(label) if label in SEASONS else -1, number, label


def _record(
    terms: list[Term], evaluator: Evaluator, has_region: NDArray[np.bool_], times: np.ndarray
) -> dict[str, Any]:
    """With the last values of whatever is lagged or counts on, which future times need."""
    depths: dict[Term, int] = {}
    for part in (part for term in terms for part in term.walk()):
        if depth := 1 if part.kind == "bin" else max(part.steps, 0):
            depths[part.parts[0]] = max(depth, depths.get(part.parts[0], 0))
    lenient, ends = replace(evaluator, drop_invalid=True, notes=[]), {}
    for term, depth in depths.items():
        needed = np.isin(np.arange(len(evaluator.cells.periods)), times[-depth:])
        ends[term.name] = lenient.values(term, needed)[has_region][:, needed].ravel().tolist()
    return {
        "trees": {term.name: term.as_json() for term in terms},
        "learned": evaluator.learned,
        "last": {name: [None if np.isnan(v) else v for v in ends[name]] for name in sorted(ends)},
    }


def _dropped(cells: Cells, join: Join, choices: Choices, notes: Notes) -> NDArray[np.bool_]:
    """A cell outside the chosen regions or period is missing already."""
    dropped = np.zeros((len(cells.ids), len(cells.periods)), bool)
    if not choices.drop_cells:
        return dropped
    spellings, labels = join.spellings, [period.label for period in cells.periods]
    ids = resolve_ids([id for id, _ in choices.drop_cells], sorted(spellings), "drop_cells", "data")
    for id, (_, label) in zip(ids, choices.drop_cells, strict=True):
        if label not in labels and choices.start is None and choices.end is None:
            raise InputError(
                Message(
                    Option("drop_cells"),
                    f" names the time {quoted(label)}, which the data do not have.",
                ),
                f"Write times as the results do, such as {quoted(labels[-1])}.",
            )
        if label in labels and spellings[id] in cells.ids:
            dropped[cells.ids.index(spellings[id]), labels.index(label)] = True
    if dropped.any():
        notes.append(f"Treated as missing, as asked: {cells.describe(*np.nonzero(dropped))}.")
    return dropped


def _advice_on_counts(name: str, table: pd.DataFrame) -> str:
    exposure = likely_exposure(c for c in table.select_dtypes("number") if str(c) != name)
    among = "a population" if exposure is None else quoted(exposure)
    return Message(
        f"{WARNING}{quoted(name)} looks like counts. Fitted as a measurement, its clusters "
        "will mostly be the large and the small regions. Set ",
        Option("family", COUNT.name),
        f", with {among} as the exposure.",
    )


def _omissions(cells: Cells, complete: NDArray[np.bool_]) -> Notes:
    notes = []
    has_region, has_time = complete.any(axis=1), complete.any(axis=0)
    regions = [cells.ids[at] for at in np.flatnonzero(~has_region)]
    times = [cells.periods[at].label for at in np.flatnonzero(cells.in_period & ~has_time)]
    for empty, noun in ((regions, "region"), (times, "time")):
        if empty:
            notes.append(
                f"Left out {counted(len(empty), noun)} with no complete row: {listing(empty)}."
            )
    size = int(has_region.sum() * has_time.sum())
    if missing := size - int(complete.sum()):
        notes.append(f"{missing:,} of {size:,} cells are missing. The fit uses the others.")
    return notes
