"""`mtcsc stream --shards` on Flink, from Kafka to Kafka, fed live: 2,000 series at a row a second.

A row could leave once two rows of its series, more than a window ahead of it, have been sent. Its
delay runs from then until a consumer has it. The job has the settings of templates/flink/submit.sh,
but for shorter bundles.
"""

import argparse
import json
import threading
import time

import numpy as np

from benchmarks import _fleet_jobs as jobs
from benchmarks._timing import print_table

SERIES, WINDOW = 2_000, 20
SENDS_A_SECOND = 10
REPORTS = 5
# A row waits for the end of a bundle in each of several steps, by default for up to a second.
SHORT_BUNDLES = "--max_bundle_time_mills=250"


def feed(kafka, raw, started, seconds):
    """Spreads each second's rows evenly over it."""
    size = SERIES // SENDS_A_SECOND
    for second, messages in zip(range(seconds), jobs.rounds(SERIES, 1), strict=False):
        for part in range(SENDS_A_SECOND):
            time.sleep(max(started + second + part / SENDS_A_SECOND - time.time(), 0))
            kafka.send(raw, messages[part * size : (part + 1) * size])


def could_leave(row):
    """In seconds from the start of the feed."""
    part = int(row["id"][1:]) * SENDS_A_SECOND // SERIES
    return row["ts"] + WINDOW + 2 + part / SENDS_A_SECOND


def warm_up(job, kafka, raw, cleaned):
    """Has every worker load the kernels, on other series."""
    rounds = jobs.rounds(100, 1)
    messages = [message for _ in range(2 * WINDOW) for message in next(rounds)]
    kafka.send(raw, [(partition, data.replace(b'"v', b'"w')) for partition, data in messages])
    job.wait_until(lambda: kafka.count(cleaned) >= 100 * (WINDOW - 2), "the first rows")


def watch(consumer, started, until):
    """The delays of the rows that leave until this time."""
    delays = []
    while time.time() < until:
        rows = [json.loads(message.value()) for message in consumer.consume(10_000, 0.05)]
        now = time.time() - started
        delays += [now - could_leave(row) for row in rows if row["id"][0] == "v"]
    return delays


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to the job.")
    parser.add_argument("--quick", action="store_true", help="one minute instead of five")
    arguments, flags = parser.parse_known_args()
    period = (60 if arguments.quick else 300) // REPORTS
    lines, delays = [], []
    with jobs.servers() as (flink, kafka), flink.lent():
        raw, cleaned = (jobs.create_topic(kafka, name) for name in ("raw", "cleaned"))
        flags = [f"--window={WINDOW}", f"--shards={jobs.SHARDS}", SHORT_BUNDLES, *flags]
        job = jobs.submit(flink, kafka, raw, cleaned, *flags)
        warm_up(job, kafka, raw, cleaned)
        consumer, started = kafka.consumer(cleaned), time.time()
        seconds = WINDOW + 2 + period * REPORTS
        threading.Thread(target=feed, args=(kafka, raw, started, seconds), daemon=True).start()
        delays += watch(consumer, started, started + WINDOW + 2)
        for report in range(1, REPORTS + 1):
            cpu = jobs.cpu_seconds()
            delays += (new := watch(consumer, started, started + WINDOW + 2 + report * period))
            cores = (jobs.cpu_seconds() - cpu) / period
            state = job.get("/checkpoints")["latest"]["completed"]["state_size"]
            sizes = [f"{size / 1e6:,.0f}" for size in (jobs.python_memory_bytes(), state)]
            figures = [f"{figure:.2f}" for figure in (*np.percentile(new, [50, 99]), cores)]
            lines.append([str(report * period), f"{len(new) / period:,.0f}", *figures, *sizes])
    header = ["Until second", "Rows a second", "Median delay, s", "99th percentile, s", "Cores"]
    print_table([*header, "Python's memory, MB", "Checkpoint, MB"], lines)
    share, slowest = np.mean(np.array(delays) <= 3), np.percentile(delays, 99)
    print(
        f"{share:.2%} of {len(delays):,} rows left within 3 s (target 99%), 99% in {slowest:.2f} s."
    )


if __name__ == "__main__":
    main()
