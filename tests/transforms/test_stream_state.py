"""What a stream stores, what a worker keeps in memory, and how series share a Beam key."""

import copy
import random
import time
from collections import Counter, defaultdict
from unittest import mock

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtcsc._errors import StateError
from mtcsc.transforms import _metrics
from mtcsc.transforms._streaming import advice, framing, storage
from mtcsc.transforms._streaming.sharding import beam_key
from tests.support.simulated_runner import SimulatedRunner
from tests.transforms import test_ranges_and_kinds
from tests.transforms.support import OPTIONS, as_dicts, batches, exactly, fleet, in_memory, reasons

both_ways = pytest.mark.parametrize("shards", [None, 1])


def live(runner, rows):
    """Each second's rows arrive at their own time, in one bundle."""
    for second in sorted({row["ts"] for row in rows}):
        runner.advance_watermark(second)
        runner.send([(row, second) for row in rows if row["ts"] == second])


def values(emitted):
    return as_dicts(output.value for output in emitted)


def assert_as_in_memory(runner, rows, **changes):
    runner.drain()
    assert runner.rejected == []
    assert exactly(values(runner.cleaned)) == exactly(in_memory(rows, **{**OPTIONS, **changes}))
    assert runner.state == {}


@pytest.fixture
def metrics(monkeypatch):
    seen = defaultdict(list)
    for function in ("count", "observe", "set_gauge"):
        monkeypatch.setattr(_metrics, function, lambda name, value=1: seen[name].append(value))
    return seen


@pytest.mark.parametrize("method", ["local", "cluster", "adaptive", "trend"])
@pytest.mark.parametrize(
    "changes", [{}, {"max_speed": None, "per_column": True}, {"scale": "auto"}]
)
def test_more_series_than_one_kernel_call_takes_give_the_same_bits(method, changes):
    rng, changes = random.Random(0), {"method": method, "window": 4, "interval": 3, **changes}
    rows = [row for row in fleet(series=300, rows=20) if rng.random() < 0.9]
    rows = [{**row, "x": None} if rng.random() < 0.05 else row for row in rows]
    rows += [{**row, "y": row["y"] + rng.choice([0, 50])} for row in rng.sample(rows, 200)]
    runner = SimulatedRunner(**{**OPTIONS, **changes}, shards=1)
    live(runner, rows)
    assert_as_in_memory(runner, rows, **changes)


@both_ways
@pytest.mark.parametrize("action", ["repair", "drop"])
def test_what_the_user_knows_holds_across_every_read_of_the_journal(shards, action):
    rows = [row for row in test_ranges_and_kinds.rows() if row["t"] < 120]
    options = {**test_ranges_and_kinds.OPTIONS, "action": action}
    runner = SimulatedRunner(**options, shards=shards)
    for second in sorted({row["t"] for row in rows}):
        runner.send([(row, 0) for row in rows if row["t"] == second])
        runner.update(**options, shards=shards)
    runner.drain()
    expected = in_memory(rows, **options)
    kept = [row for row in expected if row["mtcsc_status"] != "rejected"]
    assert exactly(values(runner.cleaned)) == exactly(kept)
    assert reasons(values(runner.rejected))["wrong"] == len(expected) - len(kept)
    assert bool(runner.rejected) == (action == "drop")


def run_wildly(seed, forgets, **options):
    """Returns all that leaves a feed of misdated, late and repeated rows, with its timestamps."""
    rng, now = random.Random(seed), 0
    options = {**OPTIONS, "method": "adaptive", "interval": 4, "idle_timeout": 30, **options}
    runner, rows = SimulatedRunner(**options), fleet(series=3, rows=30, seed=seed)
    for row in rows:
        row["ts"] = rng.choice(
            [row["ts"]] * 20 + [row["ts"] + rng.randint(-15, 15)] * 6 + [4 * 10**9]
        )
    while rows:
        size = rng.choice([1, 3, 3, 8])
        bundle, rows = rows[:size], rows[size:]
        runner.advance_watermark(now := now + rng.choice([0, 1, 1, 1, 6, 50]))
        runner.advance_clock(rng.choice([0, 1, 5]))
        if forgets:
            runner.update(**options)
        runner.send(
            [(pa.Table.from_pylist(bundle), now)] if seed % 2 else [(r, now) for r in bundle]
        )
    runner.drain()
    outputs = runner.cleaned + runner.rejected
    assert not any(output.is_late for output in outputs)
    assert runner.state == {}
    return exactly(values(outputs))


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), grace=st.sampled_from([0, 3]), shards=st.sampled_from([None, 1]))
def test_a_journal_of_changes_reads_as_snapshots_do_however_wild_the_rows(seed, grace, shards):
    with mock.patch.multiple(storage, _SHARD_CHANGES=0, _SERIES_CHANGES=0):
        expected = run_wildly(seed, False, grace=grace, shards=shards)
    assert len(expected) == 90
    with mock.patch.multiple(storage, _SHARD_CHANGES=1e9, _SERIES_CHANGES=1e9, _STORED_CHANGES=1e9):
        assert run_wildly(seed, True, grace=grace, shards=shards) == expected


