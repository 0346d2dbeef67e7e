"""The clusters' paths and the regions' ranking, on matplotlib's axes."""

from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.outputs.charts.style import SIDES
from mrf_core.outputs.figures.inks import INK, MUTED, fills
from mrf_core.outputs.figures.lettering import GAP, line_height, text_width, wrapped
from mrf_core.outputs.figures.options import FigureOptions
from mrf_core.outputs.maps.layers import Layer
from mrf_core.outputs.ranking import Ranking
from mrf_core.outputs.text.numbers import round_number, shortened
from mrf_core.outputs.text.paths import MOST_LINES, Paths

_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2))
_LONGEST_TIME = 16


class Lines(NamedTuple):
    paths: Paths
    clusters: Layer  # whose colours and key the lines share

    @property
    def caveat(self) -> str:
        cut = f" The {MOST_LINES} largest clusters are drawn."
        return (self.clusters.caveat + cut * (len(self.paths.values) > MOST_LINES)).strip()


def margins(chart: Lines | Ranking, height: float, size: float) -> tuple[float, float, float]:
    """Inches for the lettering on the left, on the right and below."""
    unit, ticks = _scale(chart)
    widest = max(text_width(round_number(tick), size) for tick in ticks)
    left = len(wrapped(unit, height, size)) * line_height(size) + widest + 3 * GAP
    return left, 0.25, line_height(size) + GAP


def draw_lines(
    axes: Axes, dataset: Dataset, lines: Lines, options: FigureOptions, size: float
) -> None:
    """Each line ends in its cluster's number, so that colour is not the only cue."""
    width, height = (dots / axes.figure.dpi for dots in axes.bbox.size)
    times, values, ticks = dataset.times, lines.paths.values[:MOST_LINES], _scale(lines)[1]
    pairs = zip(lines.clusters.legend, fills(lines.clusters, options), strict=True)
    colours = {entry.cluster: fill.colour for entry, fill in pairs}
    is_grey = options.palette == "grey"
    for cluster, (path, dashes) in enumerate(zip(values, cycle(_DASHES), strict=False), 1):
        looks = {"color": INK, "dashes": dashes} if is_grey else {"color": colours[cluster]}
        axes.plot(times, path, linewidth=1 if is_grey else 1.5, clip_on=False, **looks)
    labels = [shortened(text, _LONGEST_TIME) for text in dataset.time_labels]
    widest = max(text_width(text, size) for text in labels) + 0.2
    step = int(np.ceil(len(times) / max(width // widest, 1)))
    axes.set_xticks(times[::step], labels[::step])
    axes.set_xlim(times[0], times[-1])
    _draw_axes(axes, lines, size)
    ends = np.array([path[np.isfinite(path)][-1] for path in values])
    places = _apart(ends, np.ptp(ticks) * size / 72 / height)
    for cluster, (end, place) in enumerate(zip(ends, places, strict=True), 1):
        x = times[-1] + np.ptp(times) * np.array([0.01, 0.08, 0.1]) / width
        axes.plot(x[:2], [end, place], color=MUTED, linewidth=0.4, clip_on=False)
        axes.text(x[2], place, str(cluster), size=size, weight="bold", color=INK, va="center")


def draw_ranking(axes: Axes, ranking: Ranking, options: FigureOptions, size: float) -> None:
    (estimate, low, high), ranks = ranking.values, 1 + np.arange(len(ranking.names))
    colours = np.take((INK, MUTED, INK) if options.palette == "grey" else SIDES, ranking.sides)
    width = min(0.8, 36 * axes.bbox.width / axes.figure.dpi / len(ranks))  # half a region's room
    axes.vlines(ranks, low, high, colors=list(colours), linewidth=width)
    axes.scatter(ranks, estimate, s=max(3 * width, 1) ** 2, c=colours, linewidths=0, zorder=3)
    axes.axhline(ranking.overall, color=INK, linewidth=0.6, dashes=(4, 2))
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))
    axes.set_xlim(0.01, len(ranks) + 0.99)
    _draw_axes(axes, ranking, size)


def _draw_axes(axes: Axes, chart: Lines | Ranking, size: float) -> None:
    (unit, ticks), height = _scale(chart), axes.bbox.height / axes.figure.dpi
    axes.set_yticks(ticks, list(map(round_number, ticks)))
    axes.set(ylim=(ticks[0], ticks[-1]), axisbelow=True)
    axes.set_ylabel("\n".join(wrapped(unit, height, size)), size=size, color=INK)
    axes.tick_params(labelsize=size, labelcolor=INK, color=MUTED, width=0.5, length=2, pad=2)
    axes.grid(axis="y", color="#e4e6e9", linewidth=0.5)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set(color=MUTED, linewidth=0.5)


def _scale(chart: Lines | Ranking) -> tuple[str, Floats]:
    """The vertical axis's title and ticks."""
    shown = chart.paths if isinstance(chart, Lines) else chart
    values, locator = shown.values[:MOST_LINES], MaxNLocator(7, steps=[1, 2, 5, 10])
    return shown.unit, np.asarray(locator.tick_values(np.nanmin(values), np.nanmax(values)))


def _apart(places: Floats, least: float) -> Floats:
    """The nearest places, in the same order, that are `least` from each other."""
    from scipy.optimize import isotonic_regression

    order, steps = np.argsort(places), least * np.arange(len(places))
    return (isotonic_regression(places[order] - steps).x + steps)[np.argsort(order)]
