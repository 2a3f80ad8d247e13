"""The protocols that every source and sink meets, and what they share.

Rows travel as Arrow tables, or one by one as dicts, and a sink takes both. So do rejected rows,
which have exactly the columns in REJECTED_FIELDS, whatever refused them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import apache_beam as beam
import pyarrow as pa

from mtcsc._options import Options
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._runner_kind import RunnerKind

REJECTED_FIELDS = ("mtcsc_source", "mtcsc_line", "mtcsc_reason", "mtcsc_text")
REJECTED_TAG = "rejected"


class Source(Protocol):
    """Input that has been checked as far as it can be before the job starts."""

    @property
    def options(self) -> Options:
        """The options to clean with, including any columns found by their names."""

    @property
    def schema(self) -> pa.Schema | None:
        """The schema of the rows, or None where only the rows can tell."""

    @property
    def bounded(self) -> bool:
        """Whether the input ends."""

    @property
    def notes(self) -> Sequence[str]:
        """What was chosen on the user's behalf, a sentence each."""

    def read(self, pipeline: beam.Pipeline) -> tuple[beam.PCollection, beam.PCollection]:
        """Adds the steps that read. Returns the rows, and the records of the unreadable."""


class Sink(Protocol):
    """Output that has been checked as far as it can be before the job starts."""

    def write(self, rows: beam.PCollection, label: str) -> beam.PCollection | None:
        """Adds the steps that write `rows`, all under `label`.

        A sink that can refuse single rows returns their rejected records.
        """


def rejected_record(
    reason: str, row: str | None, source: str | None = None, line: int | None = None
) -> dict[str, Any]:
    """Returns a rejected row's record. `row` is its text as read, or its columns as JSON."""
    return dict(zip(REJECTED_FIELDS, (source, line, reason, row), strict=True))


def rejected_schema() -> pa.Schema:
    types = (pa.string(), pa.int64(), pa.string(), pa.string())
    return pa.schema(zip(REJECTED_FIELDS, types, strict=True))


def checkpoint_notes(config: JobConfig) -> list[str]:
    """Returns a note for a live source on Flink, if the job would take no checkpoints."""
    given = config.beam_options().get_all_options(retain_unknown_options=True)
    if config.runner_kind() is not RunnerKind.FLINK or given.get("checkpointing_interval"):
        return []
    return [
        "Flink takes no checkpoints, so a failure will lose the job's state: "
        "add --checkpointing_interval=10000."
    ]
