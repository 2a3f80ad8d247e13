import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtcsc
from mtcsc import Status
from tests.core.series import METHODS, assert_guarantee, great_circle, rows_with, troubled_series

SECONDS = np.arange(41.0)


def repair(degrees, times=SECONDS, max_speed="50km/h", **options):
    return mtcsc.repair(times, degrees, lat=0, lon=1, max_speed=max_speed, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("meridian", "lowest"), [(180, -180), (180, 0), (0, -180), (0, 0)])
@pytest.mark.parametrize("heading", [1, -1])
@pytest.mark.parametrize("row", [20, 21])
def test_a_spike_where_longitudes_wrap(method, meridian, lowest, heading, row):
    lon = (meridian + heading * (SECONDS - 20.5) * 1e-4 - lowest) % 360 + lowest
    truth = np.column_stack([np.full(41, -17.0), lon])
    degrees = truth.copy()
    degrees[row] = (10, 20)
    result = repair(degrees, method=method)
    assert rows_with(result, Status.REPAIRED) == [row]
    np.testing.assert_allclose(result.values, truth, rtol=0, atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_track_across_the_pole(method):
    truth = np.column_stack([90 - abs(SECONDS - 20.5) * 1e-4, np.where(SECONDS <= 20, 30, -150)])
    degrees = truth.copy()
    degrees[20] = (80, 0)
    result = repair(degrees, method=method)
    assert rows_with(result, Status.REPAIRED) == [20]
    assert great_circle(result.values, truth).max() < 0.01


@pytest.mark.parametrize(
    "fix", [(91, 181), (0, 361), (-90.1, 0), (0, -181), (np.nan, 0), (0, np.inf)]
)
def test_a_position_off_the_globe_is_missing(fix):
    degrees = np.full((41, 2), 55.0)
    degrees[7] = fix
    result = repair(degrees)
    assert rows_with(result, Status.MISSING) == [7]
    assert result.values.tobytes() == degrees.tobytes()


@pytest.mark.parametrize("there", [(0, 0.001), (60, 60), (-5, 179)])
@pytest.mark.parametrize(
    ("share", "status"), [(1 + 1e-7, Status.KEPT), (1 - 1e-7, Status.REPAIRED)]
)
def test_distance_is_along_the_surface(there, share, status):
    limit = share * great_circle([(0, 0)], [there])[0]
    for method in ("global", "local"):
        result = repair([(0, 0), there], [0, 1], limit, method=method, safeguards=False)
        assert result.status[1] == status


def test_longitude_may_come_first():
    degrees = np.column_stack([np.full(41, 120.0), 10 + SECONDS * 1e-5])
    result = mtcsc.repair(SECONDS, np.where(SECONDS[:, None] == 9, 0, degrees), lat=1, lon=0)
    np.testing.assert_allclose(result.values, degrees)


@given(
    troubled_series(width=2),
    st.sampled_from(METHODS),
    st.sampled_from([0, 89.99]),
    st.sampled_from([1e-5, 0.1]),
)
def test_the_guarantee_holds_in_metres(series, method, latitude, degrees_a_step):
    times, values = series
    lat, lon = (values * degrees_a_step).T
    degrees = np.column_stack([lat + latitude, lon % 360 - 180])
    result = repair(degrees, times, 1.5 * 111_000 * degrees_a_step, method=method)
    assert_guarantee(times, degrees, result, great_circle)
