"""Tracks with a quarter of their rows wrong, and what cleaning them in one piece gives.

On clean data, a look-ahead that was cut short would not show.
"""

import contextlib
import json
import threading
import time

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import mtcsc

SERIES = 6
ROWS_A_SECOND = 20
STARTING_LIMIT = 30.0
OPTIONS = {
    "key": "id",
    "time": "t",
    "time_unit": "ms",
    "values": "x,y",
    "max_speed": STARTING_LIMIT,
    "window": "1s",
    "interval": 40,
}
# Rows are shuffled among those of half a second.
LATENESS = "--allowed-lateness=500ms"
FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in OPTIONS.items()]
# Of four partitions, the last stays empty.
PARTITIONS = 4
START_MS = 1_700_000_000_000


def half_seconds(seed=0):
    """Endless lists of rows. After five seconds every series outruns the starting limit."""
    chance = np.random.default_rng(seed)
    positions = np.zeros((SERIES, 2))
    step = 0
    while True:
        rows = []
        for _ in range(ROWS_A_SECOND // 2):
            speed = 20 if step < 5 * ROWS_A_SECOND else 70
            positions += chance.normal([speed, 0], speed / 10, (SERIES, 2)) / ROWS_A_SECOND
            errors = chance.normal(0, 300, (SERIES, 2)) * (chance.random((SERIES, 1)) < 0.25)
            moment = START_MS + step * 1000 // ROWS_A_SECOND
            for number, (x, y) in enumerate((positions + errors).tolist()):
                rows.append({"id": f"s{number}", "t": moment, "x": x, "y": y})
            step += 1
        chance.shuffle(rows)
        yield rows


def rows_of(seconds):
    source = half_seconds()
    return [row for _ in range(2 * seconds) for row in next(source)]


def as_messages(rows):
    """Each row as (partition, JSON)."""
    return [(int(row["id"][1:]) % (PARTITIONS - 1), json.dumps(row).encode()) for row in rows]


def write_parts(rows, folder, size):
    folder.mkdir(exist_ok=True)
    for offset in range(0, len(rows), size):
        part = pa.Table.from_pylist(rows[offset : offset + size])
        pq.write_table(part, folder / f"{rows[offset]['t'] // 500}-{offset}.parquet")


class LiveFeed(contextlib.AbstractContextManager):
    """Sends rows at the pace of their own times, whatever happens to the job, until stopped."""

    def __init__(self, send):
        self.rows = []
        self._send, self._stopping = send, threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        started = time.monotonic()
        for number, rows in enumerate(half_seconds()):
            if self._stopping.wait(started + number / 2 - time.monotonic()):
                return
            self._send(rows)
            self.rows += rows

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()


def identity(row):
    return row["id"], row["t"]


def count_distinct(rows):
    return len(set(map(identity, rows)))


def count_copies(rows):
    """Counts within one reading, since a live job's output grows between two."""
    return len(rows) - count_distinct(rows)


def cleaned_at_once(rows, **options):
    options = {**OPTIONS, "method": "adaptive", **options}
    return mtcsc.clean(pa.Table.from_pylist(rows), **options).to_pylist()


def assert_cleaned_as_at_once(output, rows, **options):
    """Every row is there, and every copy of it has the bits that `mtcsc.clean` gives."""
    expected = {identity(row): row for row in cleaned_at_once(rows, **options)}
    assert sum(row["mtcsc_status"] == "repaired" for row in expected.values()) > len(rows) / 25
    assert set(map(identity, output)) == set(expected)
    differing = [(row, expected[identity(row)]) for row in output if row != expected[identity(row)]]
    assert not differing, f"{len(differing)} of {len(output)} rows differ, first {differing[0]}"
