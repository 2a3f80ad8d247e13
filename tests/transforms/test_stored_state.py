"""State of each format, as a job left it, must carry on in every later release.

Never write a fixture again. A new format gets a file of its own.
"""

import base64
import json
from pathlib import Path

import pyarrow as pa
import pytest

from tests.support.simulated_runner import SimulatedRunner
from tests.transforms.support import as_dicts, exactly, in_memory

CASES = json.loads(Path(__file__).with_name("state_format_1.json").read_text())
FORMAT_2 = json.loads(Path(__file__).with_name("state_format_2.json").read_text())


def limits(rows):
    return [limit for row in rows for name, limit in row.items() if name.endswith("max_speed")]


def without_limits(rows):
    return [{name: row[name] for name in row if not name.endswith("max_speed")} for row in rows]


@pytest.mark.parametrize("name", CASES)
def test_a_job_resumes_from_state_of_format_1(name):
    case = CASES[name]
    runner = SimulatedRunner(**case["options"])
    for cell, values in case["state"].items():
        runner.state[case["series"], cell] = [base64.b64decode(value) for value in values]
    runner.set_timer((case["series"], "end", ""), 9e12, 0)
    rows, sent, left = case["rows"], case["rows_sent"], case["rows_left"]
    later = [rows[0], *rows[sent:]]
    runner.send(
        [(pa.Table.from_pylist(later), 2000)] if case["arrow"] else [(r, 2000) for r in later]
    )
    runner.drain()
    expected = in_memory(rows, **case["options"])
    got = as_dicts(output.value for output in runner.cleaned)
    assert exactly(without_limits(got)) == exactly(without_limits(expected[left:]))
    # A limit that the earlier release adapted carries on, though today's would differ a little.
    assert limits(got) == pytest.approx(limits(expected[left:]), rel=0.05)
    [late] = as_dicts(output.value for output in runner.rejected)
    assert late["mtcsc_reason"].startswith("late")
    # Without the state, the same rows would be cleaned differently.
    assert in_memory(rows[left:], **case["options"]) != expected[left:]


def resumed_from_format_2(case):
    runner = SimulatedRunner(**case["options"])
    for key, cell, values in case["state"]:
        runner.state[key, cell] = list(map(base64.b64decode, values))
    for timer, when, hold in case["timers"]:
        runner.set_timer(tuple(timer), when, hold)
    return runner


@pytest.mark.parametrize("name", FORMAT_2["cases"])
def test_a_job_resumes_from_state_of_format_2(name):
    case, rows = FORMAT_2["cases"][name], FORMAT_2["rows"]
    runner, left = resumed_from_format_2(case), case["rows_left"]
    later = [rows[0], *rows[FORMAT_2["rows_sent"] :]]
    runner.send(
        [(pa.Table.from_pylist(later), 2000)] if case["arrow"] else [(r, 2000) for r in later]
    )
    runner.drain()

    def from_first_waiting(some):
        cleaned = in_memory(some, **case["options"])
        return exactly(row for row in cleaned if row["ts"] >= rows[left]["ts"])

    assert exactly(output.value for output in runner.cleaned) == from_first_waiting(rows)
    [late] = as_dicts(output.value for output in runner.rejected)
    assert late["mtcsc_reason"].startswith("late")
    assert from_first_waiting(rows[left:]) != from_first_waiting(rows)


@pytest.mark.parametrize("name", FORMAT_2["cases"])
def test_timers_of_format_2_release_the_waiting_rows_and_then_the_state(name):
    case = FORMAT_2["cases"][name]
    runner = resumed_from_format_2(case)
    runner.advance_watermark(2000)
    runner.advance_clock(10)
    waiting = FORMAT_2["rows"][case["rows_left"] : FORMAT_2["rows_sent"]]
    left = as_dicts(output.value for output in runner.cleaned)
    assert sorted((r["ts"], r["id"]) for r in left) == [(r["ts"], r["id"]) for r in waiting]
    runner.advance_watermark(100_000)
    assert (runner.state, runner.timers) == ({}, {})
