"""How each class of a map is filled, so that the classes stay apart when printed in grey."""

from itertools import cycle
from typing import NamedTuple

from mrf_core.outputs.figures.options import FigureOptions
from mrf_core.outputs.maps.colours import LEFT_OUT, NO_DATA, NOT_CLEAR, lightness, sequential
from mrf_core.outputs.maps.layers import Layer

INK, MUTED = "#1f2933", "#808893"
_PAPER_GREY = "#f3f3f3"  # lighter than any class
_LEAST_GREY_STEP = 9
_DARK = 62
_PATTERNS = ("//////", "\\\\\\\\\\\\", ".....", "xxxxx", "-----", "|||||", "++++")
_MOST_GREYS = 4


class Fill(NamedTuple):
    colour: str
    pattern: str = ""

    @property
    def contrast(self) -> str:
        """For text and patterns on it."""
        return "#ffffff" if lightness(self.colour) < _DARK else INK


def fills(layer: Layer, options: FigureOptions) -> list[Fill]:
    """For each entry of the legend."""
    clusters = sorted(entry.cluster for entry in layer.legend if entry.cluster is not None)
    colours = {entry.cluster: entry.colour for entry in layer.legend}
    if options.palette == "grey":
        count = len(clusters) if layer.ordered else min(len(clusters), _MOST_GREYS)
        greys = sequential([step / max(count - 1, 1) for step in range(count)], "grey")
        ranked = sorted(clusters, key=lambda cluster: -lightness(colours[cluster]) * layer.ordered)
        colours = dict(zip(ranked, cycle(greys), strict=False))
    by_cluster: dict[int | None, Fill] = {}
    for cluster in clusters:  # the largest stay plain
        grey = lightness(colours[cluster])
        used = {
            fill.pattern
            for fill in by_cluster.values()
            if abs(lightness(fill.colour) - grey) < _LEAST_GREY_STEP
        }
        pattern = next((pattern for pattern in ("", *_PATTERNS) if pattern not in used), "")
        by_cluster[cluster] = Fill(colours[cluster], pattern)
    special = {
        LEFT_OUT: Fill(_PAPER_GREY),
        NO_DATA: Fill(NO_DATA, "xxxxx"),
        NOT_CLEAR: Fill("#ffffff" if options.palette == "grey" else NOT_CLEAR, "...."),
    }
    chosen = [
        by_cluster.get(entry.cluster)
        or special.get(entry.colour)
        or Fill(entry.colour, _PATTERNS[0] * entry.below_zero)
        for entry in layer.legend
    ]
    patterned = options.patterns or options.palette == "grey"
    return [fill if patterned else Fill(fill.colour) for fill in chosen]