def test_a_retried_bundle_does_not_use_what_the_failed_one_left_in_memory(metrics):
    rows = fleet(series=5, rows=40)
    runner = SimulatedRunner(**OPTIONS, shards=2)
    for start in range(0, len(rows), 50):
        saved = copy.deepcopy((runner.state, runner.timers, runner.cleaned))
        runner.send([({**row, "x": 0.0}, 0) for row in rows[start : start + 70]])
        runner.state, runner.timers, runner.cleaned = saved
        runner.send([(row, 0) for row in rows[start : start + 50]])
    assert_as_in_memory(runner, rows)
    assert sum(metrics["shard_loads"]) == 2 * 3


def test_a_key_that_moves_away_and_back_is_read_again():
    rows = fleet(series=5, rows=40)
    first, second = workers = [SimulatedRunner(**OPTIONS, shards=1) for _ in range(2)]
    second.state, second.timers, second.cleaned = first.state, first.timers, first.cleaned
    for turn, start in enumerate(range(0, len(rows), 10)):
        workers[turn % 2].send([(row, 0) for row in rows[start : start + 10]])
    assert_as_in_memory(first, rows)


def test_a_worker_forgets_a_shard_that_it_no_longer_gets(monkeypatch):
    monkeypatch.setattr(storage, "_KEEP_SECONDS", 0)
    runner, rows = SimulatedRunner(**OPTIONS, shards=4), fleet(series=20, rows=15)
    live(runner, rows)
    assert len(storage._KEPT) == 1
    assert_as_in_memory(runner, rows)


def test_late_rows_do_not_pile_up_in_a_workers_memory():
    rows = fleet(series=1)
    runner = SimulatedRunner(**OPTIONS, shards=1)
    live(runner, rows)
    for _ in range(10):
        runner.send([(row, 1059) for row in rows[:40] * 10])
        [store] = next(reversed(storage._KEPT.values())).journal.shard.stores
        assert len(store._encoded) < 100


@pytest.mark.parametrize(("before", "after"), [(None, 2), (2, None), (2, 3)])
@pytest.mark.parametrize("grace", [0, 3])
def test_an_update_with_other_shards_restarts_each_series_and_loses_no_row(before, after, grace):
    rows = fleet(series=6, rows=40)
    old, new = rows[:120], rows[120:]
    runner = SimulatedRunner(**OPTIONS, grace=grace, shards=before)
    live(runner, old)
    runner.update(**OPTIONS, grace=grace, shards=after)
    live(runner, new)
    runner.advance_watermark(2000)
    runner.advance_clock(grace)
    expected = in_memory(old, **OPTIONS) + in_memory(new, **OPTIONS)
    assert exactly(values(runner.cleaned)) == exactly(expected)
    assert not any(output.is_late for output in runner.cleaned)
    runner.advance_watermark(100_000)
    assert (runner.state, runner.timers) == ({}, {})


def test_the_keys_of_shards_stay_as_running_jobs_know_them():
    assert [beam_key("('v0')", shards) for shards in (None, 8)] == ["('v0')", "shard 5 of 8"]
    sizes = Counter(beam_key(f"('v{number}')", 8) for number in range(2000)).values()
    assert len(sizes) == 8
    assert max(sizes) < 1.2 * min(sizes)


