"""The search against an oracle that prices every chain, and the repairs against interpolation."""

import functools
import itertools
import math

import numba
import numpy as np
import pandas as pd
import pytest

import mtcsc
from mtcsc._kernels.geometry.track import Track
from mtcsc._kernels.trend import model, search

ROWS = 8
ERROR, BURST, BURST_ROW, LOOSE_END = 6.0, 5.0, 0.5, 1.5


def log2(number):
    fraction, power = math.frexp(number)
    return power + 2 * fraction - 2


def widening(rows):
    power = model.WIDENING * log2(rows)
    return 2 ** math.floor(power) * (1 + power % 1)


@functools.cache
def surprise(values, before, first, last):
    """For one column with no trend, a spread of 1 and a row a second."""
    swerve = 0 if before is None else (values[first] - values[before]) / (first - before)
    step, carried = values[last] - values[first], swerve * (last - first)
    low, high = sorted([0, model.MOMENTUM * carried])
    miss = step - min(max(step, low), high)
    allowed = widening(last - first) ** 2 + (model.WOBBLE * carried) ** 2 * (step * carried > 0)
    return log2(1 + miss**2 / allowed / model.FREE_SQUARES)


@functools.cache
def price_of_run(values, first, last):
    rows = last - first - 1
    own = [surprise(values, row - 1, row, row + 1) for row in range(first + 1, last - 1)]
    burst = BURST + BURST_ROW * (rows - 1) + np.minimum(own, search.DEAREST_BURST_STEP).sum()
    return min(burst, ERROR * rows)


def cost(values, chain):
    total = 0
    for before, first, last in zip([None, *chain], chain, chain[1:], strict=False):
        if last == first + 1:
            total += surprise(values, before, first, last)
            continue
        bits = surprise(values, before if before == first - 1 else None, first, last)
        total += bits + price_of_run(values, first, last)
        total += search.WIDE_STEP * log2(widening(last - first))
        total += LOOSE_END * (last == ROWS and bits > search.CALM)
    if chain[-1] < ROWS:
        total += price_of_run(values, chain[-1], ROWS + 1) + LOOSE_END
    return total


def cheapest_by_first_row(values):
    least = np.full(ROWS + 1, math.inf)
    for count in range(1, ROWS + 1):
        for kept in itertools.combinations(range(1, ROWS + 1), count):
            least[kept[0]] = min(least[kept[0]], cost(values, [0, *kept]))
    return least


@pytest.fixture(scope="module")
def first_kept():
    def run(times, points, weights, states, columns, nodes, starts):
        known = model.Model(Track(times, points, weights, False, 0), states[0], columns)
        prices = search.Prices(ERROR, BURST, BURST_ROW, LOOSE_END, 0.0, 0.0)
        return search.first_kept(
            search.Search(known, prices, math.inf, 0, ROWS, False, nodes, starts), False
        )

    compiled = numba.njit(run, _nrt=False)
    states, columns = np.zeros(1, model.STATE), np.zeros(1, model.COLUMN)
    states["interval"] = columns["unit"] = 1
    scratch = np.zeros(ROWS + 1, search.NODE), np.zeros(ROWS + 1, np.int64)
    times = np.arange(ROWS + 1) * 10**9
    return lambda values: compiled(times, values[:, None], np.ones(1), states, columns, *scratch)


def test_the_search_begins_as_the_cheapest_of_all_chains_does(first_kept):
    """It remembers one chain for each row, and stops early, so it may miss by a little."""
    regrets, firsts = [], []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        values = np.cumsum(rng.normal(size=ROWS + 1))
        values[1 : rng.integers(2, 6) if seed % 3 else None] += rng.normal(0, 20)
        values[1:] += rng.normal(0, 30, ROWS) * (rng.random(ROWS) < 0.15)
        least = cheapest_by_first_row(tuple(values.tolist()))
        firsts.append(first_kept(values))
        regrets.append(least[firsts[-1]] - least.min())
    assert set(firsts) >= {1, 2, 3, 4, 5}
    assert np.mean(np.array(regrets) == 0) >= 0.95
    assert max(regrets) < ERROR


def test_the_logarithm_is_the_oracles():
    numbers = np.exp(np.random.default_rng(0).uniform(0, 600, 200))
    assert [model.log2.py_func(each) for each in numbers] == pytest.approx(list(map(log2, numbers)))
    assert [model.exp2.py_func(log2(each)) for each in numbers] == pytest.approx(numbers)


@pytest.mark.parametrize("width", [1, 2, 8])
@pytest.mark.parametrize("share", [0.02, 0.2])
@pytest.mark.parametrize("seed", range(4))
def test_clear_errors_are_interpolated_over_exactly(seed, share, width):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.integers(1, 3, 1000))
    values = np.cumsum(rng.uniform(-1, 1, (1000, width)), axis=0)
    wrong = rng.random(1000) < share
    signs = rng.choice([-1, 1], (wrong.sum(), width))
    values[wrong] += signs * rng.uniform(1e3, 1e6, signs.shape)
    result = mtcsc.repair(times, values, method="trend")
    kept = result.status == mtcsc.Status.KEPT
    assert not kept[wrong].any()
    assert (~kept[~wrong]).sum() <= 1
    expected = [np.interp(times, times[kept], column[kept]) for column in values.T]
    assert result.values == pytest.approx(np.transpose(expected))


@pytest.mark.parametrize(
    ("path", "most"),
    [("GPS/walk_final_xy-e4.data", 0.3386), ("DynamicSpeed/dynamicSpeed2.data", 0.4055)],
)
def test_real_errors_are_repaired_better_than_in_the_paper(public_data, path, most):
    table = np.loadtxt(public_data / "paper" / path, delimiter=",")
    result = mtcsc.repair(table[:, 0], table[:, 1:3], method="trend")
    assert np.sqrt(np.square(result.values - table[:, 3:]).sum(axis=1).mean()) < most


@pytest.mark.parametrize(
    "path", ["STOCK/stock12k.data", "ILD/temhum43k.data", "TAO/tao_test.csv", "ECG/ECG_5k.csv"]
)
def test_clean_public_data_hardly_changes(public_data, path):
    table = np.loadtxt(public_data / "paper" / path, delimiter=",")
    result = mtcsc.repair(table[:, 0], np.hsplit(table[:, 1:], 2)[0], method="trend")
    assert np.mean(result.status != mtcsc.Status.KEPT) <= 0.002


def test_ships_that_moor_and_sail_are_left_alone(public_data):
    ships = pd.read_csv(public_data / "field" / "boat-positions.csv")
    ships["time"] = pd.to_datetime(ships["ais_pos_timestamp"], dayfirst=True)
    cleaned = mtcsc.clean(
        ships, key="ID", time="time", lat="latitude", lon="longitude", method="trend"
    )
    assert set(cleaned["mtcsc_status"]) == {"kept", "duplicate"}
