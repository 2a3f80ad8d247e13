"""The steps by which `WriteSeries` stages bounded rows, and then publishes them as a job does."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.pvalue import AsIter, AsSingleton

from mtcsc.pipelines._api.tables import ToTables, common_schema, conformed, schema_bytes
from mtcsc.pipelines._io.read.chunks import restore_original_times
from mtcsc.pipelines._io.write.staging import FileOutput
from mtcsc.pipelines._io.write.targets import Target
from mtcsc.pipelines._jobs.publishing import BundleResult, Collect, clean_up, publish
from mtcsc.pipelines._jobs.rows import as_written, by_key_and_time
from mtcsc.pipelines._jobs.summary import JobSummary
from mtcsc.transforms._base import in_global_window, typed
from mtcsc.transforms._origin import Origin, origin_of

_LOG = logging.getLogger(__name__)
_Summarise = Callable[[pa.Table], JobSummary]


def write_staged(
    rows: beam.PCollection[Any],
    target: Target,
    rejected: tuple[beam.PCollection[Any], FileOutput] | None,
) -> beam.PCollection[Any]:
    """Writes the rows and any rejected records. Returns the path, once it has been written."""
    origin = origin_of(rows)
    tables, schema = _with_one_schema(in_global_window(rows), origin)
    output = FileOutput(target, pa.schema([]), _as_they_are, restore_original_times)
    of_cleaned: _Summarise = _no_summary
    of_rejected: _Summarise = _no_summary
    if origin and origin.is_cleaned:
        order = partial(by_key_and_time, options=origin.options)
        output = replace(output, order=order, finish=partial(as_written, options=origin.options))
        of_cleaned = partial(JobSummary.of_cleaned, options=origin.options)
        of_rejected = JobSummary.of_rejected
    parts = AsIter(tables | "StageCleaned" >> beam.ParDo(_Stage(output, of_cleaned), schema))
    beside: FileOutput | None = None
    other_parts: Any = []
    if rejected:
        records, beside = rejected
        collect = Collect("rejected", beside.schema, of_rejected, beside)
        other_parts = AsIter(records | "StageRejected" >> beam.ParDo(collect))
    # A side input makes a step wait until the one before it has succeeded everywhere.
    summary = (
        rows.pipeline
        | "PublishOnce" >> beam.Impulse()
        | "Publish" >> beam.Map(_publish, output, beside, schema, parts, other_parts)
    )
    return (
        rows.pipeline
        | "TidyOnce" >> beam.Impulse()
        | "Tidy" >> beam.Map(_tidy, output, beside, AsSingleton(summary))
    )


def _with_one_schema(
    rows: beam.PCollection[Any], origin: Origin | None
) -> tuple[beam.PCollection[Any], Any]:
    """Returns the rows as tables, and their schema: as it is if known, or else as a side input."""
    if origin and origin.schema is not None:
        return rows, origin.schema
    tables = typed(rows | "ToTables" >> beam.ParDo(ToTables()), pa.Table)
    schemas = tables | "Schemas" >> beam.Map(schema_bytes) | "Distinct" >> beam.combiners.ToSet()
    return tables, AsSingleton(schemas | "CommonSchema" >> beam.Map(common_schema))


class _Stage(beam.DoFn):
    """Does what `Collect` does, with a schema that may be known only once the job runs."""

    def __init__(self, output: FileOutput, summarise: _Summarise) -> None:
        self._output, self._summarise = output, summarise

    def start_bundle(self) -> None:
        self._collect: Collect | None = None

    def process(self, table: pa.Table, schema: pa.Schema) -> Iterable[BundleResult]:
        if self._collect is None:
            output = replace(self._output, schema=schema)
            self._collect = Collect("cleaned", schema, self._summarise, output)
            self._collect.start_bundle()
        return self._collect.process(conformed(table, schema))

    def finish_bundle(self) -> Iterator[Any]:
        if self._collect:
            yield from self._collect.finish_bundle()


def _as_they_are(table: pa.Table) -> pa.Array:
    return np.arange(len(table))


def _no_summary(table: pa.Table) -> JobSummary:
    return JobSummary()


def _publish(
    impulse: bytes,
    output: FileOutput,
    beside: FileOutput | None,
    schema: pa.Schema,
    cleaned: Iterable[BundleResult],
    rejected: Iterable[BundleResult],
) -> str:
    return publish(impulse, [replace(output, schema=schema), beside], cleaned, rejected, None)


def _tidy(impulse: bytes, output: FileOutput, beside: FileOutput | None, summary: str) -> str:
    clean_up(impulse, [output, beside], summary, None)
    for warning in json.loads(summary)["warnings"]:
        _LOG.warning(warning)
    return str(output.target)
