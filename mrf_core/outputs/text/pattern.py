"""The one set of sentences on a map's pattern. Each is empty for a fit without spread."""

import pandas as pd

from mrf_core.inputs.wording import counted
from mrf_core.outputs.text.borders import (
    found_sentence,
    step_sentences,
    stretches_of,
    unseen_sentence,
)
from mrf_core.outputs.text.numbers import listed, number
from mrf_core.outputs.text.vocabulary import (
    are_bands,
    checked,
    cluster_noun,
    count_of,
    held_out,
    is_close_call,
    position_of,
    term_titles,
    what_differs,
)
from mrf_core.posterior.view import View

PATTERN_TITLES = {
    "regimes": "Regimes",
    "gradual": "Gradual change",
    "scattered": "Scattered",
    "none": "No confirmed differences",
}
BORDERS_UNTESTED = (
    "This model gives all the regions of a cluster the same line, so it parts them sharply even "
    "where change is gradual."
)
_PARTS = {"between": "Between regimes", "smooth": "Smooth over the map", "own": "Each region's own"}
_PARTS |= {"explained": "With the variables", "sides": "Between the sides"}
_CLAIMS = {
    "regimes": "differ sharply in {}",
    "gradual": "differ gradually across the map in {}",
    "scattered": "differ in {}, in a scattered way more than by area",
}
_NEARLY = 0.8
_RESOLUTION = 0.01  # of a share of a few hundred draws
_FEW_REGIMES, _OUTLIERS_NAMED = 5, 4


def pattern_sentences(result: View) -> list[str]:
    """Any border, the pattern, how sure that is, and what the clusters on show are."""
    if result.pattern is None:
        return []
    sentences = [*step_sentences(result)[:1], found_sentence(result), *verdict_sentences(result)]
    return list(filter(None, [*sentences, *_borders(result), _on_show(result), _outliers(result)]))


def verdict_sentences(result: View) -> list[str]:
    """One for each kind of verdict that the coefficients have, with the whole map's first."""
    subject, verdicts = f"The {len(result.dataset.ids):,} regions", result.verdicts
    if result.pattern == "none":
        if result.in_doubt:
            return [f"{subject} may differ, but no difference is confirmed in {held_out(result)}."]
        if checked(result).empty:
            return [f"{subject} show no clear differences."]
        return [f"{subject} show no differences that come back in {held_out(result)}."]
    kinds: dict[tuple[str, bool], list[str]] = {}
    for key, pattern, confirmed in verdicts[["pattern", "confirmed"]].itertuples():
        if pattern != "none":
            kinds.setdefault((pattern, confirmed), []).append(key)
    sentences: list[str] = []
    for kind in sorted(kinds, key=lambda kind: (kind[0] != result.pattern, not kind[1])):
        what = what_differs(result, kinds[kind])
        claim = _CLAIMS[kind[0]].format(what)
        if kind[0] == "regimes" and not sentences:
            claim = _regimes(result.with_clusters("auto"), what) or claim
        if kind[0] == "gradual" and (spread := result.spread) is not None:
            is_rough = (spread["own"] > _NEARLY * spread["smooth"])[kinds[kind]].all()
            claim += ", and nearly as much region by region" * bool(is_rough)
        sentences.append(f"{subject}{' seem to' * (not kind[1])} {claim}.")
        subject = "The regions"
    return sentences


def _regimes(automatic: View, what: str) -> str:
    sizes = [f"{size:,}" for size in automatic.estimates.sizes]
    text = f"fall into {len(sizes)} {cluster_noun(automatic)}s"
    text += f", of {listed(sizes)} regions" * (len(sizes) <= _FEW_REGIMES)
    return f"{text}, which differ in {what}" * automatic.estimates.own


def border_chance(result: View) -> str:
    """Never 0% or 100%, which so few draws cannot show."""
    chance = result.regime_probability or 0.0
    if chance < _RESOLUTION:
        return f"under {_RESOLUTION:.0%}"
    return f"over {1 - _RESOLUTION:.0%}" if chance > 1 - _RESOLUTION else f"{chance:.0%}"


def has_no_borders(result: View) -> bool:
    """But for a named one. Then λ, which acts only on those that are found, means little."""
    is_named_alone = result.dataset.sides is not None and not stretches_of(result)
    return result.pattern not in (None, "regimes") or is_named_alone


def spread_table(result: View) -> pd.DataFrame:
    """Empty without spread."""
    if (spread := result.spread) is None:
        return pd.DataFrame()
    titles = term_titles(result, on_model_scale=True)
    table = spread.map(lambda size: number(size, 2)).rename(index=titles, columns=_PARTS)
    return table.rename_axis("Differences in")


def spread_table_caption(result: View) -> str:
    ratio = result.settings.outcome.ratio
    units = f"on the scale of the {ratio.scale}" if ratio else "in the coefficient's units"
    return (
        f"Standard deviations over the regions, {units}. A row counts toward the pattern only if "
        "the held-out check does not fail it."
    )


def _borders(result: View) -> list[str]:
    is_close = is_close_call(result)
    chance = f"The probability of a border is {border_chance(result)}{', a close call' * is_close}."
    if result.dataset.sides is not None:
        return []  # the line's own step says more
    if result.pattern != "regimes":
        offer = "Naming a line tests it for a smaller step."
        return [unseen_sentence(result), *[chance] * is_close, offer]
    is_unplaced = len(result.links) > 0 and result.borders.empty
    return [chance, *["The data do not settle where it runs."] * is_unplaced]


def _on_show(result: View) -> str:
    count = count_of(result)
    if are_bands(result):
        return f"The {count} bands are steps along a range, and not distinct kinds."
    if result.pattern == "none":
        return f"No difference between the {count} clusters on show is confirmed." * (count > 1)
    if count == 1:
        return "They are shown as one cluster."
    if not result.estimates.own:
        return f"The {count} clusters on show group the regions by their estimates."
    is_automatic = result.key == result.with_clusters("auto").key
    return "" if is_automatic else f"The sampler's {count:,} clusters are shown, however small."


def _outliers(result: View) -> str:
    names = [result.dataset.names[position_of(result, region)] for region in result.outliers]
    if len(names) > 1:
        which = listed(names, _OUTLIERS_NAMED)
        return f"{counted(len(names), 'outlying region')} stand apart, and make no border: {which}."
    return f"{names[0]} stands apart: an outlying region, which makes no border." if names else ""
