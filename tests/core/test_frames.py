"""`mtcsc.clean` on each library's objects, with columns that it has to find."""

import datetime as dt
import subprocess
import sys
import warnings

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import mtcsc
from tests.pipelines.io.read.inputs import plan

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
each_kind = pytest.mark.parametrize("kind", [pa.table, pd.DataFrame, pl.DataFrame])

TIMES = [dt.datetime(2024, 3, 14, 23, 59, 58) + dt.timedelta(seconds=i) for i in range(5)]
EPOCHS = [1_710_460_798 + i for i in range(5)]
DIRTY, CLEAN = [0.0, 1, 90, 3, 4], [0.0, 1, 2, 3, 4]
STATUSES = ["kept", "kept", "repaired", "kept", "kept"]


def spelled(form):
    return [time.strftime(form) for time in TIMES]


@each_kind
@pytest.mark.parametrize(
    "times",
    [
        {"when": TIMES},
        {"recorded_at": spelled("%Y-%m-%dT%H:%M:%S+02:00")},
        {"Zeit": spelled("%d.%m.%Y %H:%M:%S")},
        {"date": spelled("%m/%d/%Y"), "time": spelled("%H:%M:%S")},
        {"date": [time.date() for time in TIMES], "time": [time.time() for time in TIMES]},
        {"ts": EPOCHS},
        {"ts": [epoch * 1000 for epoch in EPOCHS]},
        {"time_ms": [0, 1000, 2000, 3000, 4000]},
    ],
    ids=lambda times: str(next(iter(times.items()))[1][0]),
)
def test_the_time_and_the_value_are_found(kind, times):
    frame = kind({"sensor_id": [7] * 5, **times, "level": DIRTY})
    cleaned = pa.table(mtcsc.clean(frame, max_speed=2))
    assert cleaned["level"].to_pylist() == CLEAN
    assert cleaned["mtcsc_status"].to_pylist() == STATUSES
    assert cleaned.select(list(times)) == pa.table(frame).select(list(times))


def test_the_roles_are_those_that_the_command_line_finds(tmp_path):
    columns = {"ETA": TIMES, "BaseDateTime": TIMES, "LON": [10.0] * 5, "SOG": DIRTY}
    frame = pd.DataFrame(columns | {"LAT": np.array(DIRTY) / 1e4})
    frame.to_csv(tmp_path / "ais.csv", index=False)
    named = plan(tmp_path / "ais.csv", max_speed="30kn").options.as_kwargs()
    cleaned = mtcsc.clean(frame, max_speed="30kn")
    pd.testing.assert_frame_equal(cleaned, mtcsc.clean(frame, **named))
    assert cleaned["mtcsc_status"].tolist() == STATUSES


@each_kind
@pytest.mark.parametrize("time", ["Zeit", "day,clock"])
def test_a_named_time_may_be_spelled_as_in_a_file(kind, time):
    times = {"Zeit": spelled("%d.%m.%Y %H:%M:%S"), "day": spelled("%F"), "clock": spelled("%T")}
    cleaned = mtcsc.clean(kind(times | {"x": DIRTY}), time=time, values="x", max_speed=2)
    assert list(pa.table(cleaned)["x"].to_numpy()) == CLEAN


def test_a_row_whose_found_time_cannot_be_read_is_rejected():
    table = pa.table({"time": [*spelled("%d %b %Y %T"), "soon", None], "x": [*DIRTY, 0, 0]})
    statuses = mtcsc.clean(table, max_speed=2)["mtcsc_status"].to_pylist()
    assert statuses == [*STATUSES, "rejected", "rejected"]


def test_options_for_each_column_apply_to_one_that_is_found():
    cleaned = mtcsc.clean(pa.table({"t": range(5), "x": DIRTY}), max_speed=2, scale={"x": 100})
    assert cleaned["x"].to_pylist() == DIRTY


@each_kind
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"a": DIRTY, "b": DIRTY}, "Name the time column"),
        ({"start": TIMES, "end": TIMES, "x": DIRTY}, "any of 'start', 'end'"),
        ({"time": TIMES, "a": DIRTY, "b": DIRTY}, "numeric columns are 'a', 'b'"),
        ({"time": ["1/2/2024", "2/1/2024"], "x": [1, 2]}, "convert column 'time' to timestamps"),
    ],
)
def test_it_does_not_guess(kind, columns, message):
    with pytest.raises(mtcsc.InputError, match=message):
        mtcsc.clean(kind(columns))


