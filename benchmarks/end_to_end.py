"""`mtcsc clean` as a whole process, Parquet to a Parquet folder, against pyarrow alone.

python -m benchmarks.end_to_end [--quick] [--rows N] [--repeats N] [--one-shape]
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from benchmarks._timing import print_table

Row = tuple[str, str, str, str, str]

ROWS_A_FILE = 10_000_000
SHARE_WRONG = 0.01
CLEANING = ["--key", "id", "--time", "ts", "--values", "x,y", "--max-speed", "3"]

# Reads, sorts and writes the same columns as the job does, and cleans nothing.
PYARROW_ALONE = """
import sys
import pyarrow as pa, pyarrow.parquet as pq
table = pq.read_table(sys.argv[1]).sort_by([("id", "ascending"), ("ts", "ascending")])
for name in "xy":
    table = table.append_column(f"{name}_original", table[name])
table = table.append_column("mtcsc_max_speed", pa.repeat(3.0, len(table)))
table = table.append_column("mtcsc_status", pa.repeat("kept", len(table)))
pq.write_table(table, sys.argv[2])
"""


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def write_input(folder: Path, rows: int, series: int) -> int:
    """Interleaved random walks, a row a second, with some far errors. Returns their Arrow size."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    folder.mkdir()
    rng = np.random.default_rng(0)
    ends, size = np.zeros((2, 1, series)), 0
    steps, steps_a_file = rows // series, max(1, ROWS_A_FILE // series)
    for first in range(0, steps, steps_a_file):
        seconds = np.arange(first, min(steps, first + steps_a_file))
        walks = ends + rng.uniform(-1, 1, (2, len(seconds), series)).cumsum(axis=1)
        ends = walks[:, -1:].copy()
        x, y = walks.reshape(2, -1)
        wrong = rng.random(len(x)) < SHARE_WRONG
        x[wrong] += rng.uniform(50, 500, wrong.sum())
        ids = np.tile(np.arange(series), len(seconds))
        times = np.datetime64("2024-01-01", "us") + seconds.repeat(series).astype("m8[s]")
        table = pa.table({"id": ids, "ts": times, "x": x, "y": y})
        pq.write_table(table, folder / f"{first:012}.parquet")
        size += table.nbytes
    return size


def make_input(folder: Path, rows: int, series: int) -> int:
    # In another process, because a child's peak memory starts from that of its parent.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(write_input, folder, rows, series).result()


def measure(arguments: Sequence[object], repeats: int, **environment: str) -> Cost:
    """The quickest of some runs of Python."""
    command = [sys.executable, *map(str, arguments)]
    costs = []
    for _ in range(repeats):
        started = time.perf_counter()
        process = subprocess.Popen(command, env={**os.environ, **environment})
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        costs.append(Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak))
    return min(costs)


def clean(source: Path, repeats: int, **environment: str) -> Cost:
    output = f"{source.parent / 'cleaned'}/"
    arguments = ["-m", "mtcsc", "clean", source, "-o", output, *CLEANING, "--summary", "none"]
    return measure(arguments, repeats, **environment)


def time_row(case: str, cost: Cost, reference: Cost, name: str, target: str) -> Row:
    measured = f"{cost.seconds:.1f} s ({cost.cpu_seconds:.1f} s CPU)"
    ratio = f"{cost.seconds / reference.seconds:.2f}"
    return case, measured, f"{reference.seconds:.1f} s, {name}", ratio, target


def memory_row(case: str, cost: Cost, empty: Cost, size: int) -> Row:
    beyond = cost.peak_bytes - empty.peak_bytes
    measured = f"{beyond / 1e6:,.0f} MB beyond the empty process's {empty.peak_bytes / 1e6:,.0f}"
    reference = f"{size / 1e6:,.0f} MB, the input in Arrow"
    return f"{case}, peak memory", measured, reference, f"{beyond / size:.1f}", "at most 5"


def all_rows(folder: Path, rows: int, repeats: int, other_shapes: bool) -> Iterator[Row]:
    make_input(source := folder / "small", 1_000, 1)
    beam = measure(["-c", "import apache_beam"], repeats)
    first = clean(source, 1, NUMBA_CACHE_DIR=str(folder / "no-kernels-yet"))
    yield time_row("1,000 rows, first run", first, beam, "importing Beam", "under 12 s")
    clean(source, 1)
    empty = clean(source, repeats)
    yield time_row("1,000 rows", empty, beam, "importing Beam", "under 3 s")

    size = make_input(source := folder / "fleet", rows, 1_000)
    reference = ["-c", PYARROW_ALONE, source, folder / "alone.parquet"]
    # In turns, so that a busy spell slows them alike.
    turns = [(clean(source, 1), measure(reference, 1)) for _ in range(repeats)]
    usual, alone = map(min, zip(*turns, strict=True))
    case, rate = f"{rows:,} rows in 1,000 series", rows / usual.seconds
    yield time_row(case, usual, alone, "pyarrow alone", "at most 1.5")
    yield case, f"{rate:,.0f} rows a second", "1,000,000", f"{rate / 1e6:.2f}", "at least 1"
    yield memory_row(case, usual, empty, size)

    for series in (1, rows // 10) if other_shapes else ():
        size = make_input(source := folder / f"series-{series}", rows, series)
        cost, case = clean(source, repeats), f"{rows:,} rows in {series:,} series"
        yield time_row(case, cost, usual, "1,000 series", "at most 2")
        yield memory_row(case, cost, empty, size)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="100,000 rows, once: a smoke test")
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    parser.add_argument("--one-shape", action="store_true", help="only the case of 1,000 series")
    args = parser.parse_args(argv)
    rows, repeats = (100_000, 1) if args.quick else (args.rows, args.repeats)
    with tempfile.TemporaryDirectory() as name:
        results = all_rows(Path(name), rows, repeats, other_shapes=not args.one_shape)
        print_table(["Case", "Measured", "Reference", "Ratio", "Target"], results)


if __name__ == "__main__":
    main()
