"""Chooses the runner, and knows where its workers are."""

from __future__ import annotations

import enum
from typing import Any

from apache_beam.options.pipeline_options import (
    CrossLanguageOptions,
    DirectOptions,
    FlinkRunnerOptions,
    PipelineOptions,
    PortableOptions,
    StandardOptions,
)
from apache_beam.runners.direct.direct_runner import BundleBasedDirectRunner, SwitchingDirectRunner
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.runners.runner import PipelineRunner, create_runner
from apache_beam.utils.subprocess_server import JavaJarServer

from mtcsc._errors import OptionError

_EMBEDDED_RUNNER = "apache_beam.runners.portability.fn_api_runner.FnApiRunner"


class Workers(enum.Enum):
    IN_PROCESS = enum.auto()
    ON_THIS_MACHINE = enum.auto()
    ELSEWHERE = enum.auto()


def named_runner(options: PipelineOptions) -> PipelineRunner | None:
    name = options.view_as(StandardOptions).runner
    return _create(name) if name else None


def forget_direct_runner(options: PipelineOptions) -> None:
    """Treats DirectRunner as no choice. Left to Beam, it starts by downloading Prism."""
    if isinstance(named_runner(options), SwitchingDirectRunner):
        options.view_as(StandardOptions).runner = None


def choose_runner(options: PipelineOptions, command: str, bounded: bool) -> PipelineRunner:
    standard = options.view_as(StandardOptions)
    if not standard.runner:
        standard.runner = _EMBEDDED_RUNNER if bounded else "BundleBasedDirectRunner"
    runner = _create(standard.runner)
    if isinstance(runner, BundleBasedDirectRunner) and command == "stream" and bounded:
        raise OptionError(
            "BundleBasedDirectRunner cannot write rows that are released at the end of the input: "
            "leave out --runner"
        )
    return runner


def locate_workers(runner: PipelineRunner, options: PipelineOptions) -> Workers:
    if isinstance(runner, BundleBasedDirectRunner):
        return Workers.IN_PROCESS
    if isinstance(runner, FnApiRunner):
        forks = options.view_as(DirectOptions).direct_running_mode == "multi_processing"
        return Workers.ON_THIS_MACHINE if forks else Workers.IN_PROCESS
    environment = options.view_as(PortableOptions).environment_type
    loopback = environment == "LOOPBACK" or (not environment and _starts_here(runner, options))
    return Workers.IN_PROCESS if loopback and not is_dataflow(runner) else Workers.ELSEWHERE


def named_jars(options: PipelineOptions) -> Any:
    """Puts --beam_services in force. Beam does so only inside `with Pipeline()`, which waits."""
    return JavaJarServer.beam_services(options.view_as(CrossLanguageOptions).beam_services)


def is_dataflow(runner: PipelineRunner) -> bool:
    return "Dataflow" in type(runner).__name__


def hosts_job_server(runner: PipelineRunner, options: PipelineOptions) -> bool:
    """Whether the job passes through a server that stops with this process, and would be lost."""
    if type(runner).__name__ == "FlinkRunner":
        return not options.view_as(FlinkRunnerOptions).flink_submit_uber_jar
    return type(runner).__name__ in ("SparkRunner", "PrismRunner")


def _starts_here(runner: PipelineRunner, options: PipelineOptions) -> bool:
    """Whether the runner starts an engine on this machine, whose workers Beam then keeps here."""
    name = type(runner).__name__
    if name == "FlinkRunner":
        return options.view_as(FlinkRunnerOptions).flink_master in ("[auto]", "[local]")
    if name == "SparkRunner":
        return str(options.get_all_options()["spark_master_url"]).startswith("local")
    return name == "PrismRunner"


def _create(name: str) -> PipelineRunner:
    try:
        return create_runner(_EMBEDDED_RUNNER if name.lower() == "fnapirunner" else name)
    except (ValueError, ImportError, AttributeError) as error:
        raise OptionError(f"--runner {name}: {error}") from error
