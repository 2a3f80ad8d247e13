"""`mtcsc report` as a whole process, against pyarrow reading the same file.

python -m benchmarks.report [--quick] [--rows N]
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks._timing import print_table
from benchmarks.end_to_end import CLEANING, make_input, measure

QUIETLY = (
    "import os, sys; sys.stdout = open(os.devnull, 'w');"
    "from mtcsc.pipelines._cli import main; sys.exit(main())"
)
READERS = {
    "parquet": "import sys, pyarrow.parquet as pq; pq.read_table(sys.argv[1])",
    "csv": "import sys, pyarrow.csv as csv; csv.read_csv(sys.argv[1])",
}


def run_case(folder, rows, series, kind):
    raw, cleaned, page = folder / "raw", folder / f"clean.{kind}", folder / "report.html"
    make_input(raw, rows, series)
    measure(["-m", "mtcsc", "clean", raw, "-o", cleaned, *CLEANING, "--summary", "none"], 1)
    reading = measure(["-c", READERS[kind], cleaned], 1)
    report = measure(["-c", QUIETLY, "report", cleaned, "-o", page], 1)
    return [
        f"{rows:,} rows in {series:,} series, {kind}",
        f"{report.seconds:.1f} s ({report.cpu_seconds:.1f} s CPU)",
        f"{reading.seconds:.1f} s ({reading.cpu_seconds:.1f} s CPU)",
        f"{report.seconds / reading.seconds:.1f}",
        f"{report.peak_bytes / 1e6:,.0f} MB",
        f"{page.stat().st_size / 1e3:,.0f} kB",
    ]


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--rows", type=int, default=5_000_000)
    args = parser.parse_args(argv)
    rows = 20_000 if args.quick else args.rows
    results = []
    for series, kind in [
        (1_000, "parquet"),
        (1, "parquet"),
        (rows // 10, "parquet"),
        (1_000, "csv"),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            results.append(run_case(Path(folder), rows, series, kind))
    print_table(["Case", "Report", "pyarrow reads it", "Ratio", "Peak memory", "Page"], results)


if __name__ == "__main__":
    main()
