"""Chooses the runner, and tells where its workers are."""

from __future__ import annotations

import enum

from apache_beam.options.pipeline_options import (
    DirectOptions,
    FlinkRunnerOptions,
    PipelineOptions,
    PortableOptions,
    StandardOptions,
)

from mtcsc._errors import OptionError
from mtcsc.pipelines._beam_compat import FN_API_RUNNER
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.watch import WatchSettings
from mtcsc.pipelines._runner_kind import RunnerKind

# `Watch` follows an Impulse. Once Flink has shut that down, `Watch` polls without a pause and lets
# no checkpoint pass. This is Java's largest long, which Beam takes for "never".
_KEEP_FLINK_SOURCES = f"--shutdown_sources_after_idle_ms={2**63 - 1}"
# Otherwise Beam holds the output of a bundle that a checkpoint ends until the step's next element.
# A quiet input's last rows would wait, and a watch, whose only element is its folder, never start.
_FLUSH_AT_CHECKPOINTS = "--finish_bundle_before_checkpointing"


class Workers(enum.Enum):
    """Where a job's DoFns run, as seen from the command."""

    IN_PROCESS = enum.auto()
    ON_THIS_MACHINE = enum.auto()
    ELSEWHERE = enum.auto()


def choose_runner(options: PipelineOptions, command: str, bounded: bool) -> str:
    """Returns the name of the runner to use.

    DirectRunner counts as no choice. Left to Beam, it starts by downloading Prism.
    """
    name: str = options.view_as(StandardOptions).runner
    kind = RunnerKind.named(name)
    if kind is RunnerKind.DIRECT:
        return FN_API_RUNNER if bounded else "BundleBasedDirectRunner"
    if kind is RunnerKind.BUNDLE_BASED and command == "stream" and bounded:
        raise OptionError(
            "BundleBasedDirectRunner cannot write rows that are released at the end of the input: "
            "leave out --runner"
        )
    return name


def live_flags(config: JobConfig) -> tuple[str, ...]:
    """Returns the user's flags for Beam, with those that a job needs if its input never ends."""
    flags = ("--streaming", *config.beam_flags)
    if config.runner_kind() is not RunnerKind.FLINK:
        return flags
    if config.settings_of(WatchSettings).watch:
        return *flags, _FLUSH_AT_CHECKPOINTS, _KEEP_FLINK_SOURCES
    return *flags, _FLUSH_AT_CHECKPOINTS


def locate_workers(kind: RunnerKind, options: PipelineOptions) -> Workers:
    if kind.is_direct:
        return Workers.IN_PROCESS
    if kind is RunnerKind.FN_API:
        forks = options.view_as(DirectOptions).direct_running_mode == "multi_processing"
        return Workers.ON_THIS_MACHINE if forks else Workers.IN_PROCESS
    environment = options.view_as(PortableOptions).environment_type
    loopback = environment == "LOOPBACK" or (not environment and _starts_here(kind, options))
    return Workers.IN_PROCESS if loopback and kind is not RunnerKind.DATAFLOW else Workers.ELSEWHERE


def hosts_job_server(kind: RunnerKind, options: PipelineOptions) -> bool:
    """Whether the job passes through a server that stops with this process, and would be lost."""
    if kind is RunnerKind.FLINK:
        return not options.view_as(FlinkRunnerOptions).flink_submit_uber_jar
    return kind in (RunnerKind.SPARK, RunnerKind.PRISM)


def _starts_here(kind: RunnerKind, options: PipelineOptions) -> bool:
    """Whether the runner starts its cluster on this machine. Beam then uses loopback workers."""
    if kind is RunnerKind.FLINK:
        return options.view_as(FlinkRunnerOptions).flink_master in ("[auto]", "[local]")
    if kind is RunnerKind.SPARK:
        return str(options.get_all_options()["spark_master_url"]).startswith("local")
    return kind is RunnerKind.PRISM
