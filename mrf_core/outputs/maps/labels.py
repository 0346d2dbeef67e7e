"""Where to write on a map, so that no label lies on a region other than its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, product
from typing import NamedTuple

import numpy as np
import shapely

from mrf_core.model.arrays import Floats
from mrf_core.outputs.maps.geometry import DisplayMap, dissolved
from mrf_core.outputs.maps.layers import Layer
from mrf_core.outputs.maps.projection import Geometries, Mask

_LETTER_WIDTH, _LINE_HEIGHT = 0.6, 1.0  # in ems
_MOST_CLUSTERS, _MOST_PATCHES, _MOST_NAMES = 60, 4, 400
_NEAR = (0.6, 1.2, 2, 3, 4.5, 6)  # a leader's lengths, in ems
_FAR = (*_NEAR, 7.5, 9, 11, 13, 15, 18, 21)
_NO_LABEL = 32  # the cost of a leader that is worse than no label
_MOST_SPOTS, _ROUNDS = 2000, 200
_TRIED = np.linspace(0, 1, 33)  # places across and up a patch
_DIRECTIONS = np.exp(2j * np.pi * np.arange(48) / 48).view(float).reshape(-1, 2)


class Label(NamedTuple):
    text: str
    at: Floats
    colour: str  # of the region that it names
    leader: Floats | None  # (2, 2): a line from the label, if that is outside, to its region
    upright: bool = False  # read from bottom to top


class _Setting(NamedTuple):
    """One way to write a label."""

    text: str
    half: Floats  # of its width and height on the map
    upright: bool = False


class _Subject(NamedTuple):
    settings: list[_Setting]  # the best first
    colour: str
    patches: Sequence[shapely.Geometry]  # the largest first


class _Spot(NamedTuple):
    """A place for a label outside its region."""

    label: Label
    drawn: tuple[shapely.Geometry, ...]  # its box, its leader and the dot at its end
    cost: float


class Space(NamedTuple):
    """Where a label may go that does not fit in its region."""

    bounds: Floats  # west, south, east and north
    ground: shapely.STRtree  # the shapes in sight, which it must keep off

    @classmethod
    def around(cls, display: DisplayMap, shown: Mask, frame: Floats, margin: float = 0) -> Space:
        """The map is cut off at `frame`, and the page goes on for `margin` on either side."""
        shapes, box = display.geometries[shown & display.drawn], shapely.box(*frame)
        is_cut = ~shapely.contains(box, shapely.envelope(shapes))
        shapes[is_cut] = shapely.intersection(shapely.make_valid(shapes[is_cut]), box)
        return cls(frame + margin * np.array([-1, 0, 1, 0]), shapely.STRtree(shapes))


def cluster_labels(
    display: DisplayMap, layer: Layer, em: float, space: Space | None = None
) -> list[Label]:
    """Each cluster's number, on its largest patches. `em` is the text's size in map units."""
    entries = [(place, e) for place, e in enumerate(layer.legend) if e.cluster is not None]
    subjects = [
        _Subject(
            [_setting([str(entry.cluster)], em, lambda text: _LETTER_WIDTH * len(text))],
            entry.colour,
            _patches(display, layer.colour_index == place),
        )
        for place, entry in sorted(entries, key=lambda pair: pair[1].cluster or 0)[:_MOST_CLUSTERS]
    ]
    if len(subjects) < 2:
        return []
    space = space or Space.around(display, display.drawn, display.frame(layer.fitted))
    return list(chain(*_placed(display, space, subjects, em, _NEAR)))


def name_labels(
    display: DisplayMap,
    layer: Layer,
    names: Sequence[str],
    em: float,
    width: Callable[[str], float],
    space: Space,
) -> tuple[list[Label], list[int]]:
    """The names that fit, and the rows of those that do not. `width` is in ems."""
    rows = np.flatnonzero(layer.fitted & display.drawn & np.array(list(map(bool, names))))
    rows = rows[np.argsort(-shapely.area(display.geometries[rows]), kind="stable")[:_MOST_NAMES]]
    colours = layer.colours
    subjects = [
        _Subject(
            _settings(names[row], em, width), colours[row], _by_area(display.geometries[row])[:1]
        )
        for row in rows.tolist()
    ]
    placed = _placed(display, space, subjects, em, _FAR)
    named = [row for row, labels in zip(rows, placed, strict=True) if labels]
    return list(chain(*placed)), np.setdiff1d(np.flatnonzero(layer.fitted), named).tolist()


def _setting(lines: list[str], em: float, width: Callable[[str], float]) -> _Setting:
    size = np.array([max(map(width, lines)) + 0.2, _LINE_HEIGHT * len(lines)])
    return _Setting("\n".join(lines), em * size / 2)


def _settings(name: str, em: float, width: Callable[[str], float]) -> list[_Setting]:
    """On one line, on two, and upright."""
    words = name.split()
    whole = _setting([" ".join(words)], em, width)
    halves = [[" ".join(words[:at]), " ".join(words[at:])] for at in range(1, len(words))]
    halves.sort(key=lambda lines: max(map(len, lines)))
    broken = [_setting(lines, em, width) for lines in halves[:1]]
    return [whole, *broken, _Setting(whole.text, whole.half[::-1], True)]


def _patches(display: DisplayMap, members: np.ndarray) -> list[shapely.Geometry]:
    geometries = display.geometries[members & display.drawn]
    if shapely.area(geometries).any():
        return _by_area(dissolved(geometries))[:_MOST_PATCHES]
    return list(shapely.get_parts(geometries)[:1])


def _by_area(geometry: shapely.Geometry) -> list[shapely.Geometry]:
    return sorted(shapely.get_parts(geometry), key=lambda part: -part.area)


def _placed(
    display: DisplayMap, space: Space, subjects: list[_Subject], em: float, lengths: Sequence[float]
) -> list[list[Label]]:
    """For each subject: inside where it fits; else off all regions, with a leader; else none."""
    placed: list[list[Label]] = [[] for _ in subjects]
    taken = list(shapely.boundary(shapely.box(*display.insets.T)))
    for labels, (settings, colour, patches) in zip(placed, subjects, strict=True):
        for (text, half, upright), at in _inside(patches, settings):
            labels.append(Label(text, at, colour, None, upright))
            taken.append(_boxes(at, half))
    waiting = [place for place, labels in enumerate(placed) if not labels]
    choices = [_spots(subjects[place], space, em, lengths, taken) for place in waiting]
    for place, spot in zip(waiting, _untangled(choices), strict=True):
        placed[place] += [spot.label] if spot else []
    return placed


def _untangled(choices: list[list[_Spot]]) -> list[_Spot | None]:
    """A cheap spot for as many labels as can be, with no two that meet. By simulated annealing."""
    if not any(choices):
        return [None] * len(choices)
    choices = [spots[: _MOST_SPOTS // sum(map(bool, choices))] for spots in choices]
    spots = list(chain(*choices))
    drawn, costs = np.array([spot.drawn for spot in spots]).T, np.array([s.cost for s in spots])
    meets = np.zeros((len(spots) + 1, len(spots)), bool)  # the last row is for no label
    meets[tuple(shapely.STRtree(drawn.ravel()).query(drawn.ravel(), "intersects") % len(spots))] = 1
    owns = np.split(np.arange(len(spots)), np.cumsum(list(map(len, choices)))[:-1])
    chosen, rng = np.full(len(choices), -1), np.random.default_rng(0)
    for heat in np.geomspace(4, 0.1, _ROUNDS):
        for place, own in enumerate(owns):
            chosen[place] = -1
            # A clash costs little at first, and in the end far more than a missing label.
            clashes = meets[np.ix_(chosen, own)].sum(axis=0) * 20 / heat
            energies = np.r_[costs[own] + clashes, _NO_LABEL] - heat * rng.gumbel(size=len(own) + 1)
            chosen[place] = np.r_[own, -1][energies.argmin()]
    return [spots[at] if at >= 0 else None for at in chosen]


def _spots(
    subject: _Subject,
    space: Space,
    em: float,
    lengths: Sequence[float],
    taken: list[shapely.Geometry],
) -> list[_Spot]:
    """The free ones, cheapest first. A leader costs its length, and more over other regions."""
    outward = np.tile(_DIRECTIONS, (len(lengths), 1))
    offsets = em * np.multiply.outer(lengths, _DIRECTIONS).reshape(-1, 2)
    level = [setting for setting in subject.settings if not setting.upright]
    found = []
    for patch, (text, half, _) in product(subject.patches, level):
        target = shapely.get_coordinates(patch.point_on_surface())[0]
        starts = target + offsets
        centres = starts + outward / np.abs(outward / half).max(axis=1, keepdims=True)
        boxes = _boxes(centres, half + 0.15 * em)
        leaders = np.stack(np.broadcast_arrays(starts, target), axis=1)
        lines = shapely.linestrings(leaders)
        free = shapely.contains(shapely.box(*space.bounds), boxes)
        free[space.ground.query(boxes, "intersects")[0]] = False
        for drawn in (boxes, lines):
            free[shapely.STRtree(taken).query(drawn, "intersects")[0]] = False
        along = target + np.multiply.outer(_TRIED, offsets[free])
        on_others = np.zeros(along.shape[:2], bool)
        on_others.flat[space.ground.query(shapely.points(along).ravel(), "intersects")[0]] = True
        on_others &= ~shapely.contains_xy(patch, along[..., 0], along[..., 1])
        costs = np.hypot(*offsets[free].T) / em * (1 + 2 * on_others.mean(axis=0))
        dot = _boxes(target, np.full(2, 0.07 * em))
        for at, cost in zip(np.flatnonzero(free), costs + text.count("\n"), strict=True):
            label = Label(text, centres[at], subject.colour, leaders[at])
            found.append(_Spot(label, (boxes[at], lines[at], dot), cost))
    return sorted((spot for spot in found if spot.cost < _NO_LABEL), key=lambda spot: spot.cost)


def _boxes(centres: Floats, half: Floats) -> Geometries:
    return shapely.box(*(centres - half).T, *(centres + half).T)


def _inside(
    patches: Sequence[shapely.Geometry], settings: list[_Setting]
) -> Iterator[tuple[_Setting, Floats]]:
    """For each patch that holds one: the first setting that fits, in the middle of its room."""
    for patch in patches:
        shapely.prepare(patch)
        for setting in (one for one in settings if patch.area > 4 * one.half.prod()):
            least, most = np.reshape(patch.bounds, (2, 2)) + np.outer([1, -1], setting.half)
            if (least > most).any():
                continue
            centres = least + (most - least) * np.dstack(np.meshgrid(_TRIED, _TRIED)).reshape(-1, 2)
            centres = centres[shapely.contains_xy(patch, *centres.T)]
            centres = centres[shapely.contains(patch, _boxes(centres, setting.half))]
            if len(centres):
                yield setting, centres[np.hypot(*(centres - centres.mean(axis=0)).T).argmin()]
                break
