"""Where to write on a map, so that no label hides a region other than its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mrf_core.model.arrays import Floats
from mrf_core.outputs.maps.geometry import DisplayMap, dissolved
from mrf_core.outputs.maps.layers import Layer

_LETTER_WIDTH, _LINE_HEIGHT = 0.6, 1.0  # in ems
_MOST_CLUSTERS, _MOST_PATCHES, _MOST_NAMES = 60, 4, 400
_LEADER_LENGTHS = (0.6, 1.2, 2, 3, 4.5, 6)  # in ems
_DIRECTIONS = np.exp(2j * np.pi * np.arange(16) / 16).view(float).reshape(-1, 2)


class Label(NamedTuple):
    text: str
    at: Floats
    colour: str  # of the region that it names
    leader: Floats | None  # (2, 2): a line from the label, if that is outside, to its region


class _Subject(NamedTuple):
    text: str
    colour: str
    patches: Sequence[shapely.Geometry]  # the largest first


def cluster_labels(display: DisplayMap, layer: Layer, em: float) -> list[Label]:
    """Each cluster's number, on its largest patches. `em` is the text's size in map units."""
    entries = [(place, e) for place, e in enumerate(layer.legend) if e.cluster is not None]
    subjects = [
        _Subject(str(entry.cluster), entry.colour, _patches(display, layer.colour_index == place))
        for place, entry in sorted(entries, key=lambda pair: pair[1].cluster or 0)[:_MOST_CLUSTERS]
    ]
    return _placed(display, layer, subjects, em) if len(subjects) > 1 else []


def name_labels(display: DisplayMap, layer: Layer, names: Sequence[str], em: float) -> list[Label]:
    """The largest regions' names, where there is room."""
    rows = np.flatnonzero(layer.fitted & display.drawn)
    rows = rows[np.argsort(-shapely.area(display.geometries[rows]), kind="stable")[:_MOST_NAMES]]
    colours = layer.colours
    subjects = [
        _Subject(names[row], colours[row], _by_area(display.geometries[row])[:1])
        for row in rows.tolist()
    ]
    return _placed(display, layer, subjects, em)


def _patches(display: DisplayMap, members: np.ndarray) -> list[shapely.Geometry]:
    geometries = display.geometries[members & display.drawn]
    if shapely.area(geometries).any():
        return _by_area(dissolved(geometries))[:_MOST_PATCHES]
    return list(shapely.get_parts(geometries)[:1])


def _by_area(geometry: shapely.Geometry) -> list[shapely.Geometry]:
    return sorted(shapely.get_parts(geometry), key=lambda part: -part.area)


def _placed(display: DisplayMap, layer: Layer, subjects: list[_Subject], em: float) -> list[Label]:
    """Inside where it fits; else in free space nearby, with a line; else not at all."""
    labels, frame = [], shapely.box(*display.frame(layer.fitted))
    taken = list(shapely.boundary(shapely.box(*display.insets.T)))
    for text, colour, patches in subjects:
        half = em * np.array([_LETTER_WIDTH * len(text) + 0.2, _LINE_HEIGHT]) / 2
        inside = list(_inside(patches, half))
        labels += [Label(text, at, colour, None) for at in inside]
        for patch in [] if inside else patches:
            target = shapely.get_coordinates(patch.point_on_surface())[0]
            starts = target + em * np.multiply.outer(_LEADER_LENGTHS, _DIRECTIONS).reshape(-1, 2)
            outward = np.tile(_DIRECTIONS, (len(_LEADER_LENGTHS), 1))
            centres = starts + outward / np.abs(outward / half).max(axis=1, keepdims=True)
            boxes = shapely.box(*(centres - 1.1 * half).T, *(centres + 1.1 * half).T)
            lines = shapely.linestrings(np.stack(np.broadcast_arrays(starts, target), axis=1))
            free = shapely.contains(frame, boxes)
            touching, regions = display.tree.query(boxes, "intersects")
            free[touching[layer.fitted[regions]]] = False
            for drawn in (boxes, lines):
                free[shapely.STRtree(taken).query(drawn, "intersects")[0]] = False
            if free.any():
                best = int(free.argmax())
                labels.append(Label(text, centres[best], colour, np.stack([starts[best], target])))
                taken += [boxes[best], lines[best]]
                break
    return labels


def _inside(patches: Sequence[shapely.Geometry], half: Floats) -> Iterator[Floats]:
    """The middle of each patch that holds a box of twice `half`."""
    for patch in patches:
        if patch.area < 4 * half.prod():
            return
        # In units of the box, its best place is the centroid or the centre of the largest circle.
        squeezed = shapely.transform(shapely.make_valid(patch), lambda xy: xy / half)
        squeezed = _by_area(squeezed.buffer(0))[0]
        if squeezed.contains(squeezed.centroid.buffer(1.3)):
            yield shapely.get_coordinates(squeezed.centroid)[0] * half
            continue
        centre, edge = shapely.get_coordinates(shapely.maximum_inscribed_circle(squeezed, 0.1))
        if np.hypot(*(centre - edge)) >= 1.1:
            yield centre * half
