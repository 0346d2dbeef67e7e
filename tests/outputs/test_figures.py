import io
import re
import zipfile
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import RendererAgg
from PIL import Image

from mrf_core import InputError
from mrf_core.inputs import prepare
from mrf_core.inputs.join.bundled import Bundled
from mrf_core.outputs.figures.drawing import area_borders
from mrf_core.outputs.figures.files import all_maps, figure_file, result_figure
from mrf_core.outputs.figures.inks import fills
from mrf_core.outputs.figures.naming import label_choices, region_labels
from mrf_core.outputs.figures.options import FigureOptions
from mrf_core.outputs.figures.page import map_figure
from mrf_core.outputs.maps.areas import larger_areas
from mrf_core.outputs.maps.colours import CLUSTER_COLOURS, PALETTES, lightness, rgb
from mrf_core.outputs.maps.geometry import display_map
from mrf_core.outputs.maps.labels import cluster_labels
from mrf_core.outputs.maps.layers import label_layer, value_layer
from mrf_core.outputs.maps.scales import Shading
from mrf_core.workspace.options import Options
from mrf_core.workspace.run_files import figure_of
from tests.outputs.samples import fitted, panel_on_grid


def pixels_of(dataset, layer, **options):
    figure = map_figure(dataset, [layer], FigureOptions(labels="none", **options))
    return np.array(Image.open(io.BytesIO(figure.as_bytes("png", 60))))[..., :3]


def share_of(pixels, colour):
    return (pixels == rgb(colour)).all(axis=-1).mean()


def texts_of(result, maps, **options):
    svg = ElementTree.fromstring(figure_file(result, "svg", maps, FigureOptions(**options)))
    return [text.text for text in svg.iter("{http://www.w3.org/2000/svg}text")]


def test_the_png_is_print_size_and_in_the_colours_of_the_dashboard():
    image = Image.open(io.BytesIO(figure_file(fitted(), "png", "clusters")))
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert image.width == 7 * 300
    pixels = {colour: count for count, colour in image.convert("RGB").getcolors(2**24)}
    areas = np.array([pixels[rgb(colour)] for colour in CLUSTER_COLOURS[:3]])
    np.testing.assert_allclose(24 * areas / areas.sum(), [12, 8, 4], atol=0.2)


@pytest.mark.parametrize(("width", "points"), [("single", 252), (6.5, 468)])
def test_a_pdf_has_the_exact_width_and_no_type_3_font(width, points):
    pdf = figure_file(fitted(), "pdf", options=FigureOptions(width=width))
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == points
    assert b"/Type3" not in pdf


@pytest.mark.parametrize("width", ["single", "double"])
def test_no_text_overlaps_another_or_leaves_the_page(width):
    options = FigureOptions(width=width, title="A long title " * 9)
    figure = result_figure(fitted("hostile"), ["clusters", "mean", "slope-2", "sigma2"], options)
    figure.set_dpi(1200)  # where rounding to pixels no longer changes the text's width
    renderer = RendererAgg(1, 1, figure.dpi)
    boxes = [shapely.box(*text.get_window_extent(renderer).extents) for text in figure.texts]
    assert shapely.contains(shapely.box(*figure.bbox.extents), boxes).all()
    assert not any(a.intersects(b) for a, b in combinations(boxes, 2))


def test_an_image_is_cropped_to_the_data_when_most_of_the_map_has_none():
    dataset = panel_on_grid(2, 2, spare=20)
    layer = label_layer(dataset, [1] * 4, "")
    assert share_of(pixels_of(dataset, layer), CLUSTER_COLOURS[0]) > 0.4
    assert share_of(pixels_of(dataset, layer, extent="all"), CLUSTER_COLOURS[0]) < 0.1


def test_a_hole_in_a_region_stays_empty():
    dataset = panel_on_grid(1, 2)
    ring = shapely.Polygon(shapely.box(0, 0, 3, 3).exterior, [shapely.box(1, 1, 2, 2).exterior])
    dataset.shapes["geometry"] = [shapely.box(1, 1, 2, 2), ring]
    pixels = pixels_of(dataset, label_layer(dataset, [1, 2], ""))
    core, around = (share_of(pixels, colour) for colour in CLUSTER_COLOURS[:2])
    assert around / core == pytest.approx(8, rel=0.1)


def test_an_svg_keeps_any_name_as_editable_text():
    result = fitted("hostile")
    assert f"Mean {result.dataset.y_name}" in " ".join(texts_of(result, "mean"))


