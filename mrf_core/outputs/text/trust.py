"""The one verdict on trust, from convergence, the held-out check and the concerns together."""

from collections.abc import Iterator
from typing import NamedTuple

from mrf_core.outputs.text.numbers import percent
from mrf_core.outputs.text.vocabulary import (
    CERTAIN,
    are_bands,
    checked,
    cluster_noun,
    count_of,
    differing,
    held_out,
    is_close_call,
)
from mrf_core.posterior.view import View

_MANY_UNSURE = 0.25
_NARROW_PASS = 1 / 3  # a lower end below this can turn negative with the refits' random numbers


class Trust(NamedTuple):
    verdict: str
    reason: str  # the weightiest
    holds: bool = False


def trust(result: View) -> Trust:
    if not result.diagnostics.converged:
        return Trust("Provisional.", result.diagnostics.headline)
    if doubt := next(_doubts(result), ""):
        return Trust("Read with care.", doubt)
    return Trust("This holds up.", f"The differences come back in {held_out(result)}.", True)


def _doubts(result: View) -> Iterator[str]:
    check, claimed = checked(result), differing(result)
    if check.empty:
        yield "Nothing could be checked on data left out of the fit."
    if not check["holds"].any():
        yield f"No difference is confirmed in {held_out(result)}, though some may exist."
    if not check["holds"][check.index.isin(claimed)].all():
        yield f"Only some of the differences come back in {held_out(result)}."
    if (least := check["carry_low"][check.index.isin(claimed)].min()) < _NARROW_PASS:
        yield (
            f"A difference is only narrowly confirmed: as little as {percent(least)} of it may "
            f"come back in {held_out(result)}."
        )
    if is_close_call(result):
        yield "Whether there is any border is a close call."
    if count_of(result) > 1 and not are_bands(result):  # at a band's edge, doubt is no news
        unsure = result.regions["certainty"] < CERTAIN
        if unsure.mean() > _MANY_UNSURE:
            noun = cluster_noun(result)
            yield f"The {noun} of {unsure.sum():,} of the {len(unsure):,} regions is uncertain."
    if result.concerns or result.diagnostics.advice:
        yield f"The differences come back in {held_out(result)}, with cautions."
