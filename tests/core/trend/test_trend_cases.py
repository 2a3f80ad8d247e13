"""Small cases, on which `trend` must repair what is wrong and make nothing worse."""

import numpy as np
import pytest

import mtcsc
from mtcsc import Status

LIMITS = pytest.mark.parametrize("limit", [None, 3.0])
METRE = 1 / 111_195


def trend(values, times=None, **options):
    times = np.arange(len(values)) if times is None else times
    return mtcsc.repair(times, values, method="trend", **options)


def rows_with(status, result):
    return np.flatnonzero(result.status == status).tolist()


def repaired(values, times=None, **options):
    return rows_with(Status.REPAIRED, trend(values, times, **options))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def walker(rows=600):
    heading = np.cumsum(0.03 * noise(rows, seed=1))
    return np.cumsum(1.4 * np.c_[np.cos(heading), np.sin(heading)], axis=0) + 0.2 * noise(rows, 2)


def as_degrees(metres, lat, lon):
    east = metres[:, 0] * METRE / np.cos(np.radians(lat))
    return np.c_[lat + metres[:, 1] * METRE, (lon + east + 180) % 360 - 180]


@LIMITS
@pytest.mark.parametrize("count", [1, 2, 5, 16])
@pytest.mark.parametrize("place", ["start", "middle", "end"])
def test_far_fixes_are_repaired_and_no_others(place, count, limit):
    truth = walker()
    first = {"start": 0, "middle": 300, "end": len(truth) - count}[place]
    values = truth.copy()
    values[first : first + count] += 5000
    result = trend(values, max_speed=limit)
    assert rows_with(Status.REPAIRED, result) == list(range(first, first + count))
    assert np.abs(result.values - truth).max() < 2 * count + 1


@LIMITS
@pytest.mark.parametrize("shift", [30, 2800, 5e6])
@pytest.mark.parametrize("window", [3, 10, 100, 1000])
def test_a_true_shift_is_kept(shift, window, limit):
    values = walker()
    values[300:] += shift
    result = trend(values, max_speed=limit, window=window)
    assert np.array_equal(result.values, values)
    assert np.flatnonzero(result.status).tolist() == ([300] if limit else [])
    assert rows_with(Status.JUMP, result) == ([300] if limit else [])


@LIMITS
def test_far_fixes_just_before_a_silence_are_repaired(limit):
    values, times = walker(), np.arange(600)
    times[300:] += 86_400
    values[295:300] += 8e6
    assert repaired(values, times, max_speed=limit) == list(range(295, 300))


@LIMITS
@pytest.mark.parametrize("silence", [30, 86_400])
@pytest.mark.parametrize("awake", [3, 300])
def test_a_device_that_wakes_far_away_stays_there(silence, awake, limit):
    values, times = walker(), np.arange(600)
    times[-awake:] += silence
    values[-awake:] += 1e6
    assert repaired(values, times, max_speed=limit) == []


@LIMITS
def test_a_bad_first_fix_after_a_silence_is_repaired(limit):
    values, times = walker(), np.arange(600)
    times[300:] += 86_400
    values[300] += 500
    assert repaired(values, times, max_speed=limit) == [300]


def test_a_spike_among_hourly_fixes():
    values = walker(24) * 3600
    values[11] += 1e6
    assert repaired(values, np.arange(24) * 3600) == [11]


def test_ten_fixes_within_a_second_are_kept():
    times = np.r_[np.arange(100), 99 + np.arange(1, 10) / 10, np.arange(100, 200)]
    assert repaired(1.4 * times + 0.3 * noise(len(times)), times) == []


@pytest.mark.parametrize("limit", [None, 0.2])
@pytest.mark.parametrize("digits", [0, 1, 6])
def test_a_thermometer_steps_for_good(digits, limit):
    values = np.round(20 + 0.02 * noise(300) + 8 * (np.arange(300) >= 150), digits)
    assert repaired(values, max_speed=limit) == []


@pytest.mark.parametrize("jitter", [0, 0.01])
def test_motion_after_a_long_stop_is_kept_and_still_cleaned(jitter):
    moving = walker(300) * 10
    values = np.r_[moving, moving[-1] + jitter * noise(5000, 2), moving[-1] + moving]
    values[[2000, 5400]] += 400
    assert repaired(values) == [2000, 5400]


@pytest.mark.parametrize("step", [0.0625, 1, 10])
def test_the_flicker_of_a_coarse_sensor_is_kept(step):
    values = step * np.round(20 + np.linspace(0, 4, 2000) + 0.1 * noise(2000))
    values[1000] = -9999
    assert repaired(values) == [1000]


def test_a_switch_that_rests_at_zero_is_kept():
    values = np.zeros(1000)
    values[[100, 300, 301, 302, 700]] = 230
    assert repaired(values) == []


