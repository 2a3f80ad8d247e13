"""Looks through a file for the hour that repeats when clocks go back."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.batches import Batch, Ints, as_text, column_of
from mtcsc.pipelines._io.read.column_mapping import with_columns
from mtcsc.pipelines._io.read.conversion import Conversion
from mtcsc.pipelines._io.read.datetimes.daylight_saving import (
    days_clocks_go_back,
    find_repeated_hour,
    second_pass,
)
from mtcsc.pipelines._io.read.datetimes.patterns import DAY
from mtcsc.pipelines._io.read.inference.missing_key import series_numbers


def lines_in_second_pass(batches: Iterable[Batch], conversion: Conversion, source: str) -> Ints:
    """The lines whose local time comes for the second time. With no zone, refuses any."""
    lines, local, series = _rows_on_days_of_change(batches, conversion)
    if not len(lines):
        return lines
    if zone := conversion.time.zone:
        return lines[second_pass(local, series, zone)]
    if (row := find_repeated_hour(local, series)) is not None:
        moment = np.datetime64(int(local[row]), "ns").astype("datetime64[s]")
        raise InputError(
            f"At {source}, line {lines[row]}, the time steps back an hour to {moment}, as local "
            "time does when clocks go back. Name the `time_zone`, such as Europe/Berlin or "
            "America/New_York, or UTC to take the times as they are."
        )
    return lines[:0]


def _rows_on_days_of_change(
    batches: Iterable[Batch], conversion: Conversion
) -> tuple[Ints, Ints, Ints]:
    """The line, local time and series of each such row, from the file's oldest end."""
    time, key = conversion.time, conversion.options.key
    parts = []
    for batch in batches:
        table = with_columns(batch.table, conversion.schema.names)
        spelled = time.spell(time.cells(table))
        local, readable = time.local(spelled)
        readable &= ~spelled.has_offset
        days = days_clocks_go_back(np.unique(local[readable] // DAY).tolist(), time.zone)
        rows = np.flatnonzero(readable & np.isin(local // DAY, days))
        keys = {f"key {name}": as_text(column_of(table, name).take(rows)) for name in key}
        parts.append(pa.table({"line": batch.lines[rows], "local": local[rows], **keys}))
    if not parts:
        return np.arange(0), np.arange(0), np.arange(0)
    found = pa.concat_tables(parts)
    lines, local = found["line"].to_numpy(), found["local"].to_numpy()
    series = series_numbers(found, found.column_names[2:])
    direction = np.sign(np.diff(local[np.argsort(series, kind="stable")])).sum()
    step = -1 if direction < 0 else 1
    return lines[::step], local[::step], series[::step]
