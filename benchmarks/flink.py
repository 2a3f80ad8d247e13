"""`mtcsc stream` on Flink, from Kafka to Kafka, against a DoFn that only buffers and releases.

Each job is submitted by templates/flink/submit.sh and warmed up on other series. A backlog is then
put on its topic at once, and timed until the rows are on the output topic. The servers are those
of `make integration`, and share the machine with the job.
"""

from __future__ import annotations

import argparse
import json
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import mtcsc
from benchmarks import _reference_command
from benchmarks._timing import print_table
from benchmarks.stream_rate import SERIES_COUNT, generate_dicts
from tests.support.flink_cluster import FlinkCluster
from tests.support.kafka_broker import KafkaBroker

PARTITIONS = 4
SECONDS_APART = 10
WINDOW_ROWS = 100
WARM_UP_ROWS = 20_000
# The end of each series stays in state, where it waits for its look-ahead.
WAITING_ROWS = (WINDOW_ROWS + 2) * SERIES_COUNT
FLINK_OPTIONS = {"max_speed": 0.22, "window": WINDOW_ROWS * SECONDS_APART}
ARGV = ["--key=id", "--time=ts", "--values=x,y", *(f"--{k}={v}" for k, v in FLINK_OPTIONS.items())]


class Measured(NamedTuple):
    rows_a_second: float
    state_bytes_a_series: float


def backlog(rows: int, prefix: str) -> list[tuple[int, bytes]]:
    return [
        (
            int(row["id"][1:]) % PARTITIONS,
            json.dumps(row | {"id": prefix + row["id"], "ts": row["ts"] * SECONDS_APART}).encode(),
        )
        for row in generate_dicts(rows)
    ]


def measure(
    flink: FlinkCluster, kafka: KafkaBroker, rows: int, slots: int, program: str = "mtcsc"
) -> Measured:
    raw, cleaned = kafka.create("raw", PARTITIONS), kafka.create("cleaned", PARTITIONS)
    flags = [f"--parallelism={slots}", f"--sdk_worker_parallelism={slots}", *ARGV]
    flags += [f"--output={kafka.address(cleaned)}", f"--rejected={flink.folder}/rejected/"]
    flags += [f"--kafka-expansion-service={flink.expansion_service}"]
    waiting = WAITING_ROWS if program == "mtcsc" else 0

    def work_off(messages: list[tuple[int, bytes]]) -> tuple[float, int]:
        """The seconds taken, and the size of a checkpoint afterwards."""
        goal = kafka.count(cleaned) + len(messages) - waiting
        started = time.perf_counter()
        kafka.send(raw, messages)
        job.wait_until(lambda: kafka.count(cleaned) >= goal, "the backlog")
        seconds = time.perf_counter() - started
        return seconds, job.take_checkpoint()

    with flink.lent():
        job = flink.submit("stream", kafka.address(raw), *flags, program=program)
        _, size_before = work_off(backlog(WARM_UP_ROWS, "warm-"))
        seconds, size = work_off(backlog(rows, ""))
    return Measured(rows / seconds, (size - size_before) / SERIES_COUNT)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a third of the rows")
    rows = 30_000 if parser.parse_args(argv).quick else 100_000
    mtcsc.repair(
        [0, 1], [[0, 0], [0, 0]], method="adaptive", **FLINK_OPTIONS
    )  # Compiles the kernels.
    with (
        tempfile.TemporaryDirectory() as folder,
        KafkaBroker(Path(folder)) as kafka,
        FlinkCluster(Path(folder), jvm_flags=["-XX:+UseSerialGC"]) as flink,
    ):
        # The reference goes last, when the JVM is warmest.
        one = measure(flink, kafka, rows, slots=1)
        two = measure(flink, kafka, rows, slots=2)
        reference = measure(
            flink, kafka, rows, slots=2, program=_reference_command.program("only-buffer")
        )
    hours = rows / SERIES_COUNT * SECONDS_APART / 3600
    print(f"A backlog of {rows:,} rows in {SERIES_COUNT} series, spanning {hours:.1f} hours.\n")
    header = ["On Flink", "Rows a second", "Reference", "Rows a second", "Ratio", "Target"]
    rate = two.rows_a_second
    others = [("Bag and timer", reference, "ratio 0.5"), ("One slot", one, "")]
    print_table(
        header,
        [
            ["Two slots", f"{rate:,.0f}", name, f"{other:,.0f}", f"{rate / other:.2f}", target]
            for name, (other, _), target in others
        ],
    )
    print(
        f"A series takes {two.state_bytes_a_series:,.0f} bytes of a checkpoint, "
        f"with {WAITING_ROWS // SERIES_COUNT} rows waiting."
    )


if __name__ == "__main__":
    main()
