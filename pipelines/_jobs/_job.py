"""A job from its settings to its summary."""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import (
    GoogleCloudOptions,
    PipelineOptions,
    StandardOptions,
    TestOptions,
)
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.runners.runner import PipelineResult, PipelineRunner, PipelineState

from mtcsc._errors import OptionError
from mtcsc._options import Options
from mtcsc.pipelines._ends import Source
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._jobs import _progress, _runners
from mtcsc.pipelines._jobs._addresses import STANDARD_OUTPUT, is_live, is_path
from mtcsc.pipelines._jobs._graph import Graph
from mtcsc.pipelines._jobs._one_machine import fit_for_large_batch
from mtcsc.pipelines._jobs._outputs import Destinations
from mtcsc.pipelines._jobs._runners import Workers
from mtcsc.pipelines._jobs._settings import parse_options
from mtcsc.pipelines._jobs._shipping import ship_package
from mtcsc.pipelines._jobs._sources import FileSource, open_source

_LARGE_BYTES = 2 << 20


class Job:
    """Checks all that can be checked, and builds the pipeline. Nothing is written until `run`.

    Args:
        args: The parsed command line, with Beam's options in `beam_options`.
        options: How to clean. A source may find columns that these leave unnamed.
        scratch: A local folder that lasts as long as the job is watched.
    """

    def __init__(self, args: argparse.Namespace, options: Options, scratch: str) -> None:
        self._args = args
        self._scratch = scratch
        self._result: PipelineResult | None = None
        beam_options: PipelineOptions = args.beam_options
        FileSystems.set_options(beam_options)
        _runners.forget_direct_runner(beam_options)
        if is_live(args):
            beam_options.view_as(StandardOptions).streaming = True
        self._share_paths()
        self.destinations = Destinations.of(args, scratch)

        self.source = self._open_source(options)
        cleaned, rejected = self.destinations.open(args, self.source)

        runner = _runners.choose_runner(beam_options, args.command, self.source.bounded)
        self.workers = _runners.locate_workers(runner, beam_options)
        self.notes = [*self.source.notes, *self._prepare_workers()]
        self.waits = self._should_wait(runner)
        self._summary_path = self._place_for_summary()
        graph = Graph(args.command, self.source, cleaned, rejected, self._summary_path)
        self.pipeline = self._build(graph, runner)

    @property
    def id(self) -> str | None:
        """The name that a cluster knows the submitted job by."""
        if getattr(self._result, "has_job", False):
            return str(self._result.job_id())  # type: ignore[union-attr]
        return getattr(self._result, "_job_id", None)

    @property
    def outlives_command(self) -> bool:
        """Whether the job goes on when the command ends or is interrupted."""
        return self.workers is Workers.ELSEWHERE and not (self.waits and self.source.bounded)

    def run(self) -> dict[str, Any] | None:
        """Gives the summary of a job that has ended, where its workers could send one."""
        _progress.reset()
        try:
            with _runners.named_jars(self.pipeline.options):
                self._result = self.pipeline.run()
            if not self.waits:
                return None
            state = self._result.wait_until_finish()
            if state not in (PipelineState.DONE, PipelineState.DRAINED, None):
                raise RuntimeError(f"it ended in state {state}")
            self._print_rows()
            return self._read_summary()
        except BaseException as error:
            self._abandon()
            if interruption := _interruption_behind(error):
                raise interruption from None
            raise

    def _open_source(self, options: Options) -> Source:
        args = self._args
        args.carrying = self.destinations.kind_of_file(args)
        source = open_source(args, options)
        args.options = source.options
        source.options.require_columns()
        parse_options(args, source.options)  # Some options do not go with a position.
        if isinstance(source, FileSource):
            self.destinations.check_spared(list(source.plan.paths))
        return source

    def _build(self, graph: Graph, runner: PipelineRunner) -> beam.Pipeline:
        try:
            pipeline = beam.Pipeline(runner, self._args.beam_options)
        except ValueError as error:
            raise OptionError(str(error)) from error
        with _runners.named_jars(pipeline.options):
            graph.add_to(pipeline)
        if graph.command == "clean" and isinstance(runner, FnApiRunner) and self._is_large():
            fit_for_large_batch(pipeline, self._scratch)
        return pipeline

    def _is_large(self) -> bool:
        return not isinstance(self.source, FileSource) or self.source.plan.size >= _LARGE_BYTES

    def _share_paths(self) -> None:
        """Workers elsewhere have another working folder, and on Dataflow another disk."""
        args = self._args
        runner = _runners.named_runner(args.beam_options)
        if not runner or _runners.locate_workers(runner, args.beam_options) is Workers.IN_PROCESS:
            return
        if _runners.is_dataflow(runner) and (local := self._local_paths()):
            raise OptionError(f"Dataflow's workers cannot reach {local[0]}: use a gs:// path")
        absolute = {path: os.path.join(os.getcwd(), path) for path in self._local_paths()}
        args.inputs = [absolute.get(path, path) for path in args.inputs]
        args.output = absolute.get(args.output, args.output)
        args.rejected = absolute.get(args.rejected, args.rejected)

    def _local_paths(self) -> list[str]:
        addresses = [*self._args.inputs, self._args.output, self._args.rejected]
        return [a for a in addresses if a and is_path(a) and filesystem.is_local(a)]

    def _prepare_workers(self) -> Iterator[str]:
        if self.workers is not Workers.IN_PROCESS and self._args.output == STANDARD_OUTPUT:
            raise OptionError("-o - needs the workers in this process: write to a file or a folder")
        if self.workers is Workers.ELSEWHERE:
            ship_package(self._args.beam_options, self._scratch)
            if local := self._local_paths():
                yield f"Every worker must see {', '.join(local)} at the same path as this machine."

    def _should_wait(self, runner: PipelineRunner) -> bool:
        options: PipelineOptions = self._args.beam_options
        leaves = (
            options.view_as(StandardOptions).no_wait_until_finish
            or options.view_as(GoogleCloudOptions).template_location
            or options.view_as(TestOptions).dry_run
        )
        needed = self.workers is not Workers.ELSEWHERE or _runners.hosts_job_server(runner, options)
        return needed or not leaves

    def _place_for_summary(self) -> str | None:
        if not (self.waits and self.source.bounded):
            return None
        if self.workers is not Workers.ELSEWHERE:
            return os.path.join(self._scratch, "summary.json")
        if targets := self.destinations.targets:
            return f"{targets[0].staging}.json"
        folder = self._args.beam_options.view_as(GoogleCloudOptions).temp_location
        return filesystem.temporary_path(folder.rstrip("/")) if folder else None

    def _read_summary(self) -> dict[str, Any] | None:
        if not self._summary_path:
            return None
        with filesystem.open_binary(self._summary_path) as file:
            summary: dict[str, Any] = json.load(file)
        filesystem.delete([self._summary_path])
        return summary

    def _print_rows(self) -> None:
        if self._args.output == STANDARD_OUTPUT and self.source.bounded:
            path = str(self.destinations.cleaned)
            with filesystem.open_binary(path) as file, filesystem.standard_output() as output:
                shutil.copyfileobj(file, output)

    def _abandon(self) -> None:
        """Stops the job and removes its drafts. No failure here may hide the one behind it."""
        if self._result is not None and self.outlives_command:
            return
        if self._result is not None:
            with contextlib.suppress(Exception):
                self._result.cancel()
        for target in self.destinations.targets:
            with contextlib.suppress(Exception):
                target.discard_staging()


def _interruption_behind(error: BaseException | None) -> KeyboardInterrupt | None:
    """An interrupted runner may fail again as it shuts down, with an error that says nothing."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error
