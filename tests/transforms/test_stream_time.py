"""When rows leave a live stream. Every event goes through saved state, as on an engine."""

import random
from collections import Counter

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtcsc.transforms import _metrics
from mtcsc.transforms._streaming import events
from tests.support.simulated_runner import SimulatedRunner
from tests.transforms.support import OPTIONS, as_dicts, exactly, fleet, in_memory, reasons

ROWS = fleet(series=1)
YEAR_2099 = 4_070_908_800

pytestmark = pytest.mark.usefixtures("with_and_without_shards")


@pytest.fixture
def counters(monkeypatch):
    counts = Counter()
    monkeypatch.setattr(_metrics, "count", lambda name, amount=1: counts.update({name: amount}))
    return counts


def start(**changes):
    return SimulatedRunner(**{**OPTIONS, **changes})


def live(runner, rows, delay=0.0):
    """Each row arrives at its own time, and the watermark follows."""
    for row in rows:
        runner.advance_watermark(row["ts"] + delay)
        runner.send([(row, row["ts"] + delay)])


def values(emitted):
    return as_dicts(output.value for output in emitted)


def assert_as_in_memory(emitted, rows, **changes):
    assert exactly(values(emitted)) == exactly(in_memory(rows, **{**OPTIONS, **changes}))


@st.composite
def feeds(draw):
    rng = random.Random(draw(st.integers(0, 10**6)))
    rows, shift = [], 0
    for row in fleet(series=2, rows=draw(st.integers(1, 45)), seed=rng.randrange(1000)):
        shift += rng.choice([0] * 20 + [0.25, 3, 10, 11, 40, 5000])
        row = {**row, "ts": row["ts"] + shift + 0.0}
        rows.append({**row, "x": None} if rng.random() < 0.05 else row)
        if rng.random() < 0.1:
            rows.append({**row, "x": row["x"] + rng.choice([0, 1])})
    return rows, rng


@settings(max_examples=80)
@given(
    feed=feeds(),
    changes=st.sampled_from(
        [
            {},
            {"method": "local", "safeguards": False},
            {"method": "adaptive", "interval": 5},
            {"method": "adaptive", "max_speed": None, "per_column": True},
            {"method": "trend"},
            {"window": 0.5, "scale": "auto"},
        ]
    ),
    lateness=st.sampled_from([0, 2.5, 20]),
    stamps=st.sampled_from(["row time", "arrival", "backlog", "stalled"]),
    arrow=st.booleans(),
    grace=st.sampled_from([0, 10]),
)
def test_any_order_within_the_lateness_and_any_bundles_give_the_same_bits(
    feed, changes, lateness, stamps, arrow, grace
):
    rows, rng = feed
    schema = pa.Table.from_pylist(rows).schema.set(2, pa.field("x", pa.float64()))
    arrivals = sorted(((r["ts"] + rng.uniform(0, lateness), r) for r in rows), key=lambda a: a[0])
    runner = start(**changes, allowed_lateness=lateness, grace=grace)
    while arrivals:
        size = rng.choice([1, 1, 2, 7, 40])
        bundle, arrivals = arrivals[:size], arrivals[size:]
        now = bundle[0][0]
        watermark = {"row time": now - lateness, "arrival": now, "backlog": 1e9, "stalled": 0}
        runner.advance_watermark(watermark[stamps])
        runner.advance_clock(rng.choice([0, 4, 20]))
        own = {"row time": lambda at, row: row["ts"], "backlog": lambda at, row: 1e9}
        stamped = [(row, own.get(stamps, lambda at, row: at)(at, row)) for at, row in bundle]
        if arrow:
            table = pa.Table.from_pylist([row for row, _ in stamped], schema)
            stamped = [(table, max(stamp for _, stamp in stamped))]
        runner.send(stamped)
    runner.drain()
    assert runner.rejected == []
    assert_as_in_memory(runner.cleaned, pa.Table.from_pylist(rows, schema), **changes)
    assert not any(output.is_late for output in runner.cleaned)
    assert runner.state == {}


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), grace=st.sampled_from([0, 3]))
def test_no_row_is_lost_or_late_downstream_however_wild_the_times(seed, grace):
    rng = random.Random(seed)
    runner, sent, now = start(grace=grace, idle_timeout=30), [], 0
    for row in fleet(series=2, rows=30, seed=seed):
        row["ts"] = rng.choice([row["ts"] + rng.randint(-15, 15)] * 8 + [0, -9e9, YEAR_2099, 9e9])
        sent.append(row["note"])
        now += rng.choice([0, 0, 0.3, 1, 6, 50])
        runner.advance_watermark(now)
        runner.advance_clock(rng.choice([0, 1, 5]))
        runner.send([(row, now + rng.choice([0, 0, 4]))])
    runner.drain()
    outputs = runner.cleaned + runner.rejected
    assert sorted(row["note"] for row in values(outputs)) == sorted(sent)
    assert not any(output.is_late for output in outputs)
    assert runner.state == {}


