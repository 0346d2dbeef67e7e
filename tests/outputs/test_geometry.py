import json

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import box

from mrf_core.outputs.maps.geometry import display_map


def shown(geometries, crs=4326):
    return display_map(gpd.GeoDataFrame(geometry=list(geometries), crs=crs))


def test_a_map_split_at_the_180th_meridian_is_drawn_in_one_piece():
    aleutians = shapely.MultiPolygon([box(172, 51, 180, 53), box(-180, 51, -170, 53)])
    display = shown([aleutians, box(-170, 50, -140, 70)])
    assert display.bounds == (-188, 50, -140, 70)
    assert display.flat().bounds[2] == 100
    assert shapely.is_valid(display.flat().geometries[1])


def test_a_world_map_stays_centred_on_greenwich():
    continents = [box(-168, 10, -55, 70), box(-17, -35, 50, 35), box(30, 40, 180, 75)]
    assert shown(continents).bounds == (-168, -35, 180, 75)


def test_no_crs_is_a_plane_with_its_proportions_kept():
    display = shown([box(5e5, 4e6, 7e5, 4.1e6)], crs=None)
    assert not display.geographic
    assert display.bounds == (0, 0, 100, 50)


def test_the_projection_keeps_areas_true():
    low, high = shapely.segmentize([box(0, 0, 10, 10), box(0, 60, 10, 70)], 0.5)
    areas = shapely.area(shown([low, high]).flat().geometries)
    sines = np.sin(np.radians([0, 10, 60, 70]))
    assert areas[1] / areas[0] == pytest.approx((sines[3] - sines[2]) / sines[1], rel=0.005)


def test_points_and_missing_shapes():
    display = shown([shapely.Point(1, 2), None, shapely.Point(), shapely.Point(3, 4)])
    assert display.points
    assert [feature["id"] for feature in json.loads(display.geojson)["features"]] == [0, 3]
    np.testing.assert_array_equal(display.anchors[:, 0], [1, np.nan, np.nan, 3])


def test_an_anchor_is_inside_the_largest_part():
    ring = box(0, 0, 10, 10).difference(box(1, 1, 9, 9))
    (anchor,) = shown([shapely.MultiPolygon([box(20, 0, 21, 1), ring])]).anchors
    assert ring.contains(shapely.Point(anchor))


def test_simplifying_keeps_shared_borders_and_leaves_the_original_alone():
    y = np.linspace(0, 1, 40_000)
    border = np.column_stack([1 + 0.1 * np.sin(20 * y), y]).tolist()
    halves = [shapely.Polygon([*border, (x, 1), (x, 0)]) for x in (0, 2)]
    shapes = gpd.GeoDataFrame(geometry=halves, crs=4326)
    west, east = display_map(shapes).geometries
    assert shapely.get_num_coordinates(west) < 1000
    assert shapely.union(west, east).area == pytest.approx(2)
    assert west.area + east.area == pytest.approx(2)
    assert shapely.get_num_coordinates(shapes.geometry[0]) == 40_003


def mainland():
    return [box(x, y, x + 5, y + 5) for x in range(-120, -70, 5) for y in range(30, 50, 5)]


def test_the_fitted_regions_stand_upright_wherever_they_lie_on_the_map():
    display = shown(mainland())
    western = np.arange(40) < 4
    x = shapely.get_x(shapely.centroid(display.flat(western).geometries[western]))
    assert np.ptp(x) < 0.01
    assert np.ptp(shapely.get_x(shapely.centroid(display.flat().geometries[western]))) > 3


def test_far_off_parts_go_into_insets_that_cover_nothing():
    near, north, islands = box(-69, 30, -68, 31), box(-165, 58, -141, 70), box(-160, 19, -155, 22)
    flat = shown([*mainland(), near, north, islands]).flat()
    frames = shapely.box(*flat.insets.T)
    assert [np.flatnonzero(shapely.intersects(f, flat.geometries)).tolist() for f in frames] == [
        *([41], [42])
    ]
    assert shapely.contains(frames, flat.geometries[41:]).all()
    assert np.ptp(shapely.total_bounds(flat.geometries[:40])[::2]) > 75


def test_there_is_no_inset_for_what_is_not_fitted_nor_on_a_map_with_no_mainland():
    display = shown([*mainland(), box(-165, 58, -141, 70)])
    assert len(display.flat(np.arange(41) < 40).insets) == 0
    assert len(display.flat(np.isin(np.arange(41), [0, 1, 38, 39])).insets) == 0


def test_a_lone_point_and_points_among_polygons_are_kept():
    assert shown([shapely.Point(1, 2)]).flat().drawn.tolist() == [True]
    assert shown([shapely.Point(1, 2), box(2, 2, 3, 3), None]).flat().drawn.tolist() == [1, 1, 0]
