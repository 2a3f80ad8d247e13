"""`Job`: builds the pipeline of a `JobConfig`, runs it, and returns its summary."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import apache_beam as beam
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import GoogleCloudOptions, StandardOptions, TestOptions
from apache_beam.runners.runner import PipelineResult, PipelineRunner, PipelineState

from mtcsc._errors import OptionError
from mtcsc.pipelines import _beam_compat
from mtcsc.pipelines._config import JobConfig, parse_options
from mtcsc.pipelines._io.base import Source, StagedSink
from mtcsc.pipelines._io.schemes import STANDARD_OUTPUT, is_live, is_path
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._jobs import progress, runners
from mtcsc.pipelines._jobs.graph import Graph
from mtcsc.pipelines._jobs.large_batch import tune_for_large_batch
from mtcsc.pipelines._jobs.local_stream import skip_reshuffles
from mtcsc.pipelines._jobs.outputs import Destinations
from mtcsc.pipelines._jobs.publishing import only_warning
from mtcsc.pipelines._jobs.runners import Workers
from mtcsc.pipelines._jobs.sources import FileSource, open_source
from mtcsc.pipelines._jobs.wheel import stage_package
from mtcsc.pipelines._runner_kind import RunnerKind

# Below this, a batch is over too soon for threads and a shuffle on disk to gain anything.
_LARGE_BYTES = 2 << 20


class Job:
    """Checks all that can be checked, and builds the pipeline. Nothing is written until `run`.

    Args:
        config: What to run.
        scratch: A local folder that lasts as long as the job is waited for.

    Attributes:
        config: The same, with paths as the workers need them and the columns that were found.
    """

    def __init__(self, config: JobConfig, scratch: str) -> None:
        self._scratch = scratch
        self._result: PipelineResult | None = None
        if is_live(config):
            config = replace(config, beam_flags=runners.live_flags(config))
        self._beam_options = beam_options = config.beam_options()
        FileSystems.set_options(beam_options)
        standard = beam_options.view_as(StandardOptions)
        if standard.runner:
            _beam_compat.create_runner(standard.runner)  # Refuses a wrong name before any reading.
        config = _with_paths_for_workers(config)
        self.destinations = Destinations.of(config, scratch)

        self.source = self._open_source(config)
        self.config = replace(config, options=self.source.options)
        cleaned, rejected = self.destinations.open(self.config, self.source)
        self._staging = [o.staging for o in (cleaned, rejected) if isinstance(o, StagedSink)]

        standard.runner = runners.choose_runner(beam_options, config.command, self.source.bounded)
        self._runner_kind = RunnerKind.named(standard.runner)
        self.workers = runners.locate_workers(self._runner_kind, beam_options)
        self.notes = [*self.source.notes, *self._prepare_workers()]
        self.waits = self._should_wait()
        self._summary_path = self._place_for_summary()
        graph = Graph(config.command, self.source, cleaned, rejected, self._summary_path)
        self.pipeline = self._build(graph, _beam_compat.create_runner(standard.runner))

    @property
    def id(self) -> str | None:
        """The name that a cluster knows the submitted job by."""
        return _beam_compat.job_id(self._result)

    @property
    def outlives_command(self) -> bool:
        """Whether the job goes on when the command ends or is interrupted."""
        return self.workers is Workers.ELSEWHERE and not (self.waits and self.source.bounded)

    def run(self) -> dict[str, Any] | None:
        """Runs the job. Returns its summary if it has ended and its workers could send one."""
        progress.reset()
        try:
            with _beam_compat.beam_services(self.pipeline.options):
                self._result = self.pipeline.run()
            if not self.waits:
                return None
            state = self._result.wait_until_finish()
            if state not in (PipelineState.DONE, PipelineState.DRAINED, None):
                raise RuntimeError(f"it ended in state {state}")
            self._print_rows()
            return self._read_summary()
        except BaseException as error:
            self._cancel()
            if interruption := _interruption_behind(error):
                raise interruption from None
            raise

    def _open_source(self, config: JobConfig) -> Source:
        source = open_source(config, self.destinations.format_family(config))
        source.options.require_columns()
        if source.options.on_globe and not config.options.on_globe:
            # The source has found the position, and some options do not go with one.
            lat, lon = source.options.lat, source.options.lon
            parse_options(config.command, {**config.given, "values": None, "lat": lat, "lon": lon})
        if isinstance(source, FileSource):
            self.destinations.refuse_replacing(list(source.plan.paths))
        return source

    def _build(self, graph: Graph, runner: PipelineRunner) -> beam.Pipeline:
        try:
            pipeline = beam.Pipeline(runner, self._beam_options)
        except ValueError as error:
            raise OptionError(str(error)) from error
        with _beam_compat.beam_services(pipeline.options):
            graph.add_to(pipeline)
        is_small = isinstance(self.source, FileSource) and self.source.plan.size < _LARGE_BYTES
        if graph.command == "clean" and self._runner_kind is RunnerKind.FN_API and not is_small:
            tune_for_large_batch(pipeline, self._scratch, self.config.beam_flags)
        if self._runner_kind is RunnerKind.BUNDLE_BASED and not self.source.bounded:
            skip_reshuffles(pipeline)
        return pipeline

    def _prepare_workers(self) -> Iterator[str]:
        """Stages the package for workers elsewhere, and yields notes for the user."""
        if self.workers is not Workers.IN_PROCESS and self.config.output == STANDARD_OUTPUT:
            raise OptionError("-o - needs the workers in this process: write to a file or a folder")
        if self.workers is Workers.ELSEWHERE:
            stage_package(self._beam_options, self._scratch)
            if local := _local_paths(self.config):
                yield f"Every worker must see {', '.join(local)} at the same path as this machine."

    def _should_wait(self) -> bool:
        options = self._beam_options
        leaves = (
            options.view_as(StandardOptions).no_wait_until_finish
            or options.view_as(GoogleCloudOptions).template_location
            or options.view_as(TestOptions).dry_run
        )
        hosts_server = runners.hosts_job_server(self._runner_kind, options)
        return self.workers is not Workers.ELSEWHERE or hosts_server or not leaves

    def _place_for_summary(self) -> str | None:
        if not (self.waits and self.source.bounded):
            return None
        if self.workers is not Workers.ELSEWHERE:
            return os.path.join(self._scratch, "summary.json")
        if self._staging:
            return f"{self._staging[0].path}.json"
        folder = self._beam_options.view_as(GoogleCloudOptions).temp_location
        return filesystem.temporary_path(folder.rstrip("/")) if folder else None

    def _read_summary(self) -> dict[str, Any] | None:
        summary: dict[str, Any] | None = None
        if self._summary_path:
            with only_warning():
                with filesystem.open_binary(self._summary_path) as file:
                    summary = json.load(file)
                filesystem.delete([self._summary_path])
        return summary

    def _print_rows(self) -> None:
        if self.config.output == STANDARD_OUTPUT and self.source.bounded:
            path = str(self.destinations.cleaned)
            with filesystem.open_binary(path) as file, filesystem.standard_output() as output:
                shutil.copyfileobj(file, output)

    def _cancel(self) -> None:
        """Cancels the job and removes its staged files, without hiding the first error."""
        if self._result is not None and self.outlives_command:
            return
        if self._result is not None:
            with contextlib.suppress(Exception):
                self._result.cancel()
        for staging in self._staging:
            with contextlib.suppress(Exception):
                staging.discard()


def _with_paths_for_workers(config: JobConfig) -> JobConfig:
    """Makes local paths absolute for workers in other processes, and refuses them on Dataflow."""
    kind, local = config.runner_kind(), _local_paths(config)
    if runners.locate_workers(kind, config.beam_options()) is Workers.IN_PROCESS:
        return config
    if kind is RunnerKind.DATAFLOW and local:
        raise OptionError(f"Dataflow's workers cannot reach {local[0]}: use a gs:// path")
    absolute = {path: os.path.join(os.getcwd(), path) for path in local}
    return replace(
        config,
        inputs=tuple(absolute.get(path, path) for path in config.inputs),
        output=absolute.get(config.output, config.output),
        rejected=config.rejected and absolute.get(config.rejected, config.rejected),
    )


def _local_paths(config: JobConfig) -> list[str]:
    addresses = [*config.inputs, config.output, config.rejected]
    return [a for a in addresses if a and is_path(a) and filesystem.is_local(a)]


def _interruption_behind(error: BaseException | None) -> KeyboardInterrupt | None:
    """Returns the interruption that led to an error, if any: a runner may fail as it shuts down."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error
