"""With the safeguards off, each kernel is the paper's algorithm."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

import mtcsc
from mtcsc import Status
from tests.core import pseudocode
from tests.core.series import rows_with, troubled_series, wander, with_spikes

WINDOWS = st.sampled_from([1, 3, 10, 50])
EXAMPLE = [(1, 1), (1.8, 1.8), (2.6, 1), (3.4, 1), (4.5, 1), (5.5, 1), (6.4, 1)]


def paper(times, values, method, **options):
    return mtcsc.repair(times, values, method=method, safeguards=False, **options)


def assert_equals(result, points, repaired):
    assert rows_with(result, Status.REPAIRED) == repaired
    assert set(result.status) <= {Status.KEPT, Status.REPAIRED}
    np.testing.assert_allclose(result.values, points, rtol=1e-12, atol=1e-12)


def test_worked_example_of_global():
    expected = [EXAMPLE[0], (1.8, 1), EXAMPLE[2], (3.55, 1), *EXAMPLE[4:]]
    assert_equals(paper(range(1, 8), EXAMPLE, "global", max_speed=1), expected, [1, 3])


def test_worked_example_of_local():
    expected = [EXAMPLE[0], (1.8, 1), *EXAMPLE[2:4], (4.4, 1), (5.4, 1), EXAMPLE[6]]
    assert_equals(paper(range(1, 8), EXAMPLE, "local", max_speed=1, window=2), expected, [1, 4, 5])


def test_worked_example_of_cluster():
    points = [(1, 1), (1.8, 1.8), (2.6, 2), (3.5, 1), (4.5, 1), (5.5, 0.5), (6.5, 1), (7.5, 1)]
    expected = [(1, 1), (1 + 2.5 / 3, 1), (1 + 5 / 3, 1), *points[3:5], (5.5, 1), *points[6:]]
    assert_equals(paper(range(8), points, "cluster", max_speed=1, window=6), expected, [1, 2, 5])


@pytest.mark.parametrize(("threshold", "limit"), [(0.77, 3.572 / 0.75), (0.79, 2.2)])
def test_worked_example_of_a_divergence_of_0_78(threshold, limit):
    first = np.repeat([1.5, 2.0], [90, 60])
    second = np.repeat([0.2, 0.6, 1.0, 1.5, 2.0, 3.572], [3, 4, 1, 44, 25, 73])
    values = np.cumsum([0, *first, *second, 1.0])
    result = paper(range(302), values, "adaptive", max_speed=2.2, window=1, threshold=threshold)
    assert result.max_speed[-1] == pytest.approx(limit)


@given(troubled_series())
def test_global_equals_the_pseudocode(series):
    times, values = series
    expected = pseudocode.global_repair(times.tolist(), values.tolist(), 1.5)
    assert_equals(paper(times, values, "global", max_speed=1.5), *expected)


@pytest.mark.parametrize("trouble", ["outliers", "shift", "both", "low limit"])
def test_global_equals_the_pseudocode_where_it_searches_far_back(trouble):
    values = wander(1300, seed=3)
    if trouble in ("outliers", "both"):
        values, _ = with_spikes(values, 0.1, 500)
    if trouble in ("shift", "both"):
        values[500:] += 480
    times, limit = np.arange(len(values)), 0.1 if trouble == "low limit" else 1.5
    expected = pseudocode.global_repair(times.tolist(), values.tolist(), limit)
    assert_equals(paper(times, values, "global", max_speed=limit), *expected)


@given(troubled_series(), WINDOWS)
def test_local_equals_the_pseudocode(series, window):
    times, values = series
    expected = pseudocode.local_repair(times.tolist(), values.tolist(), 1.5, window)
    assert_equals(paper(times, values, "local", max_speed=1.5, window=window), *expected)


@settings(max_examples=300)
@given(troubled_series(), WINDOWS)
def test_cluster_equals_the_pseudocode(series, window):
    times, values = series
    points, repaired, _ = pseudocode.cluster_repair(times.tolist(), values.tolist(), 1.5, window)
    assert_equals(paper(times, values, "cluster", max_speed=1.5, window=window), points, repaired)


@given(troubled_series(), WINDOWS, st.integers(2, 7), st.integers(2, 25))
def test_adaptive_equals_the_pseudocode(series, window, buckets, interval):
    times, values = series
    own = {"buckets": buckets, "threshold": 0.41, "interval": interval, "factor": 0.77}
    adapt = pseudocode.adaptive_speed(**own)
    points, repaired, limits = pseudocode.cluster_repair(
        times.tolist(), values.tolist(), 1.5, window, adapt
    )
    result = paper(times, values, "adaptive", max_speed=1.5, window=window, **own)
    np.testing.assert_allclose(result.max_speed, limits, rtol=1e-12)
    assert_equals(result, points, repaired)


@given(troubled_series(most_rows=10))
def test_global_repairs_as_few_rows_as_an_exhaustive_search(series):
    times, values = series
    repaired = rows_with(paper(times, values, "global", max_speed=1.0), Status.REPAIRED)
    assert len(repaired) == pseudocode.fewest_repairs(times, values, 1.0)


@pytest.mark.parametrize("seed", range(8))
def test_global_repairs_as_few_rows_as_the_mixed_integer_program(seed):
    rows, limit, big = 25, 1.5, 100
    times = np.cumsum(np.random.default_rng(seed).integers(1, 4, rows))
    values = with_spikes(wander(rows, 1, seed), 0.3, 5, seed)[0][:, 0]
    same, step = np.eye(rows), np.diff(np.eye(rows), axis=0)
    reach = limit * np.diff(times)
    solution = milp(  # The variables are the repaired values, then whether each has changed.
        np.repeat([0, 1], rows),
        integrality=np.repeat([0, 1], rows),
        bounds=Bounds(np.repeat([-np.inf, 0], rows), np.repeat([np.inf, 1], rows)),
        constraints=[
            LinearConstraint(np.hstack([step, 0 * step]), -reach, reach),
            LinearConstraint(np.hstack([same, -big * same]), ub=values),
            LinearConstraint(np.hstack([same, big * same]), lb=values),
        ],
    )
    repaired = rows_with(paper(times, values, "global", max_speed=limit), Status.REPAIRED)
    assert len(repaired) == round(solution.fun) > 0
