"""The last steps of a bounded job: count the rows, stage them as files, and publish the files."""

from __future__ import annotations

import contextlib
import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindows
from apache_beam.utils.windowed_value import WindowedValue

from mtcsc._errors import InputError
from mtcsc.pipelines._io.base import StagedSink
from mtcsc.pipelines._io.errors import ServiceError
from mtcsc.pipelines._io.read.chunks import check_most_were_read
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._io.write.staging import PartWriter
from mtcsc.pipelines._io.write.staging_folder import PUBLISHING
from mtcsc.pipelines._jobs import progress
from mtcsc.pipelines._jobs.summary import JobSummary

_LOG = logging.getLogger(__name__)
# Summarising and writing have a cost for each table, which single rows and small tables multiply.
_MIN_TABLE_ROWS = 50_000


@dataclass(frozen=True)
class BundleResult:
    """The summary of one bundle's rows, and the files that they were staged in."""

    summary: JobSummary
    parts: list[str]


class Collect(beam.DoFn):
    """Batches rows into tables, summarises them, and stages them if the output takes files."""

    def __init__(
        self,
        stage: str,
        schema: pa.Schema,
        summarise: Callable[[pa.Table], JobSummary],
        output: StagedSink | None,
    ) -> None:
        self._stage = stage
        self._schema = schema
        self._summarise = summarise
        self._output = output

    def start_bundle(self) -> None:
        self._writer = PartWriter(self._output) if self._output else None
        self._summary = JobSummary()
        self._start_table()

    def process(self, rows: Any) -> Iterable[BundleResult]:
        (self._records if isinstance(rows, Mapping) else self._tables).append(rows)
        self._rows += getattr(rows, "num_rows", 1)
        if self._rows >= _MIN_TABLE_ROWS:
            self._finish_table()
        return ()

    def finish_bundle(self) -> Iterator[WindowedValue]:
        if self._rows:
            self._finish_table()
        parts = self._writer.close() if self._writer else []
        yield GlobalWindows.windowed_value(BundleResult(self._summary, parts))

    def _start_table(self) -> None:
        self._records: list[Mapping[str, Any]] = []
        self._tables: list[pa.Table] = []
        self._rows = 0

    def _finish_table(self) -> None:
        if self._records:
            self._tables.append(pa.Table.from_pylist(self._records, self._schema))
        table = pa.concat_tables(self._tables)
        table = table if len(self._tables) == 1 else table.combine_chunks()
        self._start_table()
        if self._writer:
            self._writer.add(table)
        self._summary += self._summarise(table)
        progress.count(table, self._stage)


def publish(
    _: bytes,
    outputs: Sequence[StagedSink | None],
    cleaned: Iterable[BundleResult],
    rejected: Iterable[BundleResult],
    summary_path: str | None,
) -> str:
    """Puts the staged files in place, and returns the job's summary as JSON."""
    results = list(cleaned), list(rejected)
    total = sum((result.summary for kind in results for result in kind), JobSummary())
    check_most_were_read(total.cleaned.rows + total.dropped, total.rejected - total.dropped)
    summary = json.dumps(total.as_json())
    staged = [
        (output, [part for result in kind for part in result.parts])
        for output, kind in zip(outputs, results, strict=True)
        if output
    ]
    for output, parts in staged:
        if not output.staging.holds(parts):
            if summary_path and filesystem.exists(summary_path):  # `clean_up` has already run.
                return summary
            raise ServiceError(f"the job's files in {output.staging.path} are gone: run it again")
    # The cleaned rows go last, so that whoever waits for them finds the rejected ones in place.
    # But a table goes after files, which can be put back if it fails.
    ready = [(output, output.assemble(parts)) for output, parts in reversed(staged)]
    with PUBLISHING, contextlib.ExitStack() as published:
        for output, files in sorted(ready, key=lambda pair: not pair[0].can_be_put_back):
            published.enter_context(output.publishing(files))
    return summary


def clean_up(
    _: bytes, outputs: Sequence[StagedSink | None], summary: str, summary_path: str | None
) -> None:
    """Writes the summary, and removes the staging folders.

    It is a step of its own, because a retry of `publish` would need the staged files.
    """
    _LOG.info("Summary: %s", summary)
    if summary_path:
        with only_warning(), filesystem.replacing(summary_path) as file:
            file.write(summary.encode())
    for output in filter(None, outputs):
        with only_warning():
            output.clean_up()


@contextlib.contextmanager
def only_warning() -> Iterator[None]:
    """Keeps a job that has published from failing. It would be run again, and append twice."""
    try:
        yield
    except (OSError, InputError, ServiceError) as error:
        _LOG.warning("The output is complete, but %s", error)
