"""Runs every speed and memory benchmark, each in a process of its own, and prints Markdown."""

import argparse
import subprocess
import sys

BENCHMARKS = ["kernels", "peers", "end_to_end", "report", "stream_rate", "soak", "flink"]
BENCHMARKS += ["fleet", "live_fleet", "hostile_files"]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that all run")
    quick = ["--quick"] * parser.parse_args().quick
    failed = []
    for name in BENCHMARKS:
        print(f"## {name}\n", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *quick]).returncode:
            failed.append(name)
    return f"Failed: {', '.join(failed)}" if failed else None


if __name__ == "__main__":
    sys.exit(main())
