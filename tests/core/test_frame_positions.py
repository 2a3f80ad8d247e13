"""`mtcsc.clean` on positions that are not just two columns of degrees."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from geopandas.testing import assert_geoseries_equal

import mtcsc

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LIMIT = {"max_speed": "90km/h"}
TIMES = pd.date_range("2024-03-14", periods=5, freq="s")
TRUE_LAT, LON = 52.5 + np.arange(5) / 1e4, np.full(5, 13.4)
LAT = TRUE_LAT + [0, 0, 0.1, 0, 0]  # noqa: RUF005
STATUSES = ["kept", "kept", "repaired", "kept", "kept"]


def track(crs="EPSG:4326", **columns):
    points = gpd.points_from_xy(LON, LAT, [30] * 5, crs="EPSG:4326")
    frame = gpd.GeoDataFrame({"time": TIMES, "speed": [1, 2, 50, 3, 4], **columns}, geometry=points)
    return frame.to_crs(crs).set_axis(list("abcde"))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32633", "EPSG:3857"])
@pytest.mark.parametrize("named", [{}, {"time": "time", "values": "geometry"}])
def test_the_points_of_a_geodataframe_are_the_position(crs, named):
    frame = track(crs)
    before, cleaned = frame.copy(), mtcsc.clean(frame, **named, **LIMIT)
    assert isinstance(cleaned, gpd.GeoDataFrame)
    assert cleaned.crs == frame.crs
    assert cleaned["mtcsc_status"].tolist() == STATUSES
    assert cleaned.to_crs(4326).geometry.y.tolist() == pytest.approx(TRUE_LAT, abs=1e-9)
    assert cleaned["lat_original"].tolist() == pytest.approx(LAT, abs=1e-9)
    assert cleaned.geometry.z.tolist() == [30] * 5
    assert_geoseries_equal(cleaned.geometry.drop("c"), frame.geometry.drop("c"))
    pd.testing.assert_frame_equal(frame, before)
    assert cleaned["speed"].equals(frame["speed"])
    assert list(mtcsc.clean(cleaned, **LIMIT)) == list(cleaned)


@pytest.mark.parametrize("named", [{}, {"time": "time", "lat": "Lat", "lon": "Lon"}])
def test_a_geometry_follows_columns_with_the_same_positions(named):
    frame = track("EPSG:32633", Lat=LAT, Lon=LON)
    cleaned = mtcsc.clean(frame, **named, **LIMIT)
    added = ["Lat_original", "Lon_original", "mtcsc_max_speed", "mtcsc_status"]
    assert list(cleaned) == [*frame, *added]
    assert cleaned.to_crs(4326).geometry.y.tolist() == pytest.approx(TRUE_LAT, abs=1e-9)


def test_a_geometry_stays_when_something_else_is_cleaned():
    cleaned = mtcsc.clean(track(), values="speed", max_speed=2)
    assert cleaned["speed"].tolist() == [1, 2, 2.5, 3, 4]
    assert_geoseries_equal(cleaned.geometry, track().geometry)


def test_a_geoseries():
    points = track("EPSG:32633").set_index("time").geometry
    cleaned = mtcsc.clean(points, **LIMIT)
    assert cleaned.to_crs(4326).y.tolist() == pytest.approx(TRUE_LAT, abs=1e-9)


def test_what_is_no_point_stays_as_it_is():
    frame = track()
    frame.loc["a", "geometry"], frame.loc["e", "geometry"] = None, shapely.box(0, 0, 1, 1)
    cleaned = mtcsc.clean(frame, **LIMIT)
    assert cleaned["mtcsc_status"][["a", "e"]].tolist() == ["missing", "rejected"]
    assert_geoseries_equal(cleaned.geometry[["a", "e"]], frame.geometry[["a", "e"]])


def test_a_geoparquet_table_keeps_its_metadata_and_moves_its_boxes(tmp_path):
    track().to_parquet(tmp_path / "track.parquet", write_covering_bbox=True, index=False)
    cleaned = mtcsc.clean(pq.read_table(tmp_path / "track.parquet"), **LIMIT)
    assert cleaned["bbox"][2]["ymax"].as_py() == pytest.approx(TRUE_LAT[2])
    assert "bbox" not in json.loads(cleaned.schema.metadata[b"geo"])["columns"]["geometry"]
    pq.write_table(cleaned, tmp_path / "cleaned.parquet")
    points = gpd.read_parquet(tmp_path / "cleaned.parquet").geometry
    assert points.y.tolist() == pytest.approx(TRUE_LAT, abs=1e-9)


@pytest.mark.parametrize("kind", [pa.table, pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("named", [{}, {"time": "time", "lat": "lat", "lon": "lon"}])
def test_letters_give_the_sign(kind, named):
    lat, sides = [2e-4, 1e-4, 0.5, 1e-4, 2e-4], list("NNSSS")
    columns = {"time": range(5), "lat": lat, "N/S": sides, "lon": LON, "E/W": ["E"] * 5}
    cleaned = pa.table(mtcsc.clean(kind(columns), **named, **LIMIT)).to_pydict()
    assert cleaned["mtcsc_status"] == STATUSES
    assert cleaned["lat"] == pytest.approx([2e-4, 1e-4, 0, 1e-4, 2e-4], abs=1e-12)


@pytest.mark.parametrize("rows", [50, 20_000])
def test_a_position_is_passed_over_only_if_it_never_moves(rows):
    frame = pd.DataFrame({"time": range(rows), "lat": 50.0, "lon": 8.0, "level": range(rows)})
    assert "level_original" in mtcsc.clean(frame, max_speed=2)
    frame.loc[rows - 1, "lat"] += 1e-6
    assert "lat_original" in mtcsc.clean(frame, max_speed=2)


def test_plain_values_that_move_like_degrees_are_warned_of():
    table = pa.table([TIMES, LAT[[0, 1, 1, 3, 4]], LON], ["time", "y", "x"])
    with pytest.warns(UserWarning, match="repair nothing.*`lat` and `lon`"):
        mtcsc.clean(table, time="time", values=["y", "x"], **LIMIT)


@pytest.mark.parametrize("named", [{}, {"time": "time"}])
@pytest.mark.parametrize("values", [["lat", "lon"], "lon,lat"])
def test_degrees_named_as_values_with_a_limit_of_length_are_a_position(named, values):
    frame = pd.DataFrame({"time": TIMES, "lat": LAT, "lon": LON})
    cleaned = mtcsc.clean(frame, values=values, **named, **LIMIT)
    assert cleaned["mtcsc_status"].tolist() == STATUSES
    assert cleaned["lat"].tolist() == pytest.approx(TRUE_LAT, abs=1e-9)


def test_a_named_position_may_stand_beside_any_objects():
    columns = {"id": [1] * 5, "time": range(5), "lat": LAT, "lon": LON}
    frame = pl.DataFrame(columns).with_columns(x=pl.Series([object()] * 5, dtype=pl.Object))
    cleaned = mtcsc.clean(frame, key="id", time="time", lat="lat", lon="lon", **LIMIT)
    assert cleaned["mtcsc_status"].to_list() == STATUSES
