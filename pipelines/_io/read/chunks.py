"""What reading yields: rows ready to clean, and the rows that could not be read."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.batches import Unreadable

ORIGINAL_TIME_PREFIX = "mtcsc_spelled_"
"""With the time column's name, the column that keeps each time as it was written.

A stream's stored state holds rows with this column, so the name must not change.
"""

REJECTED_SCHEMA = pa.schema(
    {
        "mtcsc_source": pa.string(),
        "mtcsc_line": pa.int64(),
        "mtcsc_reason": pa.string(),
        "mtcsc_text": pa.string(),
    }
)

# The options that a reason may name. Reasons reach users of the command line, who know flags.
_OPTION_NAME = re.compile(r"`(time_zone|time_format|scan_all)`")
_Tabular = TypeVar("_Tabular", pa.Table, pa.Schema)


class Chunk(NamedTuple):
    """The converted rows of a batch, and its rejected rows in `REJECTED_SCHEMA`."""

    rows: pa.Table
    rejected: pa.Table


def rejected_table(source: str, rows: Sequence[Unreadable]) -> pa.Table:
    """Returns a file's rejected rows as a table, in order of line."""
    ordered = sorted(rows)
    flags = {reason: _OPTION_NAME.sub(_as_flag, reason) for reason in {row.reason for row in rows}}
    columns = [
        [source] * len(ordered),
        [row.line for row in ordered],
        [flags[row.reason] for row in ordered],
        [row.text for row in ordered],
    ]
    return pa.table(columns, schema=REJECTED_SCHEMA)


def _as_flag(option: re.Match[str]) -> str:
    return "--" + option[1].replace("_", "-")


def check_most_were_read(read: int, rejected: int, example: str = "") -> None:
    """Raises InputError if more rows were rejected than read."""
    if rejected > read:
        raise InputError(
            f"Most rows cannot be read: {rejected:,} of {read + rejected:,}. {example}".strip()
        )


def restore_original_times(cleaned: _Tabular) -> _Tabular:
    """Replaces the parsed times by the input's own text. Do this last, after any sorting."""
    if isinstance(cleaned, pa.Schema):
        return restore_original_times(cleaned.empty_table()).schema
    for name in cleaned.column_names:
        if name.startswith(ORIGINAL_TIME_PREFIX):
            time = name.removeprefix(ORIGINAL_TIME_PREFIX)
            position = cleaned.schema.get_field_index(time)
            return cleaned.set_column(position, time, cleaned[name]).drop_columns([name])
    return cleaned
