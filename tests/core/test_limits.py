"""Limits and scales that mtcsc chooses."""

import numpy as np
import pytest

import mtcsc
from mtcsc import Status
from tests.core.series import PAPER_METHODS, rmse, rows_with, wander, with_spikes

ROWS = 3000
SECONDS = np.arange(ROWS)

every_method = pytest.mark.parametrize("method", PAPER_METHODS)


@every_method
@pytest.mark.parametrize("share", [0, 0.05, 0.2])
@pytest.mark.parametrize("width", [1, 3])
def test_an_estimate_stands_up_to_errors(method, share, width):
    values, wrong = with_spikes(wander(ROWS, width), share, 100)
    result = mtcsc.repair(SECONDS, values, method=method)
    assert 1 < np.median(result.max_speed) < 4
    assert rmse(result.values, wander(ROWS, width)) < 3
    assert (result.status[~wrong] == Status.KEPT).mean() > 0.99


@every_method
@pytest.mark.parametrize("jitter", [0, 0.3])
def test_a_vehicle_that_mostly_stands_still(method, jitter):
    moving = (SECONDS % 1000 >= 700) & (SECONDS % 1000 < 750)
    truth = 100 + np.cumsum(15.0 * moving)[:, None]
    truth = truth + np.random.default_rng(0).normal(0, jitter, (ROWS, 2))
    values = truth.copy()
    values[[400, 1720, 2500]] += 5000
    result = mtcsc.repair(SECONDS, values, method=method)
    assert np.abs(result.values - truth).max() < 3
    assert len(rows_with(result, Status.REPAIRED)) <= 6


@every_method
@pytest.mark.parametrize("rounding", [0.1, 0.5, 1])
def test_a_coarsely_rounded_sensor(method, rounding):
    noise = np.random.default_rng(0).normal(0, 0.02, ROWS)
    values = np.round((20 + 2 * np.sin(SECONDS / 400) + noise) / rounding) * rounding
    values[[50, 1500]] = 85
    result = mtcsc.repair(SECONDS, values, method=method)
    assert rows_with(result, Status.REPAIRED) == [50, 1500]


@every_method
def test_a_constant_series_with_one_error_code(method):
    result = mtcsc.repair(SECONDS, np.where(SECONDS == 70, -9999, 20.0), method=method)
    assert set(result.values) == {20}
    assert (result.max_speed > 0).all()


@every_method
def test_too_few_rows_give_no_estimate(method):
    result = mtcsc.repair([0, 1, 2], [0, 50, 1], method=method)
    assert set(result.status) == {Status.UNVERIFIED}
    assert np.isnan(result.max_speed).all()


@pytest.mark.parametrize("jitter", [0, 0.01])
def test_adaptive_survives_a_long_stop(jitter):
    pace = np.where((SECONDS > 500) & (SECONDS < 2500), 0, 1.0)[:, None]
    values = np.cumsum(np.diff(wander(ROWS + 1), axis=0) * pace, axis=0)
    values += np.random.default_rng(0).normal(0, jitter, values.shape)
    result = mtcsc.repair(SECONDS, values, method="adaptive", max_speed=2)
    assert set(result.status) == {Status.KEPT}
    assert result.max_speed.min() >= 2 / 16


def test_many_errors_do_not_raise_the_adaptive_limit_to_their_own_speed():
    truth = np.concatenate([wander(1000), wander(1000)[-1] + wander(2000, pace=4)])
    values, wrong = with_spikes(truth, 0.25, 2000)
    result = mtcsc.repair(SECONDS, values, method="adaptive", max_speed=1.5)
    assert result.max_speed.max() < 20
    assert (result.status[wrong] == Status.REPAIRED).mean() > 0.98


@every_method
@pytest.mark.parametrize("remedy", [{"scale": "auto"}, {"scale": [1, 1000]}, {"per_column": True}])
def test_columns_in_different_units(method, remedy):
    values = wander(ROWS) * [1, 1000]
    values[1000, 0] += 50
    options = {"method": method, "max_speed": 2000}
    with pytest.warns(UserWarning, match="'1' changes about .* `scale`"):
        assert rows_with(mtcsc.repair(SECONDS, values, **options), Status.REPAIRED) == []
    assert rows_with(mtcsc.repair(SECONDS, values, method=method, **remedy), Status.REPAIRED) == [
        1000
    ]


@every_method
def test_a_limit_for_each_column(method):
    values = with_spikes(wander(300) * [1, 10], 0.05, 30)[0]
    result = mtcsc.repair(range(300), values, method=method, per_column=True, max_speed=[1.5, 15])
    for column, limit in enumerate([1.5, 15]):
        alone = mtcsc.repair(range(300), values[:, column], method=method, max_speed=limit)
        assert result.values[:, column].tolist() == alone.values.tolist()
        assert (result.status[alone.status == Status.REPAIRED] == Status.REPAIRED).all()


@every_method
@pytest.mark.parametrize("row", [0, 100])
def test_a_wrong_row_at_the_edge_of_the_first_window_does_not_set_the_limit(method, row):
    values = 6 + np.floor(SECONDS / 40) / 8
    values[[row, 50]] = 800
    assert rows_with(mtcsc.repair(SECONDS, values, method=method), Status.REPAIRED) == sorted(
        [row, 50]
    )


@every_method
def test_an_estimate_stands_when_errors_touch_half_of_the_steps(method):
    values, _ = with_spikes(wander(ROWS), 0.3, 5000)
    assert mtcsc.repair(SECONDS, values, method=method, window=20).max_speed[200:].max() < 50
