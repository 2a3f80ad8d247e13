import datetime
import doctest
import importlib
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtcsc
from mtcsc import Status
from tests.core.series import METHODS, assert_same_bits, troubled_series

SPIKE = [0.0, 1, 90, 3, 4]
START = np.datetime64("2024-02-29T00:00:00.000000001")


def test_the_public_names():
    assert dir(mtcsc) == [
        "InputError",
        "OnlineCleaner",
        "OptionError",
        "Result",
        "StateError",
        "Status",
        "__version__",
        "clean",
        "repair",
        "report",
        "summary",
    ]
    labels = ["kept", "repaired", "jump", "unverified", "missing", "duplicate", "rejected"]
    assert [(status.label, int(status)) for status in Status] == [
        (label, code) for code, label in enumerate([*labels, "flagged"])
    ]


def test_cleaning_in_memory_does_not_import_beam():
    code = "import sys; from mtcsc import *; print('apache_beam' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(
    "module", ["_api.arrays", "_api.frames", "_api.online_cleaner", "_status", "_options.units"]
)
def test_the_examples_in_docstrings(module):
    failed, tried = doctest.testmod(importlib.import_module(f"mtcsc.{module}"))
    assert tried > failed == 0


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (range(5), {}),
        (np.arange(5, dtype=np.uint8), {}),
        (np.arange(5, dtype=np.float32) - 2.5, {}),
        (1_700_000_000_000_000_001 + np.arange(5) * 10**9, {"time_unit": "ns"}),
        (np.arange(5) * 1000.0, {"time_unit": "ms"}),
        (START + np.arange(5) * 10**9, {}),
        (np.arange(5).astype("timedelta64[s]"), {}),
        (np.arange(5).astype("datetime64[D]"), {"max_speed": "2/d"}),
        (pd.date_range("2024", periods=5, freq="s", tz="America/Lima"), {}),
        ([datetime.datetime(2024, 1, 1, second=second) for second in range(5)], {}),
        ([f"2024-01-01T0{hour}:00:0{hour}+0{hour}:00" for hour in range(5)], {}),
    ],
)
def test_kinds_of_time(times, options):
    assert mtcsc.repair(times, SPIKE, **{"max_speed": 2} | options).values.tolist() == [
        0,
        1,
        2,
        3,
        4,
    ]


@pytest.mark.parametrize("method", METHODS)
def test_no_rows_and_one_row(method):
    assert mtcsc.repair([], np.empty((0, 3)), method=method).values.shape == (0, 3)
    assert mtcsc.repair([5], [[1, 2]], method=method, max_speed=1).status.tolist() == [Status.KEPT]
    assert mtcsc.repair([5], [np.nan], method=method).status.tolist() == [Status.MISSING]


@pytest.mark.parametrize("method", METHODS)
def test_times_centuries_apart_and_huge_values(method):
    times = np.array([-9e9, *range(20), 9e9])
    values = np.where(times == 9, 1e308, np.where(times == 10, -1e308, 1.0))
    assert set(mtcsc.repair(times, values, max_speed=1, method=method).values) == {1}


def test_rows_that_take_no_part_stay_as_they_are_but_for_a_far_duplicate():
    values = np.ma.array([0, 1, 7, 50, 2.5, np.inf, 90, 6, 7], mask=[0, 0, 0, 0, 0, 0, 0, 0, 1])
    result = mtcsc.repair([0, 1, np.nan, 2, 2, 3, 4, 6, 7], values, max_speed=2)
    labels = "kept kept rejected duplicate kept missing repaired kept missing"
    assert [Status(code).label for code in result.status] == labels.split()
    np.testing.assert_array_equal(result.values, [0, 1, 7, 2.5, 2.5, np.inf, 4.25, 6, np.nan])
    np.testing.assert_array_equal(result.max_speed, [2, 2, np.nan, 2, 2, 2, 2, 2, 2])


def test_the_input_is_not_changed():
    values = np.array(SPIKE)
    mtcsc.repair(range(5), values, max_speed=2).values[:] = -1
    assert values.tolist() == SPIKE


@given(troubled_series(untidy=True), st.sampled_from(METHODS), st.randoms())
def test_the_order_of_rows_does_not_matter(series, method, random):
    times, values = series
    order = random.sample(range(len(times)), len(times))
    plain = mtcsc.repair(times, values, max_speed=1.5, method=method)
    mixed = mtcsc.repair(times[order], values[order], max_speed=1.5, method=method)
    assert plain.values[order].tobytes() == mixed.values.tobytes()
    assert sorted(zip(times, plain.status, strict=True)) == sorted(
        zip(mixed.times, mixed.status, strict=True)
    )


@given(troubled_series(untidy=True), st.sampled_from(METHODS))
def test_a_row_sent_twice_changes_no_other(series, method):
    once = mtcsc.repair(*series, method=method)
    twice = mtcsc.repair(*(np.concatenate([array, array]) for array in series), method=method)
    first_half = (field[: len(once)] for field in vars(twice).values() if field is not None)
    assert_same_bits(type(once)(*first_half), once)


@pytest.mark.parametrize(
    ("times", "values", "options", "message"),
    [
        ([0, 1], [0], {}, "2 `times` and 1 rows"),
        ([[0]], [0], {}, "must be shaped"),
        ([0], [[[0]]], {}, "must be shaped"),
        ([0], ["1"], {}, "must be real numbers"),
        ([0], [1j], {}, "must be real numbers"),
        ([0, 1], [[0], [1, 2]], {}, "must be real numbers"),
        ([True], [0], {}, "numbers or timestamps"),
        (["noon"], [0], {}, "No time in `times` can be used"),
        ([1.7e12], [0], {}, "set `time_unit`"),
        ([0], [0], {"key": "id"}, "Use mtcsc.clean"),
        ([0], [[0, 0, 0]], {"lat": 0, "lon": 3}, "lat=0, lon=1"),
    ],
)
def test_bad_arrays_are_refused(times, values, options, message):
    with pytest.raises(ValueError, match=message):
        mtcsc.repair(times, values, **options)


def test_a_window_of_too_many_rows_is_refused():
    times = np.arange(100_002)
    with pytest.raises(ValueError, match="over 100,000 rows in one `window`"):
        mtcsc.repair(times, times, method="cluster", window="2d", max_speed=2)
    assert not mtcsc.repair(times, times, method="cluster", window="1d", max_speed=2).status.any()


def test_with_the_safeguards_off_long_bursts_lift_the_estimate_as_in_the_first_release():
    ticks = np.arange(3000)
    values = (15 + 5 * np.sin(ticks / 200) + np.random.default_rng(0).normal(0, 0.05, 3000)).round(
        2
    )
    values[(ticks % 100 > 30) & (ticks % 100 < 60)] += 40
    assert mtcsc.repair(ticks, values, safeguards=False).max_speed[0] == pytest.approx(60.180)
    assert mtcsc.repair(ticks, values).max_speed[0] < 1
