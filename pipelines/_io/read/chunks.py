"""What reading yields: rows ready to clean, and the rows that could not be read."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.batches import Unreadable

SPELLED_TIME_PREFIX = "mtcsc_spelled_"
"""With the time column's name, the column that carries each time as it was written."""

REJECTED_SCHEMA = pa.schema(
    {
        "mtcsc_source": pa.string(),
        "mtcsc_line": pa.int64(),
        "mtcsc_reason": pa.string(),
        "mtcsc_text": pa.string(),
    }
)

_Tabular = TypeVar("_Tabular", pa.Table, pa.Schema)


class Chunk(NamedTuple):
    rows: pa.Table
    rejected: pa.Table


def rejected_table(source: str, rows: Sequence[Unreadable]) -> pa.Table:
    """Reasons are read by the command line's users, so options are spelled as flags."""
    ordered = sorted(rows)
    flags = {
        reason: re.sub(
            r"`(time_zone|time_format|scan_all)`", lambda m: "--" + m[1].replace("_", "-"), reason
        )
        for reason in {row.reason for row in ordered}
    }
    columns = [
        [source] * len(ordered),
        [row.line for row in ordered],
        [flags[row.reason] for row in ordered],
        [row.text for row in ordered],
    ]
    return pa.table(columns, schema=REJECTED_SCHEMA)


def check_most_were_read(read: int, rejected: int, example: str = "") -> None:
    if rejected > read:
        raise InputError(
            f"Most rows cannot be read: {rejected:,} of {read + rejected:,}. {example}".strip()
        )


def restore_original_times(cleaned: _Tabular) -> _Tabular:
    """Puts the times back as the input spelled them. Do this last, after any sorting."""
    if isinstance(cleaned, pa.Schema):
        return restore_original_times(cleaned.empty_table()).schema
    for name in cleaned.column_names:
        if name.startswith(SPELLED_TIME_PREFIX):
            time = name.removeprefix(SPELLED_TIME_PREFIX)
            position = cleaned.schema.get_field_index(time)
            return cleaned.set_column(position, time, cleaned[name]).drop_columns([name])
    return cleaned
