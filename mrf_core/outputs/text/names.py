"""Clusters in order and by name. A name speaks only of what the clusters really differ in."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from mrf_core.model.arrays import Floats
from mrf_core.model.layout import INTERCEPT
from mrf_core.outputs.text.numbers import number, shortened
from mrf_core.outputs.text.paths import paths_of
from mrf_core.outputs.text.rates import as_level, as_slope
from mrf_core.outputs.text.vocabulary import (
    are_bands,
    cluster_noun,
    count_of,
    differing_slopes,
    includes_zero,
    label,
    measure_of,
    slope_columns,
    slope_reach,
)
from mrf_core.posterior.view import View

_MOST_TRAITS = 2
_LONGEST_LABEL = 24
_STEADY = 0.1  # of the range that the paths cover
_SETBACK = 0.15  # of a path's swing: a move against its direction that its name may pass over
_STRETCHES = 12  # a longer path is averaged into so many, so that noise does not hide its shape
_APART = 0.25  # of the widest swing: a gap between levels that is worth a word
_GRADES_BY_RANK = {3: (0, 2, 4), 4: (0, 1, 3, 4), 5: (0, 1, 2, 3, 4)}
_HEIGHTS = ("lowest", "low", "middle", "high", "highest")
_STEEPNESS = ("gentlest", "gentler", "middle", "steeper", "steepest")
_NOISE = ("least noisy", "less noisy", "fairly noisy", "noisier", "noisiest")


class _Trait(NamedTuple):
    """Each has an entry for each cluster."""

    values: Floats
    words: list[str]
    finer_words: list[str]  # for when `words` do not tell all clusters apart
    figures: list[str]  # for clusters that still share their words
    subject: str = ""  # what `values` are


def cluster_names(result: View) -> dict[int, str]:
    """The user's names, or else ours, in the order in which clusters are shown."""
    return _distinct(suggested_names(result) | dict(result.names))


def cluster_titles(result: View) -> dict[int, str]:
    """Names with their numbers, which are what a map has room for."""
    names = cluster_names(result)
    return {
        cluster: name if says_its_number(result, cluster, name) else f"{cluster} · {name}"
        for cluster, name in names.items()
    }


def says_its_number(result: View, cluster: int, name: str) -> bool:
    """Or has no need to."""
    return name == _numbered(result, cluster) or count_of(result) == 1


def band_scale(result: View) -> tuple[Floats, str]:
    """What puts bands in order, and its name. Failing a real difference, the widest one."""
    if traits := _traits(result):
        return traits[0].values, traits[0].subject
    if result.settings.paths:
        trait = _path(result)
    else:
        reach = {name: slope_reach(result, name) for name in result.dataset.x_names}
        widest = max(reach, key=reach.__getitem__, default="")
        levels = np.ptp(result.levels["estimate"]) * result.settings.cluster_levels
        trait = _slope(result, widest) if widest and reach[widest] >= levels else _level(result)
    return trait.values, trait.subject


def _numbered(result: View, cluster: int) -> str:
    return f"{cluster_noun(result).capitalize()} {cluster}"


def mention(result: View, cluster: int) -> str:
    """For a sentence. Our own names would only repeat what it says."""
    name = result.names.get(cluster)
    return f"“{name}”" if name else f"{cluster_noun(result)} {cluster}"


def suggested_names(result: View) -> dict[int, str]:
    count = count_of(result)
    if count == 1:
        return {1: "All regions"}
    traits = _traits(result)[:_MOST_TRAITS]
    if not traits:
        order = _from_highest(band_scale(result)[0]) if are_bands(result) else range(count)
        return {row + 1: _numbered(result, row + 1) for row in order}
    words = [[trait.words[row] for trait in traits] for row in range(count)]
    if _namesakes(words):
        words = [[trait.finer_words[row] for trait in traits] for row in range(count)]
    for rows in _namesakes(words):
        place = int(np.argmax([_range(t.values[rows]) / (_range(t.values) or 1) for t in traits]))
        for row in rows:
            words[row][place] = traits[place].figures[row]
    for row in chain(*_namesakes(words)):  # no true words tell these apart
        words[row] = [_numbered(result, row + 1)]
    texts = [", ".join(parts) for parts in words]
    order = _from_highest(traits[0].values)
    return {row + 1: texts[row][0].upper() + texts[row][1:] for row in order}


def _from_highest(values: Floats) -> Sequence[int]:
    """Rows with no value come last."""
    return np.argsort(-values, kind="stable").tolist()


