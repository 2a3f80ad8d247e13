"""Series as devices really send them, with the default safeguards."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mtcsc
from mtcsc import Status
from tests.core.series import (
    PAPER_METHODS,
    assert_guarantee,
    great_circle,
    rmse,
    rows_with,
    troubled_series,
    wander,
    with_spikes,
)

pytestmark = pytest.mark.parametrize("method", PAPER_METHODS)

SECONDS = np.arange(600.0)
PARIS, SYDNEY = (48.86, 2.35), (-33.87, 151.21)


def stroll(start=PARIS):
    return start + wander(len(SECONDS)) / 111_000


def on_globe(times, degrees, method, max_speed=3):
    result = mtcsc.repair(times, degrees, lat=0, lon=1, max_speed=max_speed, method=method)
    assert_guarantee(times, degrees, result, great_circle)
    return result


def doubted(result):
    """The rows of each status but `kept`."""
    return {Status(code).label: rows_with(result, code) for code in set(result.status) - {0}}


@pytest.mark.parametrize("fix", [(0, 0), (0.0001, -0.0002)])
@pytest.mark.parametrize("rows", [[0], [599], range(300, 316), range(300, 380), range(595, 600)])
def test_fixes_at_null_island_are_repaired(method, fix, rows):
    degrees = stroll()
    degrees[rows] = fix
    result = on_globe(SECONDS, degrees, method)
    assert doubted(result) == {"repaired": list(rows)}
    assert great_circle(result.values, stroll()).max() <= 1.3 * len(rows)


def test_fixes_on_another_continent_before_a_long_silence(method):
    degrees, times = stroll(), SECONDS + 86_400 * (SECONDS >= 300)
    degrees[295:300] = SYDNEY
    assert doubted(on_globe(times, degrees, method)) == {"repaired": list(range(295, 300))}


@pytest.mark.parametrize(("sleep", "expected"), [(3_600, {"jump": [300]}), (1e8, {})])
def test_a_device_that_wakes_far_away_stays_there(method, sleep, expected):
    degrees = np.concatenate([stroll()[:300], stroll(SYDNEY)[300:]])
    assert doubted(on_globe(SECONDS + sleep * (SECONDS >= 300), degrees, method)) == expected


def test_a_spike_among_hourly_fixes(method):
    degrees = stroll()[:24]
    degrees[10] = SYDNEY
    assert doubted(on_globe(3_600 * SECONDS[:24], degrees, method)) == {"repaired": [10]}


def test_a_window_too_short_to_judge_by_drags_no_row(method):
    values = wander(24)
    values[10] += 1e6
    result = mtcsc.repair(3_600 * SECONDS[:24], values, max_speed=1, window=100, method=method)
    expected = {"repaired": [10]} if method == "global" else {"unverified": [10, 11]}
    assert doubted(result) == expected


@pytest.mark.parametrize("step", [0.5, 3, 8, -40])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_thermometer_that_steps_for_good(method, step, noise):
    values = 20 + step * (SECONDS >= 300) + np.random.default_rng(0).normal(0, noise, 600)
    result = mtcsc.repair(60 * SECONDS, values, max_speed="0.1/min", method=method)
    assert doubted(result) == {"jump": [300]}


def test_error_codes_while_a_sensor_is_swapped(method):
    values = np.where(SECONDS < 300, 20.0, 45.0)
    values[297:300] = -9999
    result = mtcsc.repair(SECONDS, values, max_speed=0.1, method=method)
    assert np.flatnonzero(result.status != Status.KEPT).tolist()[:3] == [297, 298, 299]
    assert (result.values[300:] == 45).all()


def test_ten_fixes_within_one_second(method):
    times = np.sort(np.concatenate([SECONDS[:591], 300 + np.arange(1, 10) / 10]))
    degrees = np.column_stack([np.interp(times, SECONDS, column) for column in stroll().T])
    assert doubted(on_globe(times, degrees, method)) == {}
    assert doubted(on_globe(np.floor(times), degrees, method)) == {"duplicate": [*range(301, 310)]}


def test_the_hour_that_repeats_when_clocks_go_back(method):
    times = pd.date_range("2025-10-25 22:00", periods=600, freq="min", tz="UTC")
    frame = pd.DataFrame({"t": times.tz_convert("Europe/Paris"), "x": SECONDS})
    options = {"time": "t", "values": "x", "max_speed": "1.5/min", "method": method}
    assert set(mtcsc.clean(frame, **options)["mtcsc_status"]) == {"kept"}
    no_zone = mtcsc.clean(frame.assign(t=frame["t"].dt.tz_localize(None)), **options)
    assert (no_zone["mtcsc_status"] == "duplicate").sum() == 60
    assert no_zone["x"].tolist() == SECONDS.tolist()


@pytest.mark.parametrize("limit", [0.01, 0.2, 0.5, 0.7])
def test_a_limit_that_is_too_low_does_little_harm(method, limit):
    truth = wander(3000)
    values, _ = with_spikes(truth, 0.02, 20)
    result = mtcsc.repair(np.arange(3000), values, max_speed=limit, method=method)
    assert rmse(result.values, truth) <= rmse(values, truth)


def test_a_fifth_of_the_rows_wrong_is_still_repaired(method):
    truth = wander(3000)
    values, wrong = with_spikes(truth, 0.2, 500)
    result = mtcsc.repair(np.arange(3000), values, max_speed=2, method=method)
    assert doubted(result) == {"repaired": np.flatnonzero(wrong).tolist()}


@settings(max_examples=150)
@given(
    troubled_series(most_rows=400, untidy=True),
    st.sampled_from([None, 0.5, 3, 20]),
    st.sampled_from([None, 0.2, 1.5]),
    st.booleans(),
)
def test_the_guarantee(method, series, window, limit, safeguards):
    options = {"window": window, "max_speed": limit, "safeguards": safeguards, "interval": 12}
    assert_guarantee(*series, mtcsc.repair(*series, method=method, **options))
