"""Colours that readers with any common colour blindness can tell apart."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

NO_DATA, LEFT_OUT, NOT_CLEAR = "#bfbfbf", "#e4e4e4", "#faf3e8"
# Okabe and Ito's seven, with a dark fourth so that the first four differ in grey too. Each later
# one is the farthest from all before it, and from NO_DATA, by `colour_distances`, among colours
# that show on both white and near-black.
CLUSTER_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#901070", "#56b4e9", "#d55e00", "#f0e442", "#cc79a7"),
    *("#684820", "#a0e880", "#809850", "#285848", "#08e8f8", "#8888f0", "#f8b8a0"),
    *("#c0a848", "#4040a0", "#984808", "#f07888", "#886078", "#a80848", "#90f0c0", "#d8b0d8"),
    *("#a86858", "#606090", "#a880c0", "#787030", "#d0d860", "#78b098", "#b8b078", "#703088"),
    *("#689828", "#e880e0", "#a0c068", "#a05060", "#9068d0", "#a8e8e8", "#20e0a0", "#60a8b8"),
)
_TAKEN_IN_ORDER = 8
_CLEARLY_DIFFERENT = 20.0  # CIE76 distance


class Palette(NamedTuple):
    """Each ramp runs from light to dark."""

    title: str
    one_sign: str
    below: str
    above: str
    reading: str


# From Cynthia Brewer's ColorBrewer schemes, without the ends that vanish on a white or dark page.
_BLUES, _REDS = "#d1e5f0 #92c5de #4393c3 #2166ac", "#fddbc7 #f4a582 #d6604d #b2182b"
_PURPLES, _ORANGES = "#d8daeb #b2abd2 #8073ac #542788", "#fee0b6 #fdb863 #e08214 #b35806"
_GREYS = "#d9d9d9 #bdbdbd #969696 #737373 #525252 #303030"
# Unlike any slope's ramp, and strong enough at both ends to draw a line in.
_BANDS = "#f3c144 #ee8b47 #d4566a #9c3a8c #54339a"
PALE = 0.45  # the reach of a ramp for differences that are not confirmed
PALETTES = {
    "default": Palette(
        "Green to blue",
        "#d9f0b2 #7fcdbb #41b6c4 #1d91c0 #225ea8 #253494",
        _BLUES,
        _REDS,
        "Red is above zero and blue is below.",
    ),
    "warm": Palette(
        "Yellow to brown",
        "#fee391 #fec44f #fe9929 #ec7014 #cc4c02 #8c2d04",
        _PURPLES,
        _ORANGES,
        "Orange is above zero and purple is below.",
    ),
    "grey": Palette("Greys", _GREYS, _GREYS, _GREYS, "Darker is farther from zero."),
}

# Normal vision, then protanopia, deuteranopia and tritanopia (Machado, Oliveira and Fernandes).
_VISIONS = np.array(
    [
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
        [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
    ]
)
_RGB_TO_XYZ = np.array(
    [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
)


def rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def translucent(colour: str, opacity: float) -> str:
    return "rgba({},{},{},{})".format(*rgb(colour), opacity)


def on_any_page(colour: str) -> str:
    """Regions outside the analysis are a tint of the page, so they recede on a dark one too."""
    return translucent("#808080", 0.21) if colour == LEFT_OUT else colour


def sequential(depths: ArrayLike, palette: str = "default", reach: float = 1) -> tuple[str, ...]:
    """From 0, the lightest, to 1. `reach` is the share of the ramp that is used."""
    return tuple(_blend(PALETTES[palette].one_sign, reach * depth) for depth in np.ravel(depths))


def band_colours(count: int, reach: float = 1) -> tuple[str, ...]:
    """From the lowest band, the lightest, to the highest."""
    return tuple(_blend(_BANDS, depth) for depth in np.linspace(0, reach, count))


def diverging(depths: ArrayLike, palette: str = "default", reach: float = 1) -> tuple[str, ...]:
    """From -1 to 1, and lightest at 0."""
    ramps = PALETTES[palette]
    return tuple(
        _blend(ramps.below if depth < 0 else ramps.above, reach * (1.25 * abs(depth) - 0.25))
        for depth in np.ravel(depths)
    )


def _blend(ramp: str, depth: float) -> str:
    stops = np.array([rgb(colour) for colour in ramp.split()])
    places = np.linspace(0, 1, len(stops))
    return "#" + bytes(round(np.interp(depth, places, channel)) for channel in stops.T).hex()


def lightness(colour: str) -> float:
    """The grey that it prints as, from 0 for black to 100."""
    return float(_lab((colour,))[0, 0, 0])


@lru_cache(maxsize=32)
def colour_distances(colours: tuple[str, ...]) -> NDArray[np.float64]:
    """For each pair, the CIE76 distance under the kind of vision that makes it smallest."""
    lab = _lab(colours)
    return np.linalg.norm(lab[:, :, None] - lab[:, None], axis=-1).min(axis=0)


def _lab(colours: tuple[str, ...]) -> NDArray[np.float64]:
    """(vision, colour, 3)."""
    encoded = np.array([rgb(colour) for colour in colours]) / 255
    linear = np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
    seen = np.clip(linear @ _VISIONS.transpose(0, 2, 1), 0, 1)
    xyz = seen @ _RGB_TO_XYZ.T / _RGB_TO_XYZ.sum(axis=1)
    x, y, z = np.moveaxis(np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def colour_groups(
    groups: NDArray[np.integer], edges: NDArray[np.integer], given: Mapping[int, str] | None = None
) -> dict[int, str]:
    """A colour for each group. Groups in `given` keep theirs, and groups that touch contrast."""
    colours = tuple(dict.fromkeys([*CLUSTER_COLOURS, *(given or {}).values()]))
    distances = colour_distances(colours)
    chosen = {group: colours.index(colour) for group, colour in (given or {}).items()}
    touching = _touching(groups, edges)
    uses = Counter(chosen.values())
    for group, others in touching.items():
        if group in chosen:
            continue
        fewest = min(uses[index] for index in range(len(CLUSTER_COLOURS)))
        free = [index for index in range(len(CLUSTER_COLOURS)) if uses[index] == fewest]
        beside = [chosen[other] for other in others if other in chosen]
        if fewest == 0 and free[0] < _TAKEN_IN_ORDER:
            chosen[group] = free[0]
        else:
            contrast = distances[np.ix_(free, beside)].min(axis=1, initial=_CLEARLY_DIFFERENT)
            chosen[group] = free[int(contrast.argmax())]
        uses[chosen[group]] += 1
    return {group: colours[chosen[group]] for group in touching}


def matching_colours(partners: Mapping[int, int], colours: Mapping[int, str]) -> dict[int, str]:
    """What to give `colour_groups` so that a colour means the same cluster on two maps."""
    # Negative groups do not exist: they only keep the other map's colours from being reused.
    reserved = {
        -group: colour for group, colour in colours.items() if group not in partners.values()
    }
    return reserved | {group: colours[partner] for group, partner in partners.items()}


def _touching(groups: NDArray[np.integer], edges: NDArray[np.integer]) -> dict[int, set[int]]:
    touching: dict[int, set[int]] = {group: set() for group in np.unique(groups).tolist()}
    pairs = groups[edges]
    for first, second in np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0).tolist():
        touching[first].add(second)
        touching[second].add(first)
    return touching
