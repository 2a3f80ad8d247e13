"""Opens the source that an address names."""

from __future__ import annotations

import functools
import threading
from concurrent import futures
from typing import cast

import apache_beam as beam
import pyarrow as pa
from apache_beam.options.pipeline_options import GoogleCloudOptions

from mtcsc._errors import InputError, OptionError
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.base import Source
from mtcsc.pipelines._io.read.planning import InputPlan, plan_input
from mtcsc.pipelines._io.read.transform import ReadInput
from mtcsc.pipelines._io.schemes import is_live, load, scheme_of
from mtcsc.pipelines._jobs.table_coder import TableCoder

beam.coders.registry.register_coder(pa.Table, TableCoder)

# Dataflow stops a Flex Template's launcher after twelve minutes, and gives no reason. Starting its
# machine and pulling the image take some of those.
_LAUNCHER_SECONDS = 7 * 60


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
        return FileSource(_plan(config, output_format))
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


def _plan(config: JobConfig, output_format: str) -> InputPlan:
    plan = functools.partial(
        plan_input, config.inputs, config.options, config.read_options(), output=output_format
    )
    # Dataflow gives this flag to a launcher.
    if not config.beam_options().view_as(GoogleCloudOptions).template_location:
        return plan()
    planned: futures.Future[InputPlan] = futures.Future()

    def work() -> None:
        try:
            planned.set_result(plan(hurried=True))
        except Exception as error:
            planned.set_exception(error)

    # A daemon, since a pool's thread would keep the launcher from leaving.
    threading.Thread(target=work, name="mtcsc-plan", daemon=True).start()
    if futures.wait([planned], _LAUNCHER_SECONDS).not_done:
        raise InputError(
            "The input takes too long to scan in a template's launcher. Leave out `scan_all`, "
            "and give `time_format` and `decimal`, so that a sample is enough; or start the job "
            "with mtcsc clean --runner DataflowRunner, which has no time limit."
        )
    return planned.result()
