"""Columns of points, checked against Shapely and GeoPandas."""

import json
import random
import sys
from decimal import Decimal

import geopandas
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import mtcsc
from mtcsc._errors import InputError
from mtcsc._table import crs
from mtcsc._table.geometry import find_points, points_matching
from mtcsc._table.point_encodings import read_coordinates, replace_coordinates

SPIKE = 10
TRUTH = shapely.points(13 + np.arange(21) / 1e4, 60.0)


def track(system="EPSG:4326"):
    points = TRUTH.copy()
    points[SPIKE] = shapely.Point(14, 61)
    return geopandas.GeoDataFrame({"t": range(21)}, geometry=points, crs=4326).to_crs(system)


def clean(table, max_speed=7):
    points = find_points(table)
    names = dict(zip(("lat", "lon"), points.values, strict=True))
    names = names if points.on_globe else {"values": points.values}
    cleaned = mtcsc.clean(points.with_coordinates(table), time="t", max_speed=max_speed, **names)
    return points.moved(cleaned)


ENCODERS = {
    "wkb": shapely.to_wkb,
    "big-endian": lambda points: shapely.to_wkb(points, byte_order=0),
    "iso": lambda points: shapely.to_wkb(points, flavor="iso"),
    "ewkb": lambda points: shapely.to_wkb(shapely.set_srid(points, 4326), include_srid=True),
    "hex": lambda points: shapely.to_wkb(points, hex=True),
    "wkt": lambda points: shapely.to_wkt(points, rounding_precision=-1),
}


@pytest.mark.parametrize("encoding", ENCODERS)
def test_points_are_read_and_moved_as_shapely_has_them(encoding):
    shapes = ["POINT (0 0)", "POINT (1.5 -2)", None, "POINT Z (3 4 5)", "LINESTRING (0 0, 1 1)"]
    shapes = shapely.from_wkt([*shapes, "POINT EMPTY", "POINT (6 7)"])
    cells = pa.array(ENCODERS[encoding](shapes))[1:]
    read = read_coordinates(cells)
    np.testing.assert_array_equal(read.x, [1.5, np.nan, 3, np.nan, np.nan, 6])
    np.testing.assert_array_equal(read.y, [-2, np.nan, 4, np.nan, np.nan, 7])
    assert read.is_point.tolist() == [True, False, True, False, True, True]
    moved = replace_coordinates(cells, np.array([2, 5]), np.array([8.25, np.nan]), np.ones(2) * 9.5)
    shapes[3], shapes[6] = shapely.Point(8.25, 9.5, 5), None
    assert moved.to_pylist() == list(ENCODERS[encoding](shapes))[1:]


@pytest.mark.parametrize("encoding", ENCODERS)
def test_a_damaged_cell_changes_no_other(encoding):
    draw, cells = random.Random(encoding), list(ENCODERS[encoding](TRUTH[:3]))
    for _ in range(100):
        cut, whole = draw.randrange(len(cells[0])), cells[0]
        damaged = whole[:cut] + whole[draw.randrange(len(whole)) :][: draw.choice([0, 3, 99])]
        read = read_coordinates(pa.array([damaged, cells[1], damaged]))
        assert read.x[1] == TRUTH[1].x
        np.testing.assert_array_equal(read.x[0], read.x[2])


@pytest.mark.parametrize("system", ["EPSG:4326", "EPSG:3857", "EPSG:32633", "EPSG:4807"])
@pytest.mark.parametrize(
    "form", [{}, *({"geometry_encoding": "geoarrow", "interleaved": i} for i in (True, False))]
)
def test_speed_is_measured_on_the_ground_in_any_crs(system, form):
    # At 60 degrees north, Web Mercator makes these 5.6 m/s look like 11.
    table = pa.table(track(system).to_arrow(**form))
    cleaned = clean(table)
    assert cleaned["mtcsc_status"].to_pylist() == ["kept"] * 10 + ["repaired"] + ["kept"] * 10
    assert cleaned["geometry"][:SPIKE] == table["geometry"][:SPIKE]
    frame = geopandas.GeoDataFrame.from_arrow(cleaned)
    assert frame.crs == system
    assert frame.to_crs(4326).geometry[SPIKE].distance(TRUTH[SPIKE]) < 1e-6


def test_a_bounding_box_follows_its_point(tmp_path):
    track().to_parquet(tmp_path / "track", write_covering_bbox=True)
    box = clean(pq.read_table(tmp_path / "track"))["bbox"][SPIKE].as_py()
    assert list(box.values()) == pytest.approx([13.001, 60, 13.001, 60])


def test_points_with_no_crs_are_degrees_only_if_they_fit():
    assert find_points(pa.table({"p": ["POINT (13 60)"]})).values == ("lat", "lon")
    assert find_points(pa.table({"p": ["POINT (500 600)"], "X": [1]})).values == ("p_x", "p_y")
    assert find_points(pa.table({"p": ["SRID=3857;POINT (13 60)"]})).crs == "EPSG:3857"


def test_other_columns_are_not_taken_for_points():
    columns = {"a": [[1.0, 2.0]], "b": [{"x": 1.0, "y": 2.0}], "c": ["point"], "d": [b"\1" * 21]}
    assert find_points(pa.table(columns)) is None


def test_of_two_columns_of_points_the_primary_one_is_taken():
    table = pa.table({"a": ["POINT (1 2)"], "b": ["POINT (3 4)"]})
    with pytest.raises(InputError, match="any of 'a', 'b'"):
        find_points(table)
    geo = json.dumps({"primary_column": "b", "columns": {"b": {}}})
    assert find_points(table.replace_schema_metadata({"geo": geo})).column == "b"


def test_points_are_matched_with_the_columns_that_hold_the_same_numbers():
    table = pa.table({"goal": ["POINT (5 6)"], "at": ["POINT (1 2)"], "n": [2], "e": [1]})
    assert points_matching(table, ("n", "e"), on_globe=True).column == "at"
    assert points_matching(table, ("n", "e"), on_globe=False).values == ("e", "n")
    assert points_matching(table, ("e", "n"), on_globe=True) is None


def test_only_a_projected_crs_needs_the_extra(monkeypatch):
    degrees, projected = (pa.table(track(system).to_arrow()) for system in (4326, 3857))
    monkeypatch.setitem(sys.modules, "pyproj", None)
    crs._parse.cache_clear()
    assert find_points(degrees).on_globe
    with pytest.raises(InputError, match=r"pip install 'mtcsc\[geo\]'"):
        find_points(projected)


def test_a_kept_decimal_is_its_nearest_float():
    decimals = [Decimal("52.52") + Decimal(row) / 10**6 for row in range(500)]
    table = pa.table({"t": range(500), "v": pa.array(decimals, pa.decimal128(9, 6))})
    cleaned = mtcsc.clean(table, time="t", values="v", max_speed=1)
    assert cleaned["v"].to_pylist() == list(map(float, decimals))
