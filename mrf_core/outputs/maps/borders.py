"""Borders as lines on a map."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import shapely

from mrf_core.model.arrays import Floats, Ints
from mrf_core.outputs.maps.geometry import DisplayMap
from mrf_core.outputs.maps.layers import Border, Layer, value_layer
from mrf_core.outputs.maps.projection import Geometries
from mrf_core.outputs.maps.scales import Shading
from mrf_core.outputs.text.borders import STEP, quantity, step_text
from mrf_core.outputs.text.numbers import percent
from mrf_core.posterior.view import View

READING = "Dark lines are borders: wider for a higher step, and fainter where unsure."
INK = "#111820"
_THINNEST, _FAINTEST = 0.3, 0.3
_traced: WeakKeyDictionary[DisplayMap, dict[tuple[int, int], list[Floats]]] = WeakKeyDictionary()


def drawn_links(result: View) -> pd.DataFrame:
    """The rows of `links` that are borders, or lie on the named line."""
    links, sides = result.links, result.dataset.sides
    named = sides is not None and sides.loc[links["a"]].array != sides.loc[links["b"]].array
    return links[links["border"] | named]


def with_borders(layer: Layer, result: View, key: str) -> Layer:
    """A coefficient's map has its own borders, and any other map has those of all."""
    dataset, names = result.dataset, result.coefficient_names
    if dataset.shapes is None or (result.borders.empty and dataset.sides is None):
        return layer
    links, own = drawn_links(result), {f"slope-{at}": name for at, name in enumerate(names)}
    own |= dict.fromkeys(["level", "intercept"] * result.settings.cluster_levels, names[0])
    links = links[links["coefficient"] == own[key]] if key in own else links
    sizes = links["step"].abs()
    links = links.assign(width=sizes / sizes.groupby(links["coefficient"]).transform("max"))
    links = links.sort_values("probability").drop_duplicates(["a", "b"], keep="last")
    first, second = (dataset.shapes.index.get_indexer(links[end]).tolist() for end in "ab")
    what = {name: quantity(result, name) for name in set(links["coefficient"])}
    places = dataset.shapes["name"].tolist()
    borders = tuple(
        Border(
            (a, b),
            max(link["width"], _THINNEST),
            max(link["probability"], _FAINTEST),
            f"From {places[a]} to {places[b]}, {what[link['coefficient']]} steps by "
            f"{step_text(result, [link[end] for end in STEP])}. Probability of a border: "
            f"{percent(np.clip(link['probability'], 0.001, 0.999))}.",
        )
        for a, b, link in zip(first, second, links.to_dict("records"), strict=True)
    )
    return replace(layer, borders=borders, caption=layer.caption + f" {READING}" * bool(borders))


def unexplained_layer(result: View, place: int, title: str, shading: Shading) -> Layer:
    ratio = result.settings.outcome.ratio
    caption = "Each region's estimate, less the map's mean and all that the variables explain"
    caption += f", on the scale of the {ratio.scale}." if ratio else "."
    values = result.unexplained.iloc[:, place]
    return value_layer(result.dataset, values, title, caption, shading=shading)


def traced(display: DisplayMap, layer: Layer) -> list[list[Floats]]:
    """For each of the layer's borders: the vertices of each of its parts."""
    known = _traced.setdefault(display, {})
    if new := [border.rows for border in layer.borders if border.rows not in known]:
        for rows, line in zip(new, shared_lines(display.geometries, np.array(new)), strict=True):
            known[rows] = list(map(shapely.get_coordinates, shapely.get_parts(line)))
    return [known[border.rows] for border in layer.borders]


def shared_lines(geometries: Geometries, pairs: Ints) -> Geometries:
    """Where each pair of shapes meets. Those that do not touch get a stroke across the gap."""
    first, second = geometries[pairs.T]
    # Widened a little, for borders that were drawn twice and do not quite meet.
    sliver = np.sqrt(np.minimum(shapely.area(first), shapely.area(second))) / 200
    widened = shapely.buffer(second, sliver, join_style="bevel")
    lines = shapely.line_merge(shapely.intersection(shapely.boundary(first), widened))
    ends = shapely.bounds(shapely.centroid([first, second]))[..., :2]
    middle, across = ends.mean(axis=0), (ends[1] - ends[0])[:, ::-1] * [-0.2, 0.2]
    apart = ~(shapely.length(lines) > 0) & np.isfinite(middle).all(axis=1)
    lines[apart] = shapely.linestrings(np.stack([middle - across, middle + across], axis=1)[apart])
    return lines