def _range(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if len(known) else 0.0


def _namesakes(words: list[list[str]]) -> list[list[int]]:
    rows: dict[tuple[str, ...], list[int]] = {}
    for row, parts in enumerate(words):
        rows.setdefault(tuple(parts), []).append(row)
    return [same for same in rows.values() if len(same) > 1]


def _distinct(names: dict[int, str]) -> dict[int, str]:
    uses = Counter(names.values())
    return {key: name if uses[name] == 1 else f"{name} #{key}" for key, name in names.items()}


def _traits(result: View) -> list[_Trait]:
    differences, traits = result.differences, []
    if result.coefficient_names[INTERCEPT] in differences:
        traits.append(_level(result))
    if "path" in differences:
        traits.append(_path(result))
    traits += [_slope(result, name) for name in differing_slopes(result)]
    if not traits and "noise" in differences:
        spread = (
            result.residual_sd if result.settings.outcome.has_errors else result.clusters["sigma2"]
        )
        traits.append(_graded(spread.to_numpy(), _NOISE, ""))
    return traits


def _graded(values: Floats, grades: tuple[str, ...], noun: str) -> _Trait:
    """By thirds of the range, and more finely by rank, or with the two ends named as such."""
    place = (values - values.min()) / (np.ptp(values) or 1)
    thirds = 1 + (place > 1 / 3) + (place > 2 / 3).astype(int)
    crowded = np.bincount(thirds)[thirds] > 1
    finer = thirds + crowded * ((place == 1).astype(int) - (place == 0))
    if len(values) in _GRADES_BY_RANK:
        finer = np.array(_GRADES_BY_RANK[len(values)])[values.argsort().argsort()]
    words, finer_words = ([grades[grade] + noun for grade in row] for row in (thirds, finer))
    figures = [f"{noun.strip()} of {number(value)}" for value in values]
    return _Trait(values, words, finer_words, figures if noun else finer_words)


def _level(result: View) -> _Trait:
    noun, levels = measure_of(result).noun, as_level(result, result.levels["estimate"])
    return _graded(levels, _HEIGHTS, f" {noun}")._replace(subject=noun)


def _slope(result: View, name: str) -> _Trait:
    column, clusters = slope_columns(result)[name], result.clusters
    known = clusters[column].notna().to_numpy()
    values, unclear = clusters[column].to_numpy()[known], includes_zero(clusters, column)[known]
    several, ratio = len(result.dataset.x_names) > 1, result.settings.outcome.ratio
    covariate = shortened(label(result, name), _LONGEST_LABEL)
    noun, shown = " slope" + f" on {covariate}" * several, as_slope(result, values)
    effect, where = (ratio.noun, f" for {covariate}") if ratio else ("slope", f" on {covariate}")
    figures = [f"{effect} of {number(value)}{where * several}" for value in shown]
    if len(set(np.sign(values[~unclear]))) > 1 or (~unclear).sum() == 1:
        words = [("positive" if value > 0 else "negative") + noun for value in values]
        clear = [word for word, doubted in zip(words, unclear, strict=True) if not doubted]
        ends = np.isin(values, [values.min(), values.max()])
        finer = [
            "most " * bool(end and clear.count(word) > 1) + word
            for end, word in zip(ends, words, strict=True)
        ]
    else:
        words, finer = _graded(np.abs(values), _STEEPNESS, noun)[1:3]
    for row in np.flatnonzero(unclear):
        words[row] = finer[row] = figures[row] = f"no clear{noun}"
    for row in np.flatnonzero(~known):
        for texts in (words, finer, figures):
            texts.insert(row, f"{noun.strip()} not known")
    shown = as_slope(result, clusters[column])
    return _Trait(shown, words, finer, figures, f"{effect}{where}")


def _path(result: View) -> _Trait:
    """By each path's shape, and by its height unless regions have their own."""
    effects = result.time_effects.interpolate(limit_direction="both").fillna(0)
    paths, widest = paths_of(result), np.ptp(effects.to_numpy(), axis=0).max()
    means = result.levels["estimate"].to_numpy()
    span = widest if result.settings.region_effects else max(widest, np.ptp(means))  # on a chart
    words, finer, figures = [], [], []
    for row, path in enumerate(effects.to_numpy().T):
        peak, trough = effects.index[path.argmax()], effects.index[path.argmin()]
        if result.settings.region_effects == "trend":
            word = more = figure = f"above its trend most in {peak}"
        elif np.ptp(path) < _STEADY * span:
            word = more = figure = "steady"
        else:
            word, figure = (
                _shape(path, paths.changes[row]),
                f"net change of {paths.change_text(row)}",
            )
            more = {
                "rising, then falling": f"rising to {peak}, then falling",
                "falling, then rising": f"falling to {trough}, then rising",
                "up and down": f"peak in {peak}",
            }.get(word, word)
            if word in ("rising", "falling"):
                figure = f"{word} by {paths.change_text(row).removeprefix('−')}"
            elif word == "up and down":
                figure = f"peak in {peak}, trough in {trough}"
            else:
                figure = f"{more}, {figure}"
        words.append(word)
        finer.append(more)
        figures.append(figure)
    has_level = result.coefficient_names[INTERCEPT] in result.differences
    if result.settings.region_effects or has_level or np.ptp(means) < _APART * widest:
        return _Trait(paths.changes, words, finer, figures, "net change over time")
    heights = _graded(means, _HEIGHTS, ", ").words
    words, finer, figures = (
        [a + b for a, b in zip(heights, row, strict=True)] for row in (words, finer, figures)
    )
    return _Trait(means, words, finer, figures, measure_of(result).noun)


def _shape(path: Floats, change: float) -> str:
    path = np.array([part.mean() for part in np.array_split(path, min(len(path), _STRETCHES))])
    allowed = _SETBACK * np.ptp(path)

    def rises(part: Floats) -> bool:
        return bool((np.maximum.accumulate(part) - part).max() <= allowed)

    for sign, word, opposite in ((1, "rising", "falling"), (-1, "falling", "rising")):
        if rises(sign * path) and sign * change > 0:
            return word
        turn = (sign * path).argmax()
        before, after = sign * path[: turn + 1], sign * path[turn:]
        if rises(before) and rises(-after) and min(np.ptp(before), np.ptp(after)) > allowed:
            return f"{word}, then {opposite}"
    return "up and down"
