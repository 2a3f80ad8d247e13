"""What the in-memory benchmarks share."""

import math
import os
import time
from pathlib import Path


def best_seconds(*runs, budget=2.0):
    """The best time of each. They take turns, so that a busy spell slows them alike."""
    for run in runs:
        run()
    best, deadline = [math.inf] * len(runs), time.perf_counter() + budget
    while True:
        for index, run in enumerate(runs):
            started = time.perf_counter()
            run()
            best[index] = min(best[index], time.perf_counter() - started)
        if time.perf_counter() > deadline:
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
