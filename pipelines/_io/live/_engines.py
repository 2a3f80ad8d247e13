"""Which engine a job is bound for. Each live connector runs on some of them only."""

from __future__ import annotations

import argparse
import enum

from apache_beam.options.pipeline_options import StandardOptions


class Engine(enum.Enum):
    """The values are the ends of runners' names."""

    LOCAL = "directrunner"
    LOCAL_BATCH = "fnapirunner"
    DATAFLOW = "dataflowrunner"
    PRISM = "prismrunner"
    CLUSTER = "runner"  # Flink, or whatever else stands behind a Java job server


def engine_of(args: argparse.Namespace) -> Engine:
    name = (args.beam_options.view_as(StandardOptions).runner or "direct").lower()
    name = name.removesuffix("runner") + "runner"
    return next(engine for engine in Engine if name.endswith(engine.value))


def checkpoint_notes(args: argparse.Namespace) -> list[str]:
    given = args.beam_options.get_all_options(retain_unknown_options=True)
    if "flink" not in str(given["runner"]).lower() or given.get("checkpointing_interval"):
        return []
    return [
        "Flink takes no checkpoints, so a failure will lose the job's state: "
        "add --checkpointing_interval=10000."
    ]