def test_a_constant_series_loses_only_its_spike():
    values = np.full(100, 20.0)
    values[40] = 999
    assert trend(values).values.tolist() == [20.0] * 100


@pytest.mark.parametrize(
    "values",
    [
        np.arange(500.0) * 0.1,
        np.arange(500.0) ** 2,
        np.abs(np.arange(500.0) % 60 - 30),
        np.arange(500.0) % 50,
        np.sin(np.arange(500) / 3),
        np.exp(-(((np.arange(2000) % 80 - 20) / 2.5) ** 2)) + 0.01 * noise(2000),
        np.arange(2000) // 25 % 2 + 0.02 * noise(2000),
        np.arange(2000) // 20 * 1e6 + np.tanh(noise(2000)),
    ],
    ids=["line", "parabola", "triangle", "sawtooth", "sine", "heartbeat", "square", "stairs"],
)
def test_clean_shapes_are_kept(values):
    assert repaired(values) == []


@LIMITS
def test_only_the_wrong_column_changes(limit):
    truth = np.c_[walker(), np.full(600, 7.0), 1e-4 * noise(600)]
    values = truth.copy()
    values[100, 0] += 50
    values[200:210, 1] -= 80
    values[300, 2] = -9999
    values[400, 3] += 0.01
    result = trend(values, max_speed=limit)
    assert np.array_equal(result.values != values, values != truth)


def test_the_units_of_a_column_do_not_matter():
    values = walker()
    values[::37] += 40 * noise(17, 2)
    factors = [2.0**-20, 2.0**30]
    assert np.array_equal(trend(values * factors).values, trend(values).values * factors)


@pytest.mark.parametrize(("lat", "lon"), [(0, 0), (48, 11), (-17, 179.998), (89.9, 0)])
@LIMITS
def test_on_the_globe(lat, lon, limit):
    truth = as_degrees(walker(), lat, lon)
    values = truth.copy()
    wrong = [0, 150, *range(300, 316)]
    values[wrong] = (1, 1)
    result = trend(values, lat=0, lon=1, max_speed=limit)
    assert rows_with(Status.REPAIRED, result) == wrong
    assert np.abs(result.values[:, 0] - truth[:, 0]).max() < 5 * METRE


@pytest.mark.parametrize("options", [{}, {"lat": 0, "lon": 1}], ids=["plane", "globe"])
def test_a_round_trip_from_a_mooring_is_kept(options):
    way = np.r_[np.zeros(200), np.arange(12), np.full(10, 12), np.arange(12)[::-1], np.zeros(200)]
    metres = way[:, None] * [500, 200] + noise(len(way), 2)
    assert repaired(as_degrees(metres, 30, 32) if options else metres, **options) == []


def test_a_ship_that_arrives_within_its_first_fixes_is_kept():
    metres = np.r_[[[4000, 0], [1200, 0]], 10 * noise(50, 2)]
    assert repaired(as_degrees(metres, 30, 32), np.arange(52) * 1200, lat=0, lon=1) == []


def test_a_limit_that_is_too_low_changes_nothing():
    values = walker() * 4
    result = trend(values, max_speed=2)
    assert np.array_equal(result.values, values)
    assert len(rows_with(Status.UNVERIFIED, result)) > 590


def test_an_error_under_the_limit_is_repaired():
    values = walker()
    values[300] += 8
    assert repaired(values, max_speed=50) == [300]


def test_a_limit_repairs_what_the_trend_would_allow():
    values = 0.3 * noise(300)
    values[150] = 2.5
    assert repaired(values, sensitivity=0.5) == []
    assert repaired(values, sensitivity=0.5, max_speed=2) == [150]


def test_more_sensitivity_repairs_more():
    values = noise(3000)
    values[10::20] += np.random.default_rng(0).uniform(-30, 30, 150)
    counts = [len(repaired(values, sensitivity=each)) for each in (0.5, 1, 2)]
    assert 0 < counts[0] < counts[1] < counts[2]


@pytest.mark.parametrize("rows", [0, 1, 2, 3])
def test_too_few_rows_to_judge_are_kept(rows):
    values = np.array([1.0, 500.0, 2.0])[:rows]
    assert np.array_equal(trend(values).values, values)


def test_the_largest_floats_do_not_spoil_later_rows():
    values = walker()
    values[[100, 101, 300]] = [[1.7e308], [-1.7e308], [500]]
    result = trend(values)
    assert rows_with(Status.REPAIRED, result) == [100, 101, 300]
    assert np.abs(result.values - walker()).max() < 2


def test_the_reported_limit():
    assert np.isnan(trend(walker()).max_speed).all()
    assert (trend(walker(), max_speed=3).max_speed == 3).all()
