"""True values that only look like errors stay, and errors of the kinds that sensors make do not."""

import numpy as np
import pytest

import mtcsc
from mtcsc import Status
from tests.core.series import METHODS, rows_with, wander

pytestmark = [
    pytest.mark.parametrize("method", METHODS),
    pytest.mark.filterwarnings("ignore:.*looks like"),
]

ROWS = 3000
TICKS = np.arange(ROWS)


def rain(random):
    showers = np.convolve(random.random(ROWS) < 0.01, np.ones(6))[:ROWS]
    return (showers * random.exponential(6, ROWS)).round() * 0.2


def cloudy_solar_power(random):
    clear = np.maximum(np.sin(TICKS * 2 * np.pi / 96), 0) * 3000
    cloudy = np.repeat(random.random(ROWS // 96 + 1) < 0.5, 96)[:ROWS]
    return (clear * np.where(cloudy, random.uniform(0.2, 1, ROWS), 1)).round()


def daily_meter(random):
    return TICKS % 96 * 0.15


def kettle(random):
    return 150 + random.normal(0, 8, ROWS) + np.repeat(random.random(ROWS // 3) < 0.02, 3) * 2000


def storm_peaks(random):
    storms = (random.random(ROWS) < 0.01) * random.lognormal(3, 1.2, ROWS)
    return np.convolve(storms, np.exp(-np.arange(40) / 4))[:ROWS] + random.normal(2, 0.1, ROWS)


def prices(random):
    return 500 + np.cumsum(random.standard_t(3, ROWS))


def machine_that_is_switched_off(random):
    return np.where(TICKS < 2000, 80, 20) + random.normal(0, 0.1, ROWS).round(1)


def temperature(random):
    return (15 + 5 * np.sin(TICKS / 200) + random.normal(0, 0.05, ROWS)).round(2)


def altered(values, **options):
    cleaned = mtcsc.repair(60 * TICKS[: len(values)], values, **options).values
    return np.flatnonzero((cleaned != values).reshape(len(values), -1).any(axis=1)).tolist()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "make",
    [
        rain,
        cloudy_solar_power,
        daily_meter,
        kettle,
        storm_peaks,
        prices,
        machine_that_is_switched_off,
    ],
)
def test_a_heavy_tail_that_belongs_to_the_series_stays(method, make, seed):
    assert len(altered(make(np.random.default_rng(seed)), method=method)) <= 0.002 * ROWS


def test_columns_in_different_units_do_not_multiply_false_repairs(method):
    random = np.random.default_rng(0)
    values = np.column_stack([make(random) for make in (rain, cloudy_solar_power, temperature)])
    assert len(altered(values, method=method, scale="auto")) <= 0.002 * ROWS


def test_resets_stay_steps_with_the_true_limit(method):
    assert altered(daily_meter(None), method=method, max_speed="0.2/min") == []


@pytest.mark.parametrize("limit", [None, "0.5/min"])
@pytest.mark.parametrize("code", [-9999, 6553.5])
def test_a_short_run_of_a_code_is_repaired_and_a_long_one_made_null(method, limit, code):
    truth = temperature(np.random.default_rng(0))
    short, long = [200, 300, 301, 302, *range(500, 530)], [*range(1000, 1400), *range(1402, 1900)]
    values = truth.copy()
    values[short + long] = code
    result = mtcsc.repair(60 * TICKS, values, method=method, max_speed=limit)
    assert rows_with(result, Status.REPAIRED) == short
    assert rows_with(result, Status.MISSING) == long
    assert np.isnan(result.values[long]).all()
    assert np.nanmax(np.abs(result.values - truth)) < 0.5
    assert np.nanmax(result.max_speed, initial=0) < 1


def test_a_long_run_of_zero_is_never_made_null_on_a_guess(method):
    values = temperature(np.random.default_rng(0)) + 400
    values[1000:1500] = 0
    assert altered(values, method=method) == []


def test_a_long_burst_does_not_lift_the_estimate(method):
    values = wander(ROWS)
    clean = mtcsc.repair(TICKS, values, method=method).max_speed
    values[1000:1040] += np.random.default_rng(0).normal(0, 500, (40, 2))
    dirty = mtcsc.repair(TICKS, values, method=method).max_speed
    assert np.nan_to_num(dirty[1400:]).max() <= 1.5 * np.nan_to_num(clean).max()


@pytest.mark.parametrize("limit", [0.005, 0.05, 0.2, 0.5])
def test_a_limit_within_the_noise_is_no_worse_than_none(method, limit):
    values = 20 + np.sin(TICKS / 300) + np.random.default_rng(1).normal(0, 0.2, ROWS)
    values[50::97] += 15
    changed = altered(values, method=method, max_speed=limit / 60)
    assert set(changed) >= set(range(50, ROWS, 97))
    assert len(changed) <= len(range(50, ROWS, 97)) + 0.004 * ROWS


@pytest.mark.parametrize("limit", [None, "130km/h"])
def test_a_phone_that_bounces_to_a_far_place_slowly(method, limit):
    random = np.random.default_rng(0)
    degrees = random.normal((47.0, 9.0), 1e-4, (600, 2))
    wrong = np.repeat(random.random(300) < 0.1, 2) & (TICKS[:600] > 30) & (TICKS[:600] < 590)
    degrees[wrong] += 0.015
    changed = altered(degrees, lat=0, lon=1, method=method, max_speed=limit)
    assert set(changed) <= set(np.flatnonzero(wrong))
    assert len(changed) >= 0.9 * wrong.sum()


@pytest.mark.parametrize("limit", [None, 2])
def test_a_far_duplicate_is_replaced_and_a_near_one_is_not(method, limit):
    times = np.insert(TICKS[:200], [50, 100], [50, 100])
    values = wander(200)[times]
    values[[51, 102]] += [[500], [0.01]]
    result = mtcsc.repair(times, values, method=method, max_speed=limit)
    assert (result.status == Status.DUPLICATE).sum() == 2
    assert np.flatnonzero((result.values != values).any(axis=1)).tolist() == [51]
    assert result.values[51].tolist() == values[50].tolist()


@pytest.mark.parametrize("limit", [None, "90km/h"])
@pytest.mark.parametrize("spike", [298, 299, 300, 301, 302, 303])
def test_a_wild_fix_at_a_corner_takes_no_true_fix_with_it(method, limit, spike):
    ticks = np.arange(600)
    metres = 60.0 * np.c_[np.minimum(ticks, 300), np.maximum(ticks - 300, 0)]
    metres += np.random.default_rng(spike).normal(0, 1, metres.shape)
    metres[spike] += 2000
    options = {"method": method, "max_speed": limit, "lat": 0, "lon": 1}
    result = mtcsc.repair(5 * ticks, metres / 111_000, **options)
    assert rows_with(result, Status.REPAIRED) == [spike]


@pytest.mark.parametrize(("usual", "state"), [(150, 11_000), (20, 100), (55, 4), (300, 9999)])
def test_a_level_that_is_truly_held_is_no_code(method, usual, state):
    values = usual * (1 + np.random.default_rng(0).normal(0, 0.01, ROWS)).round(3)
    values[TICKS % 700 < 250] = state
    assert altered(values, method=method) == []


@pytest.mark.parametrize("told", [{"valid_range": (0, 12_000)}, {"max_speed": "12000/min"}])
def test_what_the_user_allows_is_no_code(method, told):
    values = np.random.default_rng(0).normal(150, 2, ROWS)
    values[1000:1400] = 11_043
    assert altered(values, method=method) == list(range(1000, 1400))
    assert altered(values, method=method, **told) == []


@pytest.mark.parametrize("offset", [0, 5000])
@pytest.mark.parametrize("wrong", [TICKS[:10], TICKS[:200], TICKS[-1:], TICKS[::3]], ids=len)
def test_a_usual_mark_is_found_anywhere_in_a_series(method, offset, wrong):
    values = temperature(np.random.default_rng(0)) + offset
    values[wrong] = -9999
    assert altered(values, method=method) == wrong.tolist()


@pytest.mark.parametrize("rows", [10, 200])
def test_a_track_that_begins_with_no_fix(method, rows):
    degrees = np.c_[52 + TICKS / 1000, 13 + TICKS / 1000]
    degrees[:rows] = 0
    assert altered(degrees, lat=0, lon=1, method=method) == list(range(rows))


def test_a_track_that_truly_sets_off_from_the_origin(method):
    degrees = np.maximum(TICKS - 10, 0)[:, None] * [1e-3, 1e-3]
    assert altered(degrees, lat=0, lon=1, method=method) == []


@pytest.mark.parametrize("limit", [None, "0.5/min"])
@pytest.mark.parametrize("lowest", [-30_000, 0])
def test_a_burst_of_garbage_is_repaired(method, limit, lowest):
    random = np.random.default_rng(1)
    values, wrong = temperature(random), [*range(700, 708), *range(2000, 2012)]
    values[wrong] = random.uniform(lowest, 30_000, len(wrong))
    changed = altered(values, method=method, max_speed=limit)
    assert set(wrong) <= set(changed)
    assert len(changed) <= len(wrong) + (method == "trend")  # It judges the next row by itself.


def test_a_spike_in_a_meter_takes_no_true_reading_with_it(method):
    random = np.random.default_rng(0)
    values = 5000 + np.cumsum(random.gamma(0.3, 0.5, ROWS)).round(2)
    wrong = np.sort(random.choice(TICKS[100:-100:20], 20, replace=False))
    values[wrong] += random.choice([-600, 600], 20) * random.uniform(1, 2, 20)
    assert set(wrong) <= set(changed := altered(values, method=method))
    assert len(changed) == len(wrong)


@pytest.mark.parametrize(("silence", "row"), [(70, 1499), (5000, 1499), (5000, 1500)])
def test_among_errors_a_wild_row_beside_a_silence_goes_too(method, silence, row):
    times, truth = 60 * (TICKS + silence * (TICKS >= 1500)), temperature(np.random.default_rng(0))
    values = truth.copy()
    values[[*range(100, 1400, 90), row]] += np.resize([40, -50, 60], 16)
    result = mtcsc.repair(times, values, method=method)
    assert np.abs(result.values - truth).max() < 0.5


@pytest.mark.parametrize("seed", [122, 141])
def test_an_error_like_an_earlier_one_draws_no_true_row_after_it(method, seed):
    random = np.random.default_rng(seed)
    truth = 20 + 2 * np.sin(TICKS / 200) + random.normal(0, 0.01, ROWS)
    values, is_wrong = truth.copy(), random.random(ROWS) < 0.2
    values[is_wrong] = random.uniform(10, 30, is_wrong.sum())
    result = mtcsc.repair(60 * TICKS, values, method=method)
    assert np.abs(result.values - truth)[~is_wrong].max() < 0.5


@pytest.mark.parametrize("seed", [4, 6])
def test_a_rounded_sensor_whose_first_moves_are_mostly_errors_is_repaired(method, seed):
    random = np.random.default_rng(seed)
    truth = (200 + np.cumsum(random.normal(0, 0.2, ROWS))).round()
    values, is_wrong = truth.copy(), random.random(ROWS) < 0.1
    is_wrong[:40] = TICKS[:40] % 3 == 1
    values[is_wrong] = random.uniform(0, 400, is_wrong.sum()).round()
    result = mtcsc.repair(60 * TICKS, values, method=method)
    assert np.sqrt(np.mean((result.values - truth) ** 2)) < 0.5


@pytest.mark.parametrize("rows", [1, 2])
def test_among_errors_one_at_the_old_level_does_not_undo_a_step(method, rows):
    truth = temperature(np.random.default_rng(0)) + 20 * (TICKS >= 1500)
    for later in range(1540, 1551 - rows):  # Up to the end of what the screen looks at.
        values, wrong = truth.copy(), [*range(100, 1480, 30), *range(later, later + rows)]
        values[wrong] += [*np.resize([20, -20, 30, -30], len(wrong) - rows), *[-20] * rows]
        result = mtcsc.repair(60 * TICKS, values, method=method)
        assert np.abs(np.delete(result.values - truth, wrong)).max() < 0.5, later


def test_an_early_error_does_not_condemn_the_rows_before_it(method):
    truth = np.random.default_rng(0).normal([18, 41], 0.01, (ROWS, 2))
    values = truth.copy()
    values[[7, 9]] += [[1.6, -2], [7, -20]]
    times = np.cumsum(np.where(TICKS == 8, 240, 60))
    result = mtcsc.repair(times, values, method=method)
    assert np.array_equal(result.values[:7], truth[:7])