def test_panels_are_lettered_and_take_their_own_titles():
    texts = texts_of(fitted(), ["clusters", "rain"], title="Harvests", titles=["Groups"])
    assert {"Harvests", "(a) Groups", "(b) Slope on rain", "Interval includes 0"} <= set(texts)


def test_regions_outside_the_fit_are_not_called_no_data():
    assert "Not in the analysis" in texts_of(fitted(), "clusters")
    assert not {"Not in the analysis", "No data"} & set(
        texts_of(fitted(), "clusters", extent="alone")
    )


def test_a_figure_says_when_its_differences_are_unconfirmed():
    assert "not confirmed" in " ".join(texts_of(fitted(), "sigma2"))


@pytest.mark.parametrize("palette", PALETTES)
def test_classes_differ_in_grey_or_in_pattern(palette):
    dataset, options = panel_on_grid(4, 6), FigureOptions(palette=palette)
    layers = [
        label_layer(dataset, np.arange(24) % 12, ""),
        value_layer(dataset, np.linspace(-3, 3, 24), "", shading=Shading(palette)),
        value_layer(dataset, np.linspace(1, 8, 24), "", shading=Shading(palette)),
    ]
    for layer in layers:
        for a, b in combinations(fills(layer, options), 2):
            assert a.pattern != b.pattern or abs(lightness(a.colour) - lightness(b.colour)) > 5


def test_a_label_never_covers_a_region_of_another_cluster():
    dataset, clusters = panel_on_grid(30, 30), np.ones((30, 30))
    clusters[14:16, 14:16], clusters[10, 0], clusters[:8, 20:] = 2, 3, 4
    layer = label_layer(dataset, clusters.ravel(), "")
    display = display_map(dataset.shapes).flat(layer.fitted)
    labels = cluster_labels(display, layer, em=6)
    assert {"1", "2"} <= {label.text for label in labels}
    for label in labels:
        covered = display.tree.query(shapely.Point(label.at).buffer(1.8), "intersects")
        assert {layer.values[row] for row in covered} <= {f"Cluster {label.text}"}


def test_larger_areas_are_the_groupings_that_hang_together():
    dataset = panel_on_grid(6, 6)
    rows, columns = np.divmod(np.arange(36), 6)
    profile = pd.DataFrame({"side": np.where(columns < 3, "W", "E"), "odd": (rows + columns) % 2})
    ids = pd.Index([f"{10 + row // 2}{place:03}" for place, row in enumerate(rows)])
    areas = larger_areas(replace(dataset, profile=profile, ids=ids))
    assert list(areas) == ["side", "id[:2]"]
    borders = area_borders(display_map(dataset.shapes).flat(), areas["side"])
    width, height = np.ptp(np.vstack(borders), axis=0)
    assert width < 1 and height == pytest.approx(100, abs=1)  # the line between, and no coast


@pytest.mark.parametrize(
    ("maps", "options", "cause"),
    [
        ("snow", {}, "no map 'snow'"),
        ([], {}, "at least one map"),
        (None, {"colour": "red"}, "An option is 'colour'"),
        (None, {"width": 700}, "inches from 2 to 20"),
        (None, {"palette": "jet"}, "default, warm, grey"),
        (None, {"labels": "postal"}, "clusters, names, ids, none"),
        (None, {"outlines": "state"}, "does not group neighbours"),
        (None, {"width": "single", "columns": 6}, "too narrow"),
    ],
)
def test_a_bad_option_is_named(maps, options, cause):
    with pytest.raises(InputError, match=cause):
        result_figure(
            fitted(), ["clusters"] * 6 if maps is None else maps, FigureOptions.of(options)
        )


def lettering_of(figure):
    return [text.get_text() for text in figure.texts]


def test_the_paths_lead_the_figure_of_a_paths_run():
    result = fitted("paths")
    figure = result.plot(["clusters", "paths"], titles=["Where", "When"])
    assert lettering_of(figure)[:2] == ["(a) When", "(b) Where"]
    assert lettering_of(result.plot())[:2] == ["(a) Paths of harvest", "(b) Regimes"]
    lines = [line.get_ydata() for line in figure.axes[0].lines[:3]]
    np.testing.assert_array_equal(np.transpose(lines), result.time_effects)
    assert figure_of(Options({}), result)[0] == ["paths", "clusters"]  # on the Export page
    bare = type(result)(replace(result.run, dataset=replace(result.dataset, shapes=None)))
    assert "1 · Rising (12 regions)" in lettering_of(bare.plot(palette="grey"))