@pytest.mark.parametrize("times", [range(30), [0, 9, 18, 60], [0, 0.5, 7.25, 10.75, 11]], ids=str)
def test_each_row_leaves_within_window_and_lateness_and_a_second(times):
    rows = [{**row, "ts": 1000.0 + time} for row, time in zip(ROWS, times, strict=False)]
    runner = start(allowed_lateness=2)
    for tick in range(4 * 1000, 4 * 1100):
        runner.advance_watermark(tick / 4)
        runner.send([(row, tick / 4) for row in rows if row["ts"] == tick / 4])
    assert_as_in_memory(runner.cleaned, rows)
    for output in runner.cleaned:
        assert output.watermark <= output.timestamp == int(output.value["ts"]) + 10 + 2 + 1


@pytest.mark.parametrize("period", [1, 4, 4.75, 6, 30])
def test_grace_adds_no_more_than_itself(period):
    rows = [{**row, "ts": 1000.0 + i * period} for i, row in enumerate(ROWS[:8])]
    runner = start(grace=5)
    for tick in range(4 * 1000, 4 * 1250):
        runner.advance_watermark(tick / 4)
        runner.send([(row, tick / 4) for row in rows if row["ts"] == tick / 4])
        runner.advance_clock(0.25)
    assert_as_in_memory(runner.cleaned, rows)
    assert max(output.watermark - output.value["ts"] for output in runner.cleaned) <= 10 + 5 + 1
    assert not any(output.is_late for output in runner.cleaned)


def test_a_stalled_watermark_holds_back_no_series_that_keeps_sending():
    runner = start()
    for row in ROWS:
        runner.send([(row, row["ts"])])
    assert [row["ts"] for row in values(runner.cleaned)] == list(range(1000, 1048))


@pytest.mark.parametrize(("grace", "early"), [(0, 10), (10, 0)])
def test_a_watermark_that_overtakes_the_rows_is_counted_or_waited_out(grace, early, counters):
    runner = start(grace=grace)
    live(runner, ROWS[:30])
    runner.advance_watermark(2000)
    for row in ROWS[30:]:
        runner.advance_clock(6)
        runner.send([(row, 2000)])
    runner.drain()
    assert counters["decided_early"] == early
    assert len(runner.cleaned) == len(ROWS)
    assert not any(output.is_late for output in runner.cleaned)
    if grace:
        assert_as_in_memory(runner.cleaned, ROWS)


def test_silence_alone_is_no_early_decision(counters):
    rows = ROWS[:20] + ROWS[30:]
    runner = start()
    live(runner, rows)
    runner.advance_watermark(2000)
    assert_as_in_memory(runner.cleaned, rows)
    assert counters["decided_early"] == 0


def test_redelivered_rows_change_no_other(counters):
    runner = start()
    live(runner, ROWS[:40])
    runner.send([(row, 1039) for row in ROWS[20:40]])
    live(runner, ROWS[40:])
    runner.drain()
    firsts = [out for out in runner.cleaned if out.value["mtcsc_status"] != "duplicate"]
    assert_as_in_memory(firsts, ROWS)
    assert reasons(values(runner.rejected)) == {"late": counters["rejected_late"]}
    assert (counters["rejected_late"], counters["duplicate"]) == (9, 11)
    assert counters["decided_early"] == 0