@pytest.mark.parametrize(
    "index",
    [
        pd.DatetimeIndex(TIMES),
        pd.DatetimeIndex(TIMES, tz="Asia/Tokyo", name="when"),
        pd.DatetimeIndex(TIMES).to_period("s"),
        pd.to_timedelta(range(5), "s"),
        pd.MultiIndex.from_arrays([["a"] * 5, TIMES]),
    ],
    ids=lambda index: type(index).__name__,
)
@pytest.mark.parametrize("name", ["level", "index", None, 0])
def test_an_index_of_times_is_the_time(index, name):
    series = pd.Series(DIRTY, index, name=name)
    expected = pd.Series(CLEAN, index, name=name)
    pd.testing.assert_series_equal(mtcsc.clean(series, max_speed=2), expected)
    cleaned = mtcsc.clean(series.to_frame(), max_speed=2)
    pd.testing.assert_series_equal(cleaned[name or 0], expected.rename(name or 0))
    assert cleaned["mtcsc_status"].tolist() == STATUSES


def test_a_series_may_be_indexed_by_numbers_or_by_a_key():
    assert mtcsc.clean(pd.Series(DIRTY), max_speed=2).tolist() == CLEAN
    index = pd.MultiIndex.from_product([["a", "b"], TIMES], names=["site", "time"])
    series = pd.Series([*DIRTY, *np.add(DIRTY, 500)], index)
    assert mtcsc.clean(series, key="site", max_speed=2).tolist() == [*CLEAN, *np.add(CLEAN, 500)]
    with pytest.warns(UserWarning, match="likely: 'site'"):
        mtcsc.clean(series, max_speed=2)


def test_the_index_is_never_cleaned():
    frame = pd.DataFrame({"t": range(5), "x": DIRTY}).set_index("x")
    with pytest.raises(mtcsc.InputError, match="'x' is in the index"):
        mtcsc.clean(frame, time="t", values="x")


def test_a_lazy_frame_comes_back_lazy():
    cleaned = mtcsc.clean(pl.LazyFrame({"time": TIMES, "x": DIRTY}), max_speed=2)
    assert cleaned.collect()["x"].to_list() == CLEAN


def test_any_arrow_stream_gives_a_table():
    table = pa.table({"time": TIMES, "x": DIRTY})
    with duckdb.connect() as database:
        for stream in (database.from_arrow(table).project("*"), table.to_reader(2)):
            assert mtcsc.clean(stream, max_speed=2) == mtcsc.clean(table, max_speed=2)
    with pytest.raises(mtcsc.InputError, match="For one column"):
        mtcsc.clean(pl.Series(DIRTY))


@pytest.fixture
def stations():
    offsets = np.array([[0, 500, 1000], [2000, 3000, 4000]])
    values = (np.array(DIRTY)[None, :, None] + offsets[:, None, :]).astype(">i2")
    coords = {"time": TIMES, "site": ["b", "a"], "depth": [1, 1, 2]}
    coords |= {"lat": ("site", [50.0, 51]), "lon": ("site", [8.0, 9])}
    array = xr.DataArray(values, coords, ["site", "time", "depth"], "temp", {"units": "K"})
    return array, array.copy(data=np.array(CLEAN)[None, :, None] + offsets[:, None, :])


@pytest.mark.parametrize("name", ["temp", None])
def test_each_cell_of_a_data_array_is_a_series(stations, name):
    dirty, expected = (array.rename(name) for array in stations)
    before, cleaned = dirty.copy(), mtcsc.clean(dirty, max_speed=2)
    original = f"{name or 'value'}_original"
    added = [original, "mtcsc_max_speed", "mtcsc_status"]
    xr.testing.assert_identical(cleaned.drop_vars(added), expected)
    assert cleaned.mtcsc_status.sel(site="a").isel(depth=1).values.tolist() == STATUSES
    assert cleaned[original].variable.identical(dirty.variable)
    xr.testing.assert_identical(dirty, before)
    assert set(mtcsc.clean(cleaned, max_speed=2).mtcsc_status.values.flat) == {"kept"}