def names_on(axes):
    return [text.get_text().replace("\n", " ") for text in axes.texts]


def test_a_name_with_no_room_is_told_of_outside_the_figure():
    result = fitted()
    names = list(result.dataset.shapes["name"])
    names[7] = "Averylongname" * 12
    dataset = replace(result.dataset, shapes=result.dataset.shapes.assign(name=names))
    result = type(result)(replace(result.run, dataset=dataset))
    with pytest.warns(UserWarning, match=f"No room to name {names[7]}. Use shorter"):
        figure = result.plot("clusters", labels="names")
    assert len(names_on(figure.axes[0])) == len(dataset.ids) - 1
    assert "room" not in " ".join(lettering_of(figure))


def on_bundled(name, without=(), **columns):
    codes = Bundled.named(name).regions()["code"]
    table = pd.DataFrame({"code": codes, "y": np.arange(len(codes)) % 7 - 0.5}).assign(**columns)
    return prepare(table[~codes.isin(without)], name, id="code", y="y")


BEYOND = ("02", "15", "60", "66", "69", "72", "78")  # the mainland


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "without", "count"),
    [
        ("us-states", (*BEYOND, "11"), 48),
        ("us-states", (*BEYOND, "08", "37", "41"), 46),
        ("divisions:Mexico", (), 32),
    ],
)
def test_every_state_is_named_and_none_on_anothers_ground(name, without, count):
    dataset = on_bundled(name, without)
    layer = label_layer(dataset, [1] * count, "")
    figure = map_figure(dataset, [layer] * 2, FigureOptions(labels="names"))
    axes, display = figure.axes[0], display_map(dataset.shapes).flat(layer.fitted)
    assert sorted(names_on(axes)) == sorted(dataset.names) and not figure.unnamed
    figure.set_dpi(1200)
    renderer, leaders, boxes = RendererAgg(1, 1, figure.dpi), iter(axes.lines), []
    for text, name in zip(axes.texts, names_on(axes), strict=True):
        extent = text.get_window_extent(renderer)
        assert figure.bbox.contains(*extent.min) and figure.bbox.contains(*extent.max)
        letters = extent.padded(-0.7 * 1200 / 72)  # less the room that a line of type leaves
        boxes.append(shapely.box(*letters.transformed(axes.transData.inverted()).extents))
        under = display.tree.query(boxes[-1], "intersects")
        if not len(under):
            under = display.tree.query(shapely.Point(next(leaders).get_xydata()[1]), "intersects")
        assert dataset.shapes["name"].iloc[under].tolist() == [name]
    assert not any(a.intersects(b) for a, b in combinations(boxes, 2))


def test_labels_come_from_any_column_that_names_the_regions_less_what_all_share():
    dataset = on_bundled("us-counties:CT", tag=[f"No. {digit}" for digit in "12345678"], kind="x")
    assert {"tag", "code"} <= set(label_choices(dataset)) and "kind" not in label_choices(dataset)
    assert region_labels(dataset, "names")[:2] == ["Fairfield", "Hartford"]
    assert region_labels(dataset, "ids")[:2] == ["09001", "09003"]
    figure = map_figure(dataset, [label_layer(dataset, [1] * 8, "")], FigureOptions(labels="tag"))
    assert sorted(names_on(figure.axes[0])) == list("12345678")


def test_a_clusters_number_keeps_off_regions_outside_the_analysis():
    dataset = panel_on_grid(30, 30)
    dataset = dataset.of_regions(np.flatnonzero(np.arange(900) % 30 // 10 != 1))
    layer = label_layer(dataset, 1 + (np.arange(600) == 309), "")  # at the edge of the gap
    labels = cluster_labels(display_map(dataset.shapes).flat(layer.fitted), layer, em=6)
    assert {label.text for label in labels} == {"1"}


def test_stacked_maps_are_in_line_whatever_their_keys():
    dataset = panel_on_grid(6, 4)
    layers = [label_layer(dataset, np.arange(24) % count, "") for count in (2, 24, 3)]
    figure = map_figure(dataset, layers, FigureOptions(columns=1))
    assert len({axes.get_position().x0 for axes in figure.axes}) == 1


def test_all_maps_come_in_each_format():
    names = zipfile.ZipFile(io.BytesIO(all_maps(fitted("points, no CRS")))).namelist()
    keys = ("clusters", "level", "intercept", "slope-1", "sigma2", "certainty", "mean", "exceeds")
    assert names == [f"{key}.{kind}" for key in keys for kind in ("pdf", "svg", "png")]
