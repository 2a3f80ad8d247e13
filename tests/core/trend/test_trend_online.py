"""`trend` as an online method: the same bits however rows arrive, and the guarantee."""

import numpy as np
import pyarrow as pa
import pytest

import mtcsc
from mtcsc import Result, Status
from mtcsc._engine.incremental import END, IncrementalCleaner
from mtcsc._options import Options

SETTINGS = [
    {},
    {"max_speed": 2.5},
    {"max_speed": 1.0},
    {"max_speed": 1.5, "scale": "auto"},
    {"sensitivity": 3},
    {"per_column": True},
]


def rough_series(seed, rows=400):
    """Uneven times, silences, stops, shifts, spikes and bursts."""
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.choice([1, 2, 9, 300], rows, p=[0.85, 0.11, 0.03, 0.01]))
    pace = np.repeat(rng.choice([0, 0.3, 1.5], rows // 50), 50)[:, None]
    steps = pace * (0.7 + 0.3 * rng.normal(size=(rows, 2)))
    values = np.cumsum(steps + 100 * (rng.random((rows, 1)) < 0.005), axis=0)
    values += 40 * rng.normal(size=(rows, 2)) * (rng.random((rows, 2)) < rng.uniform(0, 0.15))
    for start in rng.integers(0, rows, 4):
        values[start : start + rng.integers(2, 20)] += rng.normal(0, 300, 2)
    return times, values


def batch(times, values, **options):
    return mtcsc.repair(times, values, method="trend", **options)


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("window", [2, 10, 200])
@pytest.mark.parametrize("seed", range(3))
def test_chunks_with_a_save_between_give_the_bits_of_a_batch(seed, window, settings):
    times, values = rough_series(seed)
    options = Options.parse(method="trend", window=window, values=["a", "b"], **settings)
    machine, nanoseconds, rng = (
        IncrementalCleaner(options, 2),
        times * 10**9,
        np.random.default_rng(seed),
    )
    pieces, decided, arrived = [], 0, 0
    while decided < len(times):
        arrived = min(arrived + rng.choice([1, 1, 3, 40]), len(times))
        horizon = nanoseconds[arrived] - 1 if arrived < len(times) else END
        pieces.append(machine.step(nanoseconds[decided:arrived], values[decided:arrived], horizon))
        decided += len(pieces[-1])
        machine = IncrementalCleaner.from_bytes(machine.to_bytes(), options)
    whole = batch(times, values, window=window, **settings)
    assert np.concatenate([piece.values for piece in pieces]).tobytes() == whole.values.tobytes()
    assert np.array_equal(np.concatenate([piece.status for piece in pieces]), whole.status)


@pytest.mark.parametrize("settings", SETTINGS[:2], ids=str)
def test_no_row_depends_on_what_lies_beyond_its_window(settings):
    times, values = rough_series(7)
    whole = batch(times, values, window=20, **settings)
    assert (whole.status == Status.REPAIRED).sum() > 20
    for row, time in enumerate(times):
        seen = times <= time + 20
        part = batch(times[seen], values[seen], window=20, **settings)
        assert (*part.values[row], part.status[row]) == (*whole.values[row], whole.status[row])


def test_series_of_one_table_do_not_affect_one_another():
    series = [rough_series(seed) for seed in range(5)]
    times, values = (np.concatenate(part) for part in zip(*series, strict=True))
    table = pa.table({"id": np.repeat(range(5), 400), "t": times, "x": values[:, 0]})
    cleaned = mtcsc.clean(table, key="id", time="t", values=["x"], method="trend")
    alone = [batch(times, values[:, 0]).values for times, values in series]
    assert np.array_equal(cleaned["x"].to_numpy(), np.concatenate(alone))


def test_the_state_does_not_grow():
    options = Options.parse(method="trend", window=20)
    sizes = []
    for rows in (100, 10_000):
        machine, (times, values) = IncrementalCleaner(options, 2), rough_series(0, rows)
        machine.step(times * 10**9, values, END)
        sizes.append(len(machine.to_bytes()))
    assert sizes[0] == sizes[1] < 4000


@pytest.mark.parametrize("limit", [0.2, 1.0, 2.5, 30.0])
@pytest.mark.parametrize("window", [1, 5, 100])
def test_the_guarantee_holds_and_only_repaired_rows_change(window, limit):
    for seed in range(40):
        times, values = rough_series(seed)
        result = batch(times, values, max_speed=limit, window=window)
        has_value = result.status != Status.MISSING
        times, values = times[has_value], values[has_value]
        result = Result(
            times, *(a[has_value] for a in (result.values, result.status, result.max_speed))
        )
        speeds = np.linalg.norm(np.diff(result.values, axis=0), axis=1) / np.diff(times)
        unverified = result.status == Status.UNVERIFIED
        excused = (result.status[1:] == Status.JUMP) | unverified[1:] | unverified[:-1]
        assert (excused | (speeds <= limit * (1 + 2e-9))).all()
        changed = (result.values != values).any(axis=1)
        assert np.array_equal(changed, result.status == Status.REPAIRED)
