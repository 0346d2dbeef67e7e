"""The response and its column of sizes, held to the rules of their family."""

from typing import Any

import numpy as np

from mrf_core.errors import InputError, Message, Option
from mrf_core.families import SIZE_ARGUMENTS, Family
from mrf_core.inputs.choices import Choices
from mrf_core.inputs.variables.evaluation import Evaluator, Grid
from mrf_core.inputs.variables.terms import Term
from mrf_core.inputs.wording import counted, quoted


def size_column(choices: Choices) -> Any:
    """What was given as the family's own argument. That of another family is refused."""
    family = choices.outcome
    for argument, column in choices.sizes.items():
        if argument != family.size.argument:
            other = SIZE_ARGUMENTS[argument]
            raise InputError(
                f"{family.outcomes.capitalize()} take no {argument}.",
                Message(
                    f"If {quoted(choices.y)} is {other.example}, set ",
                    Option("family", other.name),
                    ".",
                ),
                f"If {quoted(column)} is {family.size.meaning}, "
                f"give it as the {family.size.argument}.",
            )
    return choices.sizes.get(family.size.argument)


def valid_outcome(family: Family, values: Grid, terms: list[Term], evaluator: Evaluator) -> Grid:
    """The last axis of `values`, like `terms`, holds y and then the size if there is one."""
    is_sized = len(terms) > 1
    names = {"y": quoted(terms[0].name), "size": quoted(terms[-1].name)}
    grids = {"y": values[..., 0], "size": values[..., 1] if is_sized else np.ones(values.shape[:2])}
    for rule in family.rules:
        if rule.when in ("always", "sized" if is_sized else "unsized"):
            y, size = grids.values()
            valid = rule.holds(y, size) | np.isnan(y) | np.isnan(size)
            problem = rule.problem.format(**names)
            grids[rule.about] = evaluator.only(grids[rule.about], valid, problem)
    y, size = grids.values()
    if (empty := (size == 0) & ~np.isnan(y)).any():
        evaluator.notes.append(
            f"{counted(int(empty.sum()), 'cell')} with {family.size.argument} {names['size']} of 0 "
            f"became missing: {evaluator.cells.describe(*np.nonzero(empty))}."
        )
    y = np.round(y) if family.counted else y
    return np.dstack([y, np.where(size == 0, np.nan, size)])[..., : len(terms)]
