"""CleanStream's rate on Beam's embedded runner, against a DoFn that only buffers.

Each figure is a whole pipeline, from a generated source to a count, over 100 series. A file is
bounded input. A backlog is unbounded input stamped on arrival, so it takes the live path: state is
restored and saved for every chunk, and the series' own rows release it.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.metrics import Metrics, MetricsFilter
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import BagStateSpec, TimerSpec, on_timer

from benchmarks._timing import print_table
from mtcsc.transforms import CleanStream

SERIES_COUNT = 100
BATCH_ROWS = 10_000
RATE_OPTIONS = {"key": "id", "time": "ts", "values": ["x", "y"], "max_speed": 2.2, "window": 100}
BAG = BagStateSpec("rows", beam.coders.FastPrimitivesCoder())
TIMER = TimerSpec("flush", TimeDomain.WATERMARK)


def generate_batches(rows: int) -> Iterator[pa.Table]:
    """Walkers with a fix a second, interleaved, one fix in twenty far off."""
    rng, seconds = np.random.default_rng(0), BATCH_ROWS // SERIES_COUNT
    ids = pa.array([f"v{number:03}" for number in range(SERIES_COUNT)] * seconds)
    position = np.zeros((SERIES_COUNT, 2))
    for start in range(0, rows // SERIES_COUNT, seconds):
        track = position + rng.uniform(-1, 1, (seconds, SERIES_COUNT, 2)).cumsum(axis=0)
        position = track[-1].copy()
        wrong = rng.random((seconds, SERIES_COUNT)) < 0.05
        track[wrong] += rng.normal(0, 50, (wrong.sum(), 2))
        x, y = track.reshape(-1, 2).T
        times = np.repeat(np.arange(start, start + seconds), SERIES_COUNT)
        yield pa.table({"id": ids, "ts": times, "x": x, "y": y})


def generate_dicts(rows: int) -> Iterator[dict[str, Any]]:
    for batch in generate_batches(rows):
        columns = (column.to_numpy().tolist() for column in batch.columns)
        yield from ({"id": i, "ts": t, "x": x, "y": y} for i, t, x, y in zip(*columns, strict=True))


class OnlyBuffer(beam.DoFn):
    """The reference: adds each row to a bag and sets a timer, which gives the rows back."""

    def process(
        self,
        element: tuple[str, Any],
        bag: Any = beam.DoFn.StateParam(BAG),  # noqa: B008
        timer: Any = beam.DoFn.TimerParam(TIMER),  # noqa: B008
    ) -> Any:
        bag.add(element[1])
        timer.set(element[1]["ts"] + 100)

    @on_timer(TIMER)
    def flush(self, bag: Any = beam.DoFn.StateParam(BAG)) -> Iterator[Any]:  # noqa: B008
        yield from bag.read()
        bag.clear()


class CountRows(beam.DoFn):
    def start_bundle(self) -> None:
        self._rows = 0

    def process(self, element: Any) -> Any:
        self._rows += 1 if isinstance(element, dict) else element.num_rows

    def finish_bundle(self) -> None:
        Metrics.counter("benchmark", "rows").inc(self._rows)


def only_buffer(rows: Any) -> Any:
    keyed = rows | beam.Map(lambda row: (row["id"], row)).with_output_types(tuple[str, Any])
    return keyed | beam.ParDo(OnlyBuffer())


def clean_file(rows: Any) -> Any:
    return (rows | CleanStream(**RATE_OPTIONS)).cleaned


def clean_backlog(rows: Any) -> Any:
    rows.is_bounded = False
    return clean_file(rows)


def rate(generate: Callable[[int], Any], step: Callable[[Any], Any], rows: int) -> float:
    """Rows a second."""
    pipeline = beam.Pipeline("FnApiRunner", PipelineOptions([]))
    step(pipeline | beam.Create([rows]) | beam.FlatMap(generate)) | beam.ParDo(CountRows())
    started = time.perf_counter()
    result = pipeline.run()
    result.wait_until_finish()
    seconds = time.perf_counter() - started
    counters = result.metrics().query(MetricsFilter().with_namespace("benchmark"))["counters"]
    if (counted := sum(counter.result for counter in counters)) != rows:
        raise RuntimeError(f"{rows:,} rows went in and {counted:,} came out.")
    return rows / seconds


def measure(single_rows: int, arrow_rows: int) -> Iterator[list[str]]:
    rate(generate_dicts, clean_backlog, BATCH_ROWS)  # Loads the kernels.
    reference = rate(generate_dicts, only_buffer, single_rows)
    for elements, generate, rows, target in [
        ("dicts", generate_dicts, single_rows, "ratio 1.5"),
        ("Arrow batches", generate_batches, arrow_rows, "1,000,000 a second"),
    ]:
        for name, step in ("file", clean_file), ("backlog", clean_backlog):
            measured = rate(generate, step, rows)
            figures = [f"{figure:,.0f}" for figure in (rows, measured, reference)]
            yield [elements, name, *figures, f"{measured / reference:.1f}", target]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the rows")
    scale = 1 if parser.parse_args(argv).quick else 10
    print_table(
        ["Elements", "Input", "Rows", "Rows a second", "Bag and timer", "Ratio", "Target"],
        measure(50_000 * scale, 500_000 * scale),
    )


if __name__ == "__main__":
    main()
