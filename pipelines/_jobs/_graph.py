"""The steps of a job. A running job is updated by their labels, so those must not change."""

from __future__ import annotations

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import AsList

from mtcsc._columns import output_schema
from mtcsc.pipelines._ends import Source, rejected_schema
from mtcsc.pipelines._jobs import _progress, _rows
from mtcsc.pipelines._jobs._outputs import Output
from mtcsc.pipelines._jobs._tally import Tally
from mtcsc.pipelines._reading._chunks import check_most_were_read
from mtcsc.pipelines._writing import _files
from mtcsc.pipelines._writing._drafts import FileOutput, WriteParts
from mtcsc.pipelines._writing._targets import PUBLISHING
from mtcsc.transforms import CleanBatch, CleanStream

_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Graph:
    """Read, clean, write; and for input that ends, publish the files and sum up.

    All of it happens in the pipeline, so a launcher can leave once the job is submitted.

    Attributes:
        summary_path: Where a worker leaves the summary for whoever waits for it.
    """

    command: str
    source: Source
    cleaned: Output
    rejected: Output
    summary_path: str | None

    def add_to(self, pipeline: beam.Pipeline) -> None:
        options = self.source.options
        rows, unreadable = self.source.read(pipeline)
        clean = CleanBatch if self.command == "clean" else CleanStream
        result = _counted(rows, "read") | "Clean" >> clean(**options.as_kwargs())
        cleaned = _counted(result.cleaned, "cleaned")
        refused = result.rejected | "DescribeRejected" >> beam.FlatMap(_rows.rejected_records)

        rejected = [unreadable, refused]
        if not isinstance(self.cleaned, FileOutput):
            spelled = cleaned | "Spell" >> beam.Map(_rows.as_written, options)
            if (unwritable := self.cleaned.write(spelled, "WriteCleaned")) is not None:
                rejected.append(unwritable)
        records = _counted(_flatten(rejected, "Rejected"), "rejected")
        if not isinstance(self.rejected, FileOutput):
            self.rejected.write(records, "WriteRejected")
        if self.source.bounded:
            self._conclude(cleaned, records)

    def _conclude(self, cleaned: beam.PCollection, rejected: beam.PCollection) -> None:
        options = self.source.options
        schema = output_schema(self.source.schema, options)
        cleaned = cleaned | "GatherCleaned" >> beam.ParDo(_rows.Gather(schema))
        rejected = rejected | "GatherRejected" >> beam.ParDo(_rows.Gather(rejected_schema()))
        named = {"Cleaned": (self.cleaned, cleaned), "Rejected": (self.rejected, rejected)}
        outputs, parts = [], []
        for name, (output, tables) in named.items():
            if isinstance(output, FileOutput):
                outputs.append(output)
                parts.append(AsList(tables | f"Write{name}" >> beam.ParDo(WriteParts(output))))
        tallies = (
            cleaned | "TallyCleaned" >> beam.Map(Tally.of_cleaned, options),
            rejected | "TallyRejected" >> beam.Map(Tally.of_rejected),
        )
        _ = (
            tallies
            | "Tallies" >> beam.Flatten()
            | "SumUp" >> beam.CombineGlobally(Tally.total)
            | "Publish" >> beam.Map(_publish, outputs, *parts)
            # Keeps the parts until Publish is known to have succeeded, in case it is retried.
            | "Published" >> beam.Reshuffle()
            | "Tidy" >> beam.Map(_tidy, outputs, self.summary_path)
        )


def _counted(rows: beam.PCollection, stage: str) -> beam.PCollection:
    return rows | f"Count{stage.title()}" >> beam.Map(_progress.count, stage).with_output_types(
        rows.element_type
    )


def _flatten(collections: Sequence[beam.PCollection], label: str) -> beam.PCollection:
    """Joins rows from any windows."""
    rewindowed = [
        rows
        if rows.windowing.is_default()
        else rows | f"{label}Window{number}" >> beam.WindowInto(beam.window.GlobalWindows())
        for number, rows in enumerate(collections)
    ]
    return rewindowed | label >> beam.Flatten()


def _publish(tally: Tally, outputs: Sequence[FileOutput], *parts: list[str]) -> str:
    check_most_were_read(tally.cleaned.rows, tally.rejected)
    drafts = [output.assemble(paths) for output, paths in zip(outputs, parts, strict=True)]
    with PUBLISHING:
        # The cleaned rows go last: whoever waits for them finds the rejected ones in place.
        for output, paths in reversed(list(zip(outputs, drafts, strict=True))):
            output.target.publish(paths)
    return json.dumps(tally.as_json())


def _tidy(summary: str, outputs: Sequence[FileOutput], summary_path: str | None) -> Any:
    _LOG.info("Summary: %s", summary)
    for output in outputs:
        output.target.discard_staging()
    if summary_path:
        with _files.create(summary_path) as file:
            file.write(summary.encode())