@pytest.mark.parametrize("position", [0, 1, 30])
@pytest.mark.parametrize("stamp", ["arrival", "row time"])
@pytest.mark.parametrize("period", [1, 100])
@pytest.mark.parametrize("grace", [0, 3])
def test_a_row_dated_2099_makes_no_other_late(position, stamp, period, grace):
    rows = [{**row, "ts": 1000 + i * period} for i, row in enumerate(ROWS)]
    misdated = {**rows[0], "ts": YEAR_2099, "note": "misdated"}
    runner = start(grace=grace)
    for index, row in enumerate(rows):
        if index == position:
            runner.send([(misdated, row["ts"] - period / 2 if stamp == "arrival" else YEAR_2099)])
        live(runner, [row])
        runner.advance_watermark(row["ts"] + period * 0.9)
        runner.advance_clock(period)
    runner.advance_watermark(rows[-1]["ts"] + 11)
    runner.advance_clock(grace)
    others = [output for output in runner.cleaned if output.value["note"] != "misdated"]
    assert_as_in_memory(others, rows)
    assert max(output.timestamp for output in others) < 10_000
    runner.drain()
    assert len(runner.cleaned + runner.rejected) == len(rows) + 1
    assert set(reasons(values(runner.rejected))) <= {"ahead"}


def test_a_row_dated_2099_just_before_a_silence_is_forgotten_when_the_series_returns(counters):
    runner = start()
    live(runner, ROWS[:20])
    runner.send([({**ROWS[0], "ts": YEAR_2099}, 1019)])
    live(runner, ROWS[40:])
    runner.drain()
    assert runner.rejected == []
    others = [output for output in runner.cleaned if output.value["ts"] != YEAR_2099]
    assert_as_in_memory(others, ROWS[:20] + ROWS[40:])
    assert counters["decided_early"] == 1


@pytest.mark.parametrize("position", [0, 1, 5, 30])
def test_a_row_dated_1970_makes_no_other_late(position):
    runner = start()
    live(runner, ROWS[:position])
    runner.send([({**ROWS[0], "ts": 0}, ROWS[position]["ts"])])
    live(runner, ROWS[position:])
    runner.drain()
    assert [row["ts"] for row in values(runner.rejected)] == ([0] if position == 30 else [])
    assert len(runner.cleaned + runner.rejected) == len(ROWS) + 1


def test_a_row_in_a_true_gap_is_late_once_the_series_has_moved_on():
    runner = start()
    live(runner, [ROWS[0], ROWS[50]])
    runner.advance_watermark(2000)
    runner.send([(ROWS[25], 2000)])
    assert reasons(values(runner.rejected)) == {"late": 1}


def test_an_idle_series_expires_and_then_starts_afresh(counters):
    runner = start(idle_timeout="1h")
    live(runner, ROWS)
    runner.advance_watermark(1070 + 3599)
    runner.send([(ROWS[0], 1070 + 3599)])
    assert reasons(values(runner.rejected)) == {"late": 1}
    runner.advance_watermark(1070 + 3600)
    assert (runner.state, runner.timers, counters["series_expired"]) == ({}, {}, 1)
    runner.send([(ROWS[0], 5000)])
    runner.drain()
    assert_as_in_memory(runner.cleaned[len(ROWS) :], ROWS[:1])


def test_a_series_that_returns_in_time_does_not_expire(counters):
    runner = start(idle_timeout=25)
    rows = ROWS[:10] + ROWS[40:]
    live(runner, rows)
    runner.advance_watermark(1080)
    assert counters["series_expired"] == 0
    assert_as_in_memory(runner.cleaned, rows)


def test_a_drain_waits_for_no_grace():
    runner = start(grace="1h")
    live(runner, ROWS[:15])
    runner.drain()
    assert_as_in_memory(runner.cleaned, ROWS[:15])
    assert runner.timers == {}  # A timer left on the wall clock would block Flink's drain.


