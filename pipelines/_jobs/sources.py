"""Opens the source that an address names."""

from __future__ import annotations

from typing import cast

import apache_beam as beam
import pyarrow as pa

from mtcsc._errors import OptionError
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.base import Source
from mtcsc.pipelines._io.read.planning import InputPlan, plan_input
from mtcsc.pipelines._io.read.transform import ReadInput
from mtcsc.pipelines._io.schemes import is_live, load, scheme_of
from mtcsc.pipelines._jobs.table_coder import TableCoder

beam.coders.registry.register_coder(pa.Table, TableCoder)


class FileSource:
    """Files that are all there when the job starts."""

    bounded = True

    def __init__(self, plan: InputPlan) -> None:
        self.plan = plan
        self.options, self.schema, self.notes = plan.options, plan.schema, plan.notes

    def read(self, pipeline: beam.Pipeline) -> tuple[beam.PCollection, beam.PCollection]:
        read = pipeline | "Read" >> ReadInput(self.plan)
        read.rows.element_type = pa.Table
        return read.rows, read.rejected


def open_source(config: JobConfig, output_format: str) -> Source:
    """Checks and returns the job's source. Text is given types where `output_format` has them."""
    if not is_live(config) and not any(map(scheme_of, config.inputs)):
        reading = config.read_options()
        return FileSource(plan_input(config.inputs, config.options, reading, output=output_format))
    address, *others = config.inputs
    if others:
        raise OptionError(
            f"a live source or a table is read alone, but {len(config.inputs)} are named"
        )
    if not (scheme := scheme_of(address)):
        # Loaded only here, since it brings in gRPC's server and Beam's TestStream.
        from mtcsc.pipelines._io.watch.source import WatchedFolder

        return WatchedFolder(address, config, output_format)
    if config.command == "clean" and scheme.is_broker:
        raise OptionError(f"{address} never ends: read it with mtcsc stream")
    return cast(Source, load(scheme.source)(address, config))
