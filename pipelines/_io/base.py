"""The contracts that every source and sink meets, and what they share.

Rows travel as Arrow tables, or one by one as dicts, and a sink takes both. So do rejected rows,
which have exactly the columns in REJECTED_FIELDS, whatever refused them.
"""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, ClassVar, Protocol

import apache_beam as beam
import pyarrow as pa

from mtcsc._inference.positions import restore_position
from mtcsc._options import Options
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.read.chunks import restore_original_times
from mtcsc.pipelines._io.write.staging_folder import StagingFolder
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

        A sink that can refuse single rows returns their rejected records. Any other failure must
        fail the bundle.
        """


class StagedSink(abc.ABC):
    """The output of a bounded job, which changes only once every worker has staged its rows."""

    can_be_put_back: ClassVar[bool] = True

    @property
    @abc.abstractmethod
    def staging(self) -> StagingFolder: ...

    def screen(self, rows: beam.PCollection) -> tuple[beam.PCollection, beam.PCollection | None]:
        """Returns the rows that this output can hold, and the rejected records of any others."""
        return rows, None

    @abc.abstractmethod
    def write_part(self, tables: Sequence[pa.Table]) -> str:
        """Writes rows to a new file in `staging`, and returns its path."""

    @abc.abstractmethod
    def assemble(self, parts: Sequence[str]) -> Sequence[str]:
        """Returns the staged files to publish."""

    @abc.abstractmethod
    def publishing(self, staged: Sequence[str]) -> AbstractContextManager[None]:
        """Publishes the files, and if it can, puts the earlier result back when the block fails.

        The result is the same if this runs again, with these files or those of a restarted job.
        """

    def clean_up(self) -> None:
        """Removes what is no longer needed once every output has been published."""
        self.staging.delete()


def rejected_record(
    reason: str, row: str | None, source: str | None = None, line: int | None = None
) -> dict[str, Any]:
    """Returns a rejected row's record. `row` is its text as read, or its columns as JSON."""
    return dict(zip(REJECTED_FIELDS, (source, line, reason, row), strict=True))


def in_input_form(table: pa.Table) -> pa.Table:
    """Returns cleaned rows with their times and position as the input had them."""
    return restore_position(restore_original_times(table))


def shortened(record: Mapping[str, Any], most_bytes: int) -> dict[str, Any] | None:
    """Returns a rejected record cut to fit in a sink's limit, or None for any other row."""
    if record.keys() != set(REJECTED_FIELDS):
        return None
    # Three texts, whose characters take up to twelve bytes each in JSON.
    most = most_bytes // 40
    return {
        name: f"{value[:most]}... (cut)" if isinstance(value, str) and len(value) > most else value
        for name, value in record.items()
    }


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
