"""The steps of a job. A running job is updated by their labels, so those must not change."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import AsIter, AsSingleton

from mtcsc._table.columns import output_schema
from mtcsc.pipelines._io.base import Source, StagedSink, rejected_schema
from mtcsc.pipelines._io.errors import ServiceError
from mtcsc.pipelines._jobs import progress
from mtcsc.pipelines._jobs.outputs import Output
from mtcsc.pipelines._jobs.publishing import Collect, clean_up, publish
from mtcsc.pipelines._jobs.rows import as_written, rejected_records
from mtcsc.pipelines._jobs.summary import JobSummary
from mtcsc.transforms import CleanBatch, CleanStream


@dataclass(frozen=True)
class Graph:
    """A job's steps: read, clean and write; for bounded input, also publish and summarise.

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
        # A watched folder's reader has applied the zone, and messages take none.
        given = options.as_kwargs() | ({} if self.source.bounded else {"time_zone": None})
        result = _counted(rows, "read") | "Clean" >> clean(**given)
        refused = result.rejected | "DescribeRejected" >> beam.FlatMap(rejected_records)
        cleaned = result.cleaned if self.source.bounded else _counted(result.cleaned, "cleaned")

        rejections = [unreadable, refused]
        if isinstance(self.cleaned, StagedSink):
            cleaned, unwritable = self.cleaned.screen(cleaned)
        else:
            final = cleaned | "Spell" >> beam.Map(as_written, options)
            unwritable = self.cleaned.write(final, "WriteCleaned")
        if unwritable is not None:
            rejections.append(unwritable)
        rejected = _flatten(rejections, "Rejected")
        rejected = rejected if self.source.bounded else _counted(rejected, "rejected")
        if not isinstance(self.rejected, StagedSink):
            homeless = self.rejected.write(rejected, "WriteRejected")
            if homeless is not None:
                _ = homeless | "FailIfRefused" >> beam.Map(_fail)
        if self.source.bounded:
            self._publish(cleaned, rejected)

    def _publish(self, cleaned: beam.PCollection, rejected: beam.PCollection) -> None:
        options, pipeline = self.source.options, cleaned.pipeline
        outputs = [o if isinstance(o, StagedSink) else None for o in (self.cleaned, self.rejected)]
        schema = output_schema(self.source.schema, options)
        summarise = functools.partial(JobSummary.of_cleaned, options=options)
        cleaned |= "CollectCleaned" >> beam.ParDo(Collect("cleaned", schema, summarise, outputs[0]))
        rejected |= "CollectRejected" >> beam.ParDo(
            Collect("rejected", rejected_schema(), JobSummary.of_rejected, outputs[1])
        )
        # A side input makes a step wait until the one before it has succeeded everywhere.
        summary = (
            pipeline
            | "PublishOnce" >> beam.Impulse()
            | "Publish"
            >> beam.Map(publish, outputs, AsIter(cleaned), AsIter(rejected), self.summary_path)
        )
        _ = (
            pipeline
            | "TidyOnce" >> beam.Impulse()
            | "Tidy" >> beam.Map(clean_up, outputs, AsSingleton(summary), self.summary_path)
        )


def _fail(refusal: Mapping[str, Any]) -> None:
    raise ServiceError(
        f"{refusal['mtcsc_source']} refused a rejected row, which has nowhere else to go "
        f"({refusal['mtcsc_reason']}): mend that, or name another place with `rejected`"
    )


def _counted(rows: beam.PCollection, stage: str) -> beam.PCollection:
    count = beam.Map(progress.count, stage).with_output_types(rows.element_type)
    return rows | f"Count{stage.title()}" >> count


def _flatten(collections: Sequence[beam.PCollection], label: str) -> beam.PCollection:
    """Flattens the collections, after putting them all in the global window."""
    rewindowed = [
        rows
        if rows.windowing.is_default()
        else rows | f"{label}Window{number}" >> beam.WindowInto(beam.window.GlobalWindows())
        for number, rows in enumerate(collections)
    ]
    return rewindowed | label >> beam.Flatten()
