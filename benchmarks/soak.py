"""A long run of CleanStream over series that come and go, to show that state and memory level off.

The transform's own DoFns run under a simulated runner, which can weigh the state. A new series
starts every second, sends a fix a second for 100 seconds, and falls silent until it expires.
"""

from __future__ import annotations

import argparse
import resource
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks._timing import print_table
from tests.support.simulated_runner import SimulatedRunner

LIFE = 100
BUNDLE_SECONDS = 10
REPORTS = 10
SOAK_OPTIONS = {"key": "id", "time": "ts", "values": ["x", "y"], "max_speed": 2.2, "window": 20}
SOAK_OPTIONS |= {"grace": 10, "idle_timeout": 60}


class Level(NamedTuple):
    rows: int
    series: int
    timers: int
    state_bytes: int
    peak_memory_bytes: int


def fixes(second: int, series: int, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    numbers = range(max(second - LIFE + 1, 0), min(second + 1, series))
    errors = (rng.random(len(numbers)) < 0.05) * rng.normal(0, 50, len(numbers))
    for number, error in zip(numbers, errors.tolist(), strict=True):
        yield {"id": number, "ts": second, "x": second - number + error, "y": error}


def peak_memory_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def soak(series: int) -> list[Level]:
    """Levels at even steps while series keep starting, and a last one long after they stop."""
    runner, rng = SimulatedRunner(**SOAK_OPTIONS), np.random.default_rng(0)
    levels, cleaned = [], 0
    for start in range(0, series + 3 * LIFE, BUNDLE_SECONDS):
        end = start + BUNDLE_SECONDS
        runner.send((fix, s) for s in range(start, end) for fix in fixes(s, series, rng))
        runner.advance_watermark(end)
        runner.advance_clock(BUNDLE_SECONDS)
        cleaned += len(runner.cleaned)
        runner.cleaned.clear()
        if (end <= series and end % (series // REPORTS) == 0) or end == series + 3 * LIFE:
            held = len({name for name, _ in runner.state})
            timers = len(runner.timers)
            levels.append(Level(cleaned, held, timers, runner.state_bytes, peak_memory_bytes()))
    if cleaned != series * LIFE or runner.rejected:
        raise RuntimeError(f"{series * LIFE:,} rows went in and {cleaned:,} were cleaned.")
    return levels


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="1,000 series instead of 10,000")
    levels = soak(1_000 if parser.parse_args(argv).quick else 10_000)
    print_table(
        ["Rows cleaned", "Series in state", "Timers", "State, bytes", "Peak memory, bytes"],
        ([f"{figure:,}" for figure in level] for level in levels),
    )
    early, late = levels[2], levels[REPORTS - 1]
    print_table(
        ["Bytes", "When the last series starts", "At 30% of the run", "Ratio", "Target"],
        (
            [name, f"{last:,}", f"{first:,}", f"{last / first:.2f}", "at most 1.1"]
            for name, first, last in [
                ("State", early.state_bytes, late.state_bytes),
                ("Peak memory", early.peak_memory_bytes, late.peak_memory_bytes),
            ]
        ),
    )


if __name__ == "__main__":
    main()
