"""What the in-memory benchmarks share."""

import math
import os
import time
from pathlib import Path

_TURN_SECONDS = 0.1


def best_seconds(*runs, budget=2.0):
    """The best time of each. They take short turns, so that a busy spell slows them alike."""
    for run in runs:
        run()  # Compiles, where need be.
    best, deadline = [math.inf] * len(runs), time.perf_counter() + budget
    while time.perf_counter() < deadline:
        for index, run in enumerate(runs):
            turn_ends = time.perf_counter() + _TURN_SECONDS
            while (started := time.perf_counter()) < turn_ends:
                run()
                best[index] = min(best[index], time.perf_counter() - started)
    return best


def public_data():
    """The folder that holds `paper/` and `field/`, or None, with a word on what is skipped."""
    if os.environ.get("MTCSC_DATA"):
        return Path(os.environ["MTCSC_DATA"])
    print("Skipped: MTCSC_DATA does not name the folder of public data.\n")
    return None


def print_table(header, rows):
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"
