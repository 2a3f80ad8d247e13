import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from mtcsc._errors import InputError
from tests.pipelines.io.read.inputs import plan

NOW = "2024-03-01 10:00:00"


@pytest.mark.parametrize(
    ("header", "row", "found"),
    [
        ("BaseDateTime,LON,LAT,ETA", f"{NOW},1,2,{NOW}", ("BaseDateTime", "LAT", "LON")),
        (
            "recorded_at,gps_lat,gps_lng,lat_error",
            f"{NOW},1,2,3",
            ("recorded_at", "gps_lat", "gps_lng"),
        ),
        (
            "timestamp,location-long,location-lat",
            f"{NOW},1,2",
            ("timestamp", "location-lat", "location-long"),
        ),
        (
            "travel_time,when,Latitude [°],Longitude [°]",
            f"7,{NOW},1,2",
            ("when", "Latitude [°]", "Longitude [°]"),
        ),
        ("T,Zeit", f"21.5,{NOW}", ("Zeit", "T")),
        ("date,ts,level", "2024-03-01,1709287200,7", ("ts", "level")),
        ("sensor_id,time,level,unit", f"7,{NOW},1.5,m", ("time", "level")),
    ],
)
def test_usual_names_are_found_and_reported(write, header, row, found):
    planned = plan(write(f"{header}\n{row}\n"))
    assert (planned.options.time, *planned.options.values) == found
    assert planned.options.on_globe == (len(found) == 3)
    assert all(repr(name) in " ".join(planned.notes) for name in found)


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        (f"device_time,server_time,v\n{NOW},{NOW},1", {}, "'device_time', 'server_time'.*`time`"),
        ("a,b\n1,2", {}, "Name the time column.*'a', 'b'"),
        ("time,a,b,c\n1,2,3,x", {}, "`values`.*numeric columns are 'a', 'b'"),
        ("time,start_lat,start_lon,end_lat,end_lon\n1,2,3,4,5", {}, "`lat` and `lon`"),
        ("time,level\n1,2", {"values": "levl"}, "'levl'.*Did you mean 'level'.*'time', 'level'"),
    ],
)
def test_what_is_unclear_is_refused_with_the_choices(write, text, given, message):
    with pytest.raises(InputError, match=message):
        plan(write(text), **given)


@pytest.fixture(params=["csv", "parquet"])
def save(request, tmp_path):
    def save(columns, name="input"):
        path = tmp_path / f"{name}.{request.param}"
        (pq.write_table if request.param == "parquet" else pyarrow.csv.write_csv)(
            pa.table(columns), path
        )
        return path

    return save


def fleet(name, rows=600):
    row = np.arange(rows)
    return {"time": row, name: [f"unit {r % 3}" for r in row], "v": row % 3 * 50 + row / 1000}


@pytest.mark.parametrize("name", ["device", "Fahrzeug"])
@pytest.mark.parametrize("grouped", [False, True])
def test_overlapping_series_need_a_key(save, name, grouped):
    table = pa.table(fleet(name))
    path = save(table.sort_by(name) if grouped else table)
    with pytest.raises(InputError, match=f"several series.*`key`; likely: '{name}'"):
        plan(path, values="v")
    assert plan(path, values="v", key=name).options.key == (name,)
    assert plan(path, values="v", one_series=True).options.key == ()


def test_a_second_series_far_down_the_file_is_seen(save):
    row = np.arange(200_000)
    path = save({"time": row % 150_000, "uid": row // 150_000, "v": np.sin(row / 100)})
    with pytest.raises(InputError, match="'uid'"):
        plan(path, values="v")


def test_a_file_for_each_series_needs_the_file_as_key(save, tmp_path):
    for level in (0, 50):
        save(
            {"time": np.arange(50) * 2 + level // 50, "v": level + np.arange(50) / 10}, f"at{level}"
        )
    with pytest.raises(InputError, match="'source_file' makes each file a series"):
        plan(tmp_path)
    keys = {
        key
        for c in plan(tmp_path, key="source_file").read()
        for key in c.rows["source_file"].to_pylist()
    }
    assert keys == set(map(str, tmp_path.iterdir()))


def test_shards_of_one_series_pass(save, tmp_path):
    for shard in range(3):
        time = np.arange(shard, 300, 3)
        save({"time": time, "v": np.sin(time / 30)}, f"part{shard}")
    assert plan(tmp_path).options.key == ()


def test_flags_and_counters_are_not_series(save):
    draw, row = np.random.default_rng(0), np.arange(2000)
    faulty = draw.random(2000) < 0.2
    columns = {
        "time": row // 10,
        "id": row,
        "v": np.where(faulty, -9999, np.cumsum(draw.normal(size=2000))),
        "quality": np.where(faulty, "bad", "good"),
        "satellites": draw.integers(4, 12, 2000),
        "device": ["a"] * 2000,
    }
    assert plan(save(columns), values="v").options.key == ()


def test_series_that_follow_one_another_draw_a_warning(save):
    row = np.arange(40)
    planned = plan(save({"time": row, "trip_id": row // 20, "v": row / 2}), values="v")
    assert "though column 'trip_id' varies" in planned.notes[-1]


@pytest.mark.parametrize(
    ("given", "found"),
    [
        ("Temp, °C (a, b)", ("Temp, °C (a, b)",)),
        ("rh,dew,°c", ("rh", "Dew, °C")),
        ('"Dew, °C", "Max, °C"', ("Dew, °C", "Max, °C")),
    ],
)
def test_a_name_may_have_a_comma(write, given, found):
    path = write('time,"Temp, °C (a, b)","Dew, °C","Max, °C",rh\n1,2,3,4,5\n')
    assert plan(path, values=given).options.values == found
