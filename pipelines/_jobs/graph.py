"""The steps of a job. A running job is updated by their labels, so those must not change."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import apache_beam as beam
from apache_beam.pvalue import AsIter, AsSingleton

from mtcsc._table.columns import output_schema
from mtcsc.pipelines._io.base import Source, rejected_schema
from mtcsc.pipelines._io.write.staging import FileOutput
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
        if not isinstance(self.cleaned, FileOutput):
            final = cleaned | "Spell" >> beam.Map(as_written, options)
            if (unwritable := self.cleaned.write(final, "WriteCleaned")) is not None:
                rejections.append(unwritable)
        rejected = _flatten(rejections, "Rejected")
        rejected = rejected if self.source.bounded else _counted(rejected, "rejected")
        if not isinstance(self.rejected, FileOutput):
            self.rejected.write(rejected, "WriteRejected")
        if self.source.bounded:
            self._publish(cleaned, rejected)

    def _publish(self, cleaned: beam.PCollection, rejected: beam.PCollection) -> None:
        options, pipeline = self.source.options, cleaned.pipeline
        files = [o if isinstance(o, FileOutput) else None for o in (self.cleaned, self.rejected)]
        schema = output_schema(self.source.schema, options)
        summarise = functools.partial(JobSummary.of_cleaned, options=options)
        cleaned |= "CollectCleaned" >> beam.ParDo(Collect("cleaned", schema, summarise, files[0]))
        rejected |= "CollectRejected" >> beam.ParDo(
            Collect("rejected", rejected_schema(), JobSummary.of_rejected, files[1])
        )
        # A side input makes a step wait until the one before it has succeeded everywhere.
        summary = (
            pipeline
            | "PublishOnce" >> beam.Impulse()
            | "Publish" >> beam.Map(publish, files, AsIter(cleaned), AsIter(rejected))
        )
        _ = (
            pipeline
            | "TidyOnce" >> beam.Impulse()
            | "Tidy" >> beam.Map(clean_up, files, AsSingleton(summary), self.summary_path)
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