def test_after_an_outage_the_grace_waits_for_the_replayed_rows_but_only_once():
    runner = start(grace=10)
    live(runner, ROWS[:30])
    runner.advance_watermark(1035)
    runner.advance_clock(60, in_outage=True)
    runner.send([(row, 1035) for row in ROWS[30:]])
    runner.advance_watermark(2000)
    for _ in range(2):
        assert len(runner.cleaned) < len(ROWS)
        runner.advance_clock(60, in_outage=True)
    assert_as_in_memory(runner.cleaned, ROWS)
    assert not any(output.is_late for output in runner.cleaned)


def test_a_clock_that_stands_still_does_not_renew_the_grace():
    runner = start(grace=5)
    for second in range(1000, 1018):
        runner.advance_watermark(second)
        runner.send([(ROWS[0], second)])
        runner.advance_clock(1)
    assert len(runner.cleaned) >= 15
    assert len(runner.cleaned + runner.rejected) == 18


def test_a_full_buffer_releases_its_oldest_rows(monkeypatch, counters):
    monkeypatch.setattr(events, "MAX_BUFFER_BYTES", 3000)
    runner = start(window="1h")
    for row in ROWS:
        live(runner, [row])
        assert runner.state_bytes < 8000
    assert counters["buffer_overruns"] > 0
    assert counters["decided_early"] >= len(runner.cleaned) - 1 > 20
    runner.drain()
    assert [row["ts"] for row in values(runner.cleaned)] == [row["ts"] for row in ROWS]


def test_changes_of_the_limit_are_counted(counters):
    paces = [0.2] * 40 + [5.0] * 40 + [0.2] * 40
    rows = [{**ROWS[0], "ts": 1000 + t, "x": sum(paces[:t])} for t in range(len(paces))]
    runner = start(method="adaptive", interval=10)
    live(runner, rows)
    runner.drain()
    limits = [row["mtcsc_max_speed"] for row in values(runner.cleaned)]
    assert counters["limit_changes"] == sum(map(float.__ne__, limits, limits[1:])) > 0


def test_batches_that_cannot_be_read_are_rejected_and_the_stream_goes_on():
    table = pa.Table.from_pylist(ROWS)
    clashing = table[20:23].set_column(4, "note", pa.array([1, 2, 3]))
    runner = start()
    for batch in table[:20], table[:2].drop_columns("x"), clashing, table[20:]:
        runner.send([(batch, 0)])
    runner.drain()
    assert reasons(values(runner.rejected)) == {"schema": 5}
    assert_as_in_memory(runner.cleaned, ROWS)


def test_a_row_that_cannot_be_encoded_is_rejected_as_text():
    runner = start()
    runner.send([({"note": "\ud800"}, 0)])
    [row] = values(runner.rejected)
    assert (row["mtcsc_element"], reasons([row])) == (r"{'note': '\ud800'}", {"element": 1})


def test_an_update_with_another_limit_restarts_the_method_and_keeps_the_rows(counters):
    runner = start()
    live(runner, ROWS[:30])
    left = len(runner.cleaned)
    runner.update(**{**OPTIONS, "max_speed": 5})
    runner.send([(ROWS[0], 1030)])
    live(runner, ROWS[30:])
    runner.drain()
    assert_as_in_memory(runner.cleaned[left:], ROWS[left:], max_speed=5)
    assert reasons(values(runner.rejected)) == {"late": 1}
    assert counters["state_resets"] == 1


def test_an_update_with_other_waits_carries_on(counters):
    runner = start()
    live(runner, ROWS[:30])
    runner.update(**OPTIONS, allowed_lateness=5, grace=2, idle_timeout=99)
    live(runner, ROWS[30:])
    runner.drain()
    assert_as_in_memory(runner.cleaned, ROWS)
    assert counters["state_resets"] == 0


@pytest.mark.parametrize("resumes", [True, False])
def test_an_update_with_other_columns_rejects_the_buffered_rows(resumes):
    runner = start()
    live(runner, ROWS[:30])
    left = len(runner.cleaned)
    runner.update(**{**OPTIONS, "values": "y"})
    live(runner, ROWS[30:] if resumes else [])
    runner.advance_watermark(2000)
    assert reasons(values(runner.rejected)) == {"state": 30 - left}
    if resumes:
        assert_as_in_memory(runner.cleaned[left:], ROWS[30:], values="y")