def test_a_dataset_keeps_its_other_variables(stations):
    dirty, expected = stations
    data = xr.Dataset({"temp": dirty, "wind": ("time", DIRTY), "height": ("site", [5, 6])})
    cleaned = mtcsc.clean(data, values="temp", max_speed=2)
    xr.testing.assert_identical(cleaned[list(data)], data.assign(temp=expected))
    assert mtcsc.clean(data, values="wind", max_speed=2).wind.values.tolist() == CLEAN
    assert mtcsc.clean(data.drop_vars("wind"), max_speed=2).temp.equals(expected)
    with pytest.raises(mtcsc.InputError, match="'wind' has the dimensions"):
        mtcsc.clean(data, values=["temp", "wind"])
    with pytest.raises(mtcsc.InputError, match="Name the time"):
        mtcsc.clean(data.isel(time=0))


def test_a_trajectory_has_its_time_and_position_along_another_dimension():
    coords = {"when": ("obs", TIMES), "lat": ("obs", np.array(DIRTY) / 1e4)}
    data = xr.Dataset({"sst": ("obs", DIRTY)}, coords | {"lon": ("obs", [8.0] * 5)})
    cleaned = mtcsc.clean(data, max_speed=20)
    assert cleaned.coords["lat"].values == pytest.approx(np.array(CLEAN) / 1e4)
    assert cleaned.sst.values.tolist() == DIRTY


@each_kind
@pytest.mark.parametrize("rows", [20, 60_000])
def test_a_forgotten_key_is_warned_of(kind, rows):
    number = np.arange(rows)
    frame = kind({"vehicle": number % 2, "t": number, "x": number % 2 * 1e4 + number})
    with pytest.warns(UserWarning, match=r"several series.*'vehicle'.*pass `key=\[\]`") as caught:
        mtcsc.clean(frame, time="t", values="x", max_speed=2)
    assert caught[0].filename == __file__
    mtcsc.clean(frame, key="vehicle", max_speed=2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mtcsc.clean(frame, key=[], max_speed=2)
    assert not [each for each in caught if "look like several" in str(each.message)]


def test_no_library_is_imported_for_an_arrow_table():
    code = (
        "import sys, mtcsc, pyarrow as pa\n"
        "mtcsc.clean(pa.table({'t': [0], 'x': [0]}), max_speed=1)\n"
        "assert not {'apache_beam', 'polars', 'xarray', 'geopandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "index", [spelled("%F %T"), [dt.date(2024, 3, 1 + day) for day in range(5)]]
)
def test_an_unnamed_index_of_dates_or_their_text_is_the_time(index):
    limit = "2/s" if isinstance(index[0], str) else "2/d"
    cleaned = mtcsc.clean(pd.DataFrame({"v": DIRTY}, index=index), max_speed=limit)
    assert (cleaned["v"].tolist(), cleaned.index.tolist()) == (CLEAN, index)


def test_a_column_of_only_missing_numbers_is_still_the_value():
    cleaned = mtcsc.clean(pd.DataFrame({"time": TIMES, "v": np.nan}), max_speed=2)
    assert cleaned["mtcsc_status"].tolist() == ["missing"] * 5


def test_the_bounds_of_times_in_xarray_are_no_series():
    bounds = np.array([TIMES, TIMES], "datetime64[ns]").T
    data = xr.Dataset({"v": ("time", DIRTY), "bounds": (("time", "nv"), bounds)}, {"time": TIMES})
    assert mtcsc.clean(data, max_speed=2)["v"].values.tolist() == CLEAN


def test_undecoded_times_in_xarray_are_not_taken_for_seconds():
    time = ("time", range(5), {"units": "hours since 2024-03-01"})
    data = xr.Dataset({"v": ("time", DIRTY)}, {"time": time})
    with pytest.raises(mtcsc.InputError, match=r"hours since.*decode_cf"):
        mtcsc.clean(data, max_speed="2/h")
    assert mtcsc.clean(xr.decode_cf(data), max_speed="2/h")["v"].values.tolist() == CLEAN
