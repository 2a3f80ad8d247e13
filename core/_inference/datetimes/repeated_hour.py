"""Looks through a file or a frame for the hour that repeats when clocks go back."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._inference.arrays import Ints, as_text, column_of, dictionary_codes, with_columns
from mtcsc._inference.datetimes.daylight_saving import (
    days_clocks_go_back,
    find_repeated_hour,
    repeated_rows,
)
from mtcsc._inference.datetimes.parser import TimeParser
from mtcsc._inference.datetimes.patterns import DAY_NS
from mtcsc._inference.numbered_rows import NumberedRows, describe_place


def find_repeated_lines(
    batches: Iterable[NumberedRows], time: TimeParser, key: Sequence[str], source: str
) -> Ints:
    """Returns the lines in a repeated hour's second occurrence. With no zone, refuses any."""
    lines, local, series = _rows_on_days_of_change(batches, time, key)
    if not len(lines):
        return lines
    if time.zone:
        return lines[repeated_rows(local, series, time.zone)]
    if (row := find_repeated_hour(local, series)) is not None:
        moment = np.datetime64(int(local[row]), "ns").astype("datetime64[s]")
        raise InputError(
            f"At {describe_place(source, lines[row])}, the time steps back an hour to {moment}, "
            "as local time does when clocks go back. Name the `time_zone`, such as Europe/Berlin "
            "or America/New_York, or UTC to take the times as they are."
        )
    return lines[:0]


def _rows_on_days_of_change(
    batches: Iterable[NumberedRows], time: TimeParser, key: Sequence[str]
) -> tuple[Ints, Ints, Ints]:
    """Returns the line, local time and series of rows on days when clocks go back, oldest first."""
    tables = []
    for batch in batches:
        table = with_columns(batch.table, dict.fromkeys([*time.leading, time.column, *key]))
        parts = time.split(time.cells(table))
        local, readable = time.local(parts)
        readable &= ~parts.has_offset
        days = days_clocks_go_back(np.unique(local[readable] // DAY_NS).tolist(), time.zone)
        rows = np.flatnonzero(readable & np.isin(local // DAY_NS, days))
        keys = {f"key {name}": as_text(column_of(table, name).take(rows)) for name in key}
        tables.append(pa.table({"line": batch.lines[rows], "local": local[rows], **keys}))
    if not tables:
        return np.arange(0), np.arange(0), np.arange(0)
    found = pa.concat_tables(tables)
    lines, local = found["line"].to_numpy(), found["local"].to_numpy()
    codes = [dictionary_codes(column_of(found, name)) for name in found.column_names[2:]]
    keyed = np.column_stack(codes or [np.zeros_like(lines)])
    series = np.unique(keyed, axis=0, return_inverse=True)[1].ravel()
    direction = np.sign(np.diff(local[np.argsort(series, kind="stable")])).sum()
    step = -1 if direction < 0 else 1
    return lines[::step], local[::step], series[::step]
