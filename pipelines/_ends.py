"""What a job needs of the two ends of its pipeline: a source and a sink.

Rows travel as Arrow tables, or one by one as dicts, and a sink takes both. So do rejected rows,
which have exactly the columns in REJECTED_FIELDS, whatever refused them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import apache_beam as beam
    import pyarrow as pa

    from mtcsc._options import Options

REJECTED_FIELDS = ("mtcsc_source", "mtcsc_line", "mtcsc_reason", "mtcsc_text")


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
        """The rows, and the rejected records of those that could not be read."""


class Sink(Protocol):
    """Output that has been checked as far as it can be before the job starts."""

    def write(self, rows: beam.PCollection, label: str) -> beam.PCollection | None:
        """Adds the steps that write `rows`, all under `label`.

        A sink that can refuse single rows returns their rejected records.
        """


def rejected_record(
    reason: str, row: str | None, source: str | None = None, line: int | None = None
) -> dict[str, Any]:
    """A rejected row: `row` is its text as it was read, or else its columns as JSON."""
    return dict(zip(REJECTED_FIELDS, (source, line, reason, row), strict=True))


def rejected_schema() -> pa.Schema:
    import pyarrow as pa

    types = (pa.string(), pa.int64(), pa.string(), pa.string())
    return pa.schema(zip(REJECTED_FIELDS, types, strict=True))