def test_one_row_costs_a_shard_the_same_however_many_series_wait():
    costs = []
    for series in (20, 2000):
        runner, rows = SimulatedRunner(**OPTIONS, shards=1), fleet(series=series, rows=16)
        runner.send([(row, 0) for row in rows[:-series]])
        size, runner.state_calls = runner.state_bytes, Counter()
        runner.send([(rows[-series], 0)])
        costs.append((runner.state_calls, runner.state_bytes - size < 400, len(runner.timers)))
    calls = {("memory", "read"): 1, ("memory", "write"): 1, ("rows", "add"): 2}
    assert costs == [(calls, True, 2)] * 2


def test_a_series_with_its_own_key_takes_one_read_and_under_8_kb():
    rows = fleet(series=1, rows=520, wrong=0.05)
    rows = [{name: row[name] for name in ("id", "ts", "x", "y")} for row in rows]
    runner = SimulatedRunner(**{**OPTIONS, "method": "adaptive", "window": 98})
    runner.send([(row, 0) for row in rows[:500]])
    runner.state_calls.clear()
    for row in rows[500:]:
        runner.send([(row, 0)])
        assert runner.state_bytes < 8000
    assert len(rows) - len(runner.cleaned) == 100
    assert {cell for cell, _ in runner.state_calls} == {"rows"}
    assert runner.state_calls["rows", "read"] == 20
    assert runner.state_calls["rows", "clear"] <= 10


@pytest.mark.parametrize("rows_a_bundle", [1, 20])
def test_a_series_in_a_shard_stays_under_8_kb(rows_a_bundle):
    rows = fleet(series=20, rows=560, wrong=0.05)
    rows = [({name: row[name] for name in ("id", "ts", "x", "y")}, 0) for row in rows]
    runner = SimulatedRunner(**{**OPTIONS, "method": "adaptive", "window": 98}, shards=1)
    runner.send(rows[:10_000])
    for start in range(10_000, len(rows), rows_a_bundle):
        runner.send(rows[start : start + rows_a_bundle])
        assert runner.state_bytes < 20 * 8000
    assert len(rows) - len(runner.cleaned) == 20 * 100
    assert 0 < runner.state_calls["rows", "clear"] <= 60 // 2


@both_ways
@pytest.mark.parametrize("arrow", [False, True])
def test_no_stored_value_is_much_over_the_bound(shards, arrow, monkeypatch):
    monkeypatch.setattr(framing, "MAX_VALUE_BYTES", 20_000)
    rng = random.Random(0)
    rows = [{**row, "note": rng.randbytes(2000)} for row in fleet(series=30, rows=24)]
    runner = SimulatedRunner(**OPTIONS, shards=shards)
    for some in rows[:450], rows[450:]:
        runner.send([(pa.Table.from_pylist(some), 0)] if arrow else [(row, 0) for row in some])
        stored = [value for cell in runner.state.values() for value in cell if len(value) > 16]
        assert max(map(framing.frame_size, stored)) < 25_000 < runner.state_bytes / 10
        runner.update(**OPTIONS, shards=shards)
    assert_as_in_memory(runner, rows)


@both_ways
def test_series_of_one_key_keep_their_own_columns(shards):
    rows = fleet(series=3, rows=30)
    own = {name: [row for row in rows if row["id"] == name] for name in ("v0", "v1", "v2")}
    own["v1"] = [{**row, "note": 7} for row in own["v1"]]
    own["v2"] = [row | {"extra": 1.5} if row["ts"] > 1014 else row for row in own["v2"]]
    runner = SimulatedRunner(**OPTIONS, shards=shards)
    for start in range(0, 30, 5):
        runner.send([(pa.Table.from_pylist(some[start : start + 5]), 0) for some in own.values()])
        runner.update(**OPTIONS, shards=shards)
    runner.drain()
    cleaned = [{k: v for k, v in row.items() if v is not None} for row in values(runner.cleaned)]
    assert sum(row.pop("extra", 0) for row in cleaned) == 15 * 1.5
    expected = [row for some in own.values() for row in in_memory(some, **OPTIONS)]
    assert exactly(cleaned) == exactly(expected)


