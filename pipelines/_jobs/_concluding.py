"""The end of a finite job: count the rows, write them as drafts, and publish those together."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindows
from apache_beam.utils.windowed_value import WindowedValue

from mtcsc.pipelines._io.read.chunks import check_most_were_read
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._io.write.staging import FileOutput, PartWriter
from mtcsc.pipelines._io.write.targets import PUBLISHING
from mtcsc.pipelines._jobs import _progress
from mtcsc.pipelines._jobs._tally import Tally

_LOG = logging.getLogger(__name__)
_GATHERED_ROWS = 50_000


@dataclass(frozen=True)
class Receipt:
    """For one bundle's rows."""

    tally: Tally
    parts: list[str]


class Collect(beam.DoFn):
    """Gathers rows into tables of a worthwhile size, tallies them, and writes any parts."""

    def __init__(
        self,
        stage: str,
        schema: pa.Schema,
        tally_of: Callable[[pa.Table], Tally],
        output: FileOutput | None,
    ) -> None:
        self._stage = stage
        self._schema = schema
        self._tally_of = tally_of
        self._output = output

    def start_bundle(self) -> None:
        self._writer = PartWriter(self._output) if self._output else None
        self._tally = Tally()
        self._start_table()

    def process(self, rows: Any) -> Iterable[Receipt]:
        (self._records if isinstance(rows, Mapping) else self._tables).append(rows)
        self._rows += getattr(rows, "num_rows", 1)
        if self._rows >= _GATHERED_ROWS:
            self._finish_table()
        return ()

    def finish_bundle(self) -> Iterator[WindowedValue]:
        if self._rows:
            self._finish_table()
        parts = self._writer.close() if self._writer else []
        yield GlobalWindows.windowed_value(Receipt(self._tally, parts))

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
        self._tally += self._tally_of(table)
        _progress.count(table, self._stage)


def publish(
    _: bytes,
    outputs: Sequence[FileOutput | None],
    cleaned: Iterable[Receipt],
    rejected: Iterable[Receipt],
) -> str:
    """Puts the files in place, and gives the summary."""
    receipts = list(cleaned), list(rejected)
    tally = sum((receipt.tally for kind in receipts for receipt in kind), Tally())
    check_most_were_read(tally.cleaned.rows, tally.rejected)
    summary = json.dumps(tally.as_json())
    ready = [
        (output.target, output.assemble([part for receipt in kind for part in receipt.parts]))
        for output, kind in zip(outputs, receipts, strict=True)
        if output
    ]
    with PUBLISHING:
        # The cleaned rows go last: whoever waits for them finds the rejected ones in place.
        for target, drafts in reversed(ready):
            target.publish(drafts)
    return summary


def tidy(_: bytes, outputs: Sequence[FileOutput | None], summary: str, path: str | None) -> None:
    """A step of its own, because a second try at `publish` would need the parts."""
    _LOG.info("Summary: %s", summary)
    for output in filter(None, outputs):
        output.target.discard_staging()
    if path:
        with filesystem.create(path) as file:
            file.write(summary.encode())
