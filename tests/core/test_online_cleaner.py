import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mtcsc
from mtcsc import OnlineCleaner, Status
from mtcsc._api.arrays import Result
from tests.core.series import ONLINE_METHODS, assert_same_bits, troubled_series, wander

OPTIONS = st.fixed_dictionaries(
    {
        "window": st.sampled_from([0.5, 3, 20, 100]),
        "max_speed": st.sampled_from([None, 0.3, 1.5, 30]),
        "safeguards": st.booleans(),
        "interval": st.sampled_from([5, 30]),
    }
)
COLUMNS = st.sampled_from([{}, {"per_column": True}, {"scale": "auto"}, {"scale": {1: 7}}, "globe"])


def joined(results):
    fields = ("times", "values", "status", "max_speed")
    return Result(*(np.concatenate([getattr(each, name) for each in results]) for name in fields))


@pytest.mark.parametrize("method", ONLINE_METHODS)
@settings(max_examples=60)
@given(troubled_series(500, width=2, untidy=True), OPTIONS, COLUMNS, st.integers(0, 1000))
def test_any_chunks_order_and_saves_give_the_bits_of_a_batch(
    method, series, options, columns, seed
):
    random, (times, values) = np.random.default_rng(seed), series
    if columns == "globe":
        columns, values = {"lat": 1, "lon": 0}, values / 111_000
    options = {**options, **columns, "method": method}
    arrival = np.argsort(times + random.uniform(0, 4, len(times)))
    cleaner, results = OnlineCleaner(**options, allowed_lateness=4), []
    for rows in np.split(arrival, np.sort(random.integers(0, len(times), random.choice([3, 60])))):
        results.append(cleaner.push(times[rows], values[rows]))
        if random.random() < 0.5:
            cleaner = OnlineCleaner.from_bytes(cleaner.to_bytes())
    online = joined([result for result in [*results, cleaner.flush()] if len(result)])
    batch = mtcsc.repair(times, values, **options)
    order = np.lexsort([*values.T[:: 1 if "lat" in columns else -1], times])
    assert online.times.tolist() == times[order].tolist()
    assert_same_bits(
        online, Result(times, batch.values[order], batch.status[order], batch.max_speed[order])
    )


def test_single_rows_come_back_a_window_later():
    cleaner = OnlineCleaner(window="3s", max_speed=2)
    released = [cleaner.push(time, [time, 0]).times.tolist() for time in range(7)]
    assert released == [[], [], [], [], [], [0], [1]]
    assert cleaner.flush().values.tolist() == [[time, 0] for time in range(2, 7)]
    assert len(cleaner.flush()) == 0


def test_late_and_timeless_rows_are_rejected_at_once():
    cleaner = OnlineCleaner(window=1, max_speed=2)
    cleaner.push(np.arange(10.0), np.arange(10.0))
    result = cleaner.push([2, np.nan, 10], [7, 8, 10])
    assert result.values.tolist() == [7, 8, 7]
    assert result.status.tolist() == [Status.REJECTED, Status.REJECTED, Status.KEPT]


def test_a_row_dated_far_ahead_makes_no_other_late():
    times = np.insert(np.arange(50.0), [10, 30], [4e9, 4.1e9])
    values = np.where(times == 20, 99, 0.0)
    cleaner = OnlineCleaner(window=5, max_speed=1)
    online = joined([*map(cleaner.push, times, values), cleaner.flush()])
    assert_same_bits(
        online, mtcsc.repair(np.sort(times), values[np.argsort(times)], window=5, max_speed=1)
    )


def test_timestamps_keep_their_nanoseconds():
    times = pd.date_range("2024-01-01 00:00:00.000000001", periods=4, freq="s", tz="Asia/Tokyo")
    cleaner = OnlineCleaner(window="1min", max_speed=1)
    for time in times:
        cleaner.push(time, 0.0)
    flushed = pickle.loads(pickle.dumps(cleaner)).flush()
    assert flushed.times.tolist() == times.asi8.tolist()


@pytest.mark.parametrize("method", ONLINE_METHODS)
def test_the_state_does_not_grow(method):
    cleaner, sizes, values = OnlineCleaner(window=100, method=method), [], wander(20_000)
    for rows in np.split(np.arange(20_000), 10):
        cleaner.push(rows, values[rows])
        sizes.append(len(cleaner.to_bytes()))
    assert max(sizes) < min(sizes) + 10 < 30_000


def test_damaged_or_unknown_state_is_refused():
    cleaner = OnlineCleaner(window=3, max_speed=2)
    cleaner.push(range(9), range(9))
    data = cleaner.to_bytes()
    for position in range(0, len(data), 37):
        flipped = data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :]
        for damaged in (data[:position], flipped):
            with pytest.raises(ValueError, match="state"):
                OnlineCleaner.from_bytes(damaged)
    with pytest.raises(ValueError, match=r"format 9.*Upgrade"):
        OnlineCleaner.from_bytes(data[:4] + b"\x09" + data[5:])


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "needs `window`"), ({"window": 1, "method": "global"}, "cannot run on a stream")],
)
def test_options_that_need_the_whole_series_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        OnlineCleaner(**options)


def test_rows_of_another_shape_are_refused_and_change_nothing():
    cleaner = OnlineCleaner(window=3, max_speed=2)
    cleaner.push(0, [1, 2])
    before = cleaner.to_bytes()
    with pytest.raises(ValueError, match="3 columns, and earlier ones had 2"):
        cleaner.push(1, [1, 2, 3])
    with pytest.raises(ValueError, match="timestamps in every call"):
        cleaner.push(np.datetime64("2024-01-01"), [1, 2])
    assert cleaner.to_bytes() == before