@both_ways
def test_none_and_nan_stay_apart_in_state(shards):
    rows = fleet(series=1, rows=40)
    rows[25]["x"], rows[26]["x"], rows[27]["x"] = None, float("nan"), 3
    runner = SimulatedRunner(**{**OPTIONS, "window": 20}, shards=shards)
    runner.send([(row, 0) for row in rows])
    runner.update(**{**OPTIONS, "window": 20}, shards=shards)
    runner.drain()
    cleaned = values(runner.cleaned)
    assert repr([row["x"] for row in cleaned[25:27]]) == "[None, nan]"
    assert [row["x"] for row in cleaned[27:]] == [
        row["x"] for row in in_memory(rows, **{**OPTIONS, "window": 20})[27:]
    ]


@both_ways
def test_rows_of_one_time_may_hold_none_and_nan_in_separate_batches(shards):
    rows = fleet(series=1, rows=30)
    rows += [{**rows[25], "x": None}, {**rows[25], "x": float("nan")}]
    tables = batches(rows, 1)
    runner = SimulatedRunner(**OPTIONS, shards=shards)
    for table in tables:
        runner.send([(table, 0)])
    assert_as_in_memory(runner, pa.concat_tables(tables))


@both_ways
@pytest.mark.parametrize("position", [0, 1, -1])
@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda data: data[:4] + b"\x63" + data[5:], "has format 99, and this release reads up to"),
        (lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:], "damaged"),
        (lambda data: data[:40], "damaged"),
        (lambda data: b"\x80\x04N.", "not that of CleanStream"),
    ],
)
def test_state_that_cannot_be_read_stops_the_job_and_is_left_alone(
    shards, position, spoil, complaint
):
    rows = fleet(series=1)
    runner = SimulatedRunner(**OPTIONS, shards=shards)
    live(runner, rows[:30])
    journal = runner.state[beam_key("('v0')", shards), "rows"]
    journal[position] = spoil(journal[position])
    before = copy.deepcopy(runner.state)
    runner.update(**OPTIONS, shards=shards)
    with pytest.raises(StateError, match=complaint):
        runner.send([(rows[30], 1030)])
    assert runner.state == before


@both_ways
def test_a_late_row_of_one_series_harms_no_other(shards):
    rows = fleet(series=3, rows=40)
    runner = SimulatedRunner(**OPTIONS, shards=shards)
    live(runner, rows[:90])
    runner.send([(row, 1030) for row in [rows[1], *rows[90:93]]])
    runner.update(**OPTIONS, shards=shards)
    live(runner, rows[93:])
    assert reasons(values(runner.rejected)) == {"late": 1}
    runner.rejected.clear()
    assert_as_in_memory(runner, rows)


@both_ways
def test_the_delay_runs_from_a_rows_timestamp_to_its_release(shards, metrics):
    runner, arrival = SimulatedRunner(**OPTIONS, shards=shards), time.time() - 500
    runner.send([(row, arrival) for row in fleet(series=2, rows=20)])
    assert metrics["release_delay_seconds"] == [pytest.approx(500, abs=60)] * (shards or 2)
    assert metrics["latest_release_delay_seconds"] == metrics["release_delay_seconds"]


@pytest.mark.parametrize(
    ("series", "rows", "busy", "times"),
    [(2000, 1, 0.5, 1), (2000, 1, 0.05, 0), (2000, 100, 0.5, 0), (3, 1, 0.5, 0)],
    ids=["busy fleet", "idle fleet", "backlog", "few series"],
)
def test_a_job_that_spends_its_time_on_state_names_shards_once(series, rows, busy, times, caplog):
    advice.advise_once.cache_clear()
    watcher = advice.ShardsAdvice()
    for event in range(10_000):
        watcher.note(str(event % series), rows, event / 100, (event + busy) / 100)
    assert caplog.text.count("`shards`") == times


@pytest.mark.parametrize(("shards", "times"), [(None, 1), (100, 0)])
def test_only_a_job_keyed_by_series_is_advised(shards, times, caplog, monkeypatch):
    advice.advise_once.cache_clear()
    monkeypatch.setattr(advice, "_BUSY_SHARE", 0)
    runner, rows = SimulatedRunner(**OPTIONS, shards=shards), fleet(series=200, rows=2)
    live(runner, rows[:200])
    monkeypatch.setattr(advice, "_PERIOD_SECONDS", 0)
    live(runner, rows[200:])
    assert caplog.text.count("`shards`") == times
