"""`mtcsc stream` on Flink, from Kafka to Kafka, on the backlog of a fleet whose series take turns.

Bundles have Beam's default of 1,000 elements, so each holds at most one row of a series, as a live
fleet's do. A rate is the growth of the output topic from 10 s after its first row, over 25 s or
four rows of each series, whichever is longer.
"""

import argparse
import itertools
import sys
import time
from typing import NamedTuple

import numpy as np

from benchmarks import _fleet_jobs as jobs
from benchmarks import _reference_command
from benchmarks._timing import print_table
from tests.support import processes

WARM_UP_SECONDS, SECONDS = 10, 25
FEWEST_ROUNDS = 4  # A slow job is timed for longer, so that several bundles and snapshots count.
SHARDED = f"--shards={jobs.SHARDS}"


class Fleet(NamedTuple):
    series: int
    seconds_apart: int
    rows: int


# The large one's window outlasts the run. Otherwise timers would release its first rows, at the
# rate at which the job read them while it was starting.
SMALL, LARGE = Fleet(2_000, 1, 1_600_000), Fleet(100_000, 600, 1_800_000)


class Case(NamedTuple):
    title: str
    fleet: Fleet = SMALL
    window_rows: int = 5
    flags: tuple[str, ...] = ()
    reference: str | None = None
    against: str | None = None
    target: str = ""


# The JVM is warmest for the later ones, so each reference follows what is compared with it.
CASES = {
    "shards": Case("`shards`", flags=(SHARDED,), against="copy", target="0.4"),
    "copy": Case("Parse and copy, no state", reference="copy"),
    "window": Case("`shards`, a window of 100 rows", SMALL, 100, (SHARDED,), None, "shards", "0.5"),
    "large": Case("`shards`, 100,000 series", LARGE, 5, (SHARDED,), None, "shards", "0.5"),
    "series": Case("Keyed by series", against="state", target="0.7"),
    "state": Case("Only state, keyed by series", reference="only-state"),
}


def measure(flink, kafka, raw, case, flags):
    """Rows a second, and the workers' CPU seconds a row."""
    cleaned = jobs.create_topic(kafka, "cleaned")
    window = f"--window={case.window_rows * case.fleet.seconds_apart}"
    flags = [window, "--max_bundle_size=1000", *case.flags, *flags]
    program = _reference_command.program(case.reference) if case.reference else "mtcsc"

    readings, fewest_rows = [], FEWEST_ROUNDS * case.fleet.series
    with flink.lent():
        job = jobs.submit(flink, kafka, raw, cleaned, *flags, program=program)
        job.wait_until(lambda: kafka.count(cleaned), "the first row")
        time.sleep(WARM_UP_SECONDS)
        until = time.perf_counter() + SECONDS
        while time.perf_counter() < until or readings[-1][1] < readings[0][1] + fewest_rows:
            readings.append((time.perf_counter(), kafka.count(cleaned), jobs.cpu_seconds()))
            time.sleep(0.5)
            job.command.check_running()
        if (
            job.get("/checkpoints")["counts"]["restored"]
            or job.get("/exceptions")["all-exceptions"]
        ):
            raise RuntimeError(f"The job failed while it was timed: {job.get('/exceptions')}")
    times, rows, cpu = np.array(readings).T
    if rows[-1] >= case.fleet.rows - (case.window_rows + 2) * case.fleet.series:
        raise RuntimeError("The backlog ran out during the measurement. Give the fleet more rows.")
    # Rows come a bundle at a time, so a fitted line is steadier than the two ends.
    rate, cores = (np.polyfit(times - times[0], amount, 1)[0] for amount in (rows, cpu))
    print(f"{case.title}: {rate:,.0f} rows a second on {cores:.2f} cores", file=sys.stderr)
    return rate, cores / rate


def fill(kafka, fleet):
    raw = kafka.create("raw", jobs.PARTITIONS)
    rounds = jobs.rounds(fleet.series, fleet.seconds_apart)
    messages = itertools.islice(itertools.chain.from_iterable(rounds), fleet.rows)
    while some := list(itertools.islice(messages, 50_000)):
        kafka.send(raw, some)
    return raw


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to every job.")
    parser.add_argument("--quick", action="store_true", help="only the first two cases")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    arguments, flags = parser.parse_known_args()
    cases = {name: CASES[name] for name in arguments.only[: 2 if arguments.quick else None]}
    processes.PATIENCE *= 3  # No row of the large fleet leaves before 700,000 have been read.
    with jobs.servers() as (flink, kafka):
        topics = {fleet: fill(kafka, fleet) for fleet in {case.fleet for case in cases.values()}}
        measured = {
            name: measure(flink, kafka, topics[case.fleet], case, flags)
            for name, case in cases.items()
        }

    def row(name, case):
        rate, cpu = measured[name]
        figures = [case.title, f"{rate:,.0f}", f"{cpu * 1e6:,.0f}"]
        if case.against not in measured:
            return [*figures, "", "", ""]
        ratio = f"{rate / measured[case.against][0]:.2f}"
        return [*figures, CASES[case.against].title, ratio, case.target]

    header = ["Job", "Rows a second", "CPU a row, µs", "Against", "Ratio", "Target"]
    print_table(header, itertools.starmap(row, cases.items()))


if __name__ == "__main__":
    main()
