"""One value for each fitted region: its side of a named border, and what may explain it."""

import numpy as np
import pandas as pd

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.join.joined import Join
from mrf_core.inputs.join.matching import resolve_ids
from mrf_core.inputs.join.spelling.ids import id_text
from mrf_core.inputs.variables.evaluation import Evaluator, Needed
from mrf_core.inputs.variables.terms import Term
from mrf_core.inputs.wording import counted, listing, quoted

_OPPOSITES = {"1": "0", "True": "False"}


def listed_sides(given: dict[str, str], join: Join, ids: list[str]) -> pd.Series:
    named = resolve_ids(list(given), sorted(join.spellings), "border", "joined data")
    sides = {join.spellings[id]: side for id, side in zip(named, given.values(), strict=True)}
    rest = _OPPOSITES.get("".join(set(given.values())), "the rest")
    return _checked(pd.Series([sides.get(id, rest) for id in ids], ids, name="side"))


def term_sides(term: Term, evaluator: Evaluator, ids: list[str], times: Needed) -> pd.Series:
    term = term.parts[0] if term.kind == "category" else term
    is_column = term.kind in ("table", "map")
    grid = evaluator.labels(term, times) if is_column else evaluator.values(term, times)
    cells = pd.DataFrame(grid, evaluator.cells.ids).loc[ids].stack().dropna().groupby(level=0)
    if len(changing := (counts := cells.nunique()).index[counts > 1]):
        raise InputError(
            f"{quoted(term.name)} changes over time in {counted(len(changing), 'region')} "
            f"({listing(changing)}), so it gives them no side of a border. Choose a column that "
            "is constant in each region."
        )
    sides = _without_gaps(cells.first().reindex(ids).rename(term.name))
    return _checked(sides if is_column else sides.map(id_text))


def region_means(term: Term, evaluator: Evaluator, ids: list[str], times: Needed) -> pd.Series:
    cells = pd.DataFrame(evaluator.values(term, times), evaluator.cells.ids).loc[ids]
    means = _without_gaps(cells.mean(axis=1).rename(term.name))
    if np.ptp(means) <= 1e-12 * np.nanmax(cells.abs()):
        raise InputError(
            f"{quoted(term.name)} has the same mean in every region, so it cannot explain how "
            "they differ. Choose another variable."
        )
    if (cells.max(axis=1) > cells.min(axis=1)).any():
        evaluator.notes.append(f"{quoted(term.name)} explains the differences by its mean.")
    return means


def _without_gaps(values: pd.Series) -> pd.Series:
    if len(lacking := values.index[values.isna()]):
        where = f"{counted(len(lacking), 'fitted region')}: {listing(lacking)}"
        raise InputError(
            f"{quoted(values.name)} has no value for {where}.",
            Message("Fill them in, or leave them out with ", Option("exclude"), "."),
        )
    return values


def _checked(sides: pd.Series) -> pd.Series:
    names = sorted(set(sides))
    if not 2 <= len(names) <= max(2, len(sides) / 2):
        raise InputError(
            f"{quoted(sides.name)} puts the {len(sides):,} fitted regions on "
            f"{counted(len(names), 'side')} ({listing(names, 3)}). A border needs two sides or "
            "more, each with several regions. Choose a column such as the regions' state, or a "
            "condition such as 'longitude > 10'."
        )
    return sides.astype("str")
