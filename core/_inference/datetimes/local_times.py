"""Applies `time_zone` to times that are already nanoseconds, as those of frames and elements."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._inference.arrays import Ints, Mask, as_mask, as_text, holds_text
from mtcsc._inference.datetimes.daylight_saving import days_clocks_go_back, zone_offsets
from mtcsc._inference.datetimes.parser import MAX_DAYS, TimeKind, TimeParser
from mtcsc._inference.datetimes.patterns import DAY_NS
from mtcsc._inference.datetimes.repeated_hour import find_repeated_lines
from mtcsc._inference.numbered_rows import FrameRows
from mtcsc._options import Options
from mtcsc._table.ordering import series_numbers, take_rows

_LOCAL_TEXT = r"^\s*\d{4}-\d\d-\d\d([T ][\d:.]+)?\s*$"  # ISO 8601 without an offset.


class ZonedTimes(NamedTuple):
    """Nanoseconds in UTC, and the rows that a change of the clocks leaves in doubt."""

    times: Ints
    skipped: Mask
    """In the hour that does not exist."""
    unsure: Mask
    """In the hour that repeats, in a series that is not seen to pass through it twice, in order."""


def local_rows(column: pa.Array | pa.ChunkedArray) -> Mask:
    """Returns which cells are timestamps with no zone, or text with no offset."""
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if holds_text(kind):
        return as_mask(pc.match_substring_regex(as_text(column), _LOCAL_TEXT))
    return np.full(len(column), pa.types.is_timestamp(kind) and not kind.tz)


def local_objects(times: Sequence[object]) -> Mask:
    """Returns which Python values are timestamps with no zone, or text with no offset."""

    def is_local(time: object) -> bool:
        if isinstance(time, str):
            return bool(re.match(_LOCAL_TEXT, time))
        return time.tzinfo is None if isinstance(time, dt.datetime) else type(time) is np.datetime64

    return np.fromiter(map(is_local, times), np.bool_, len(times))


def to_utc(times: Ints, is_local: Mask, keys: pa.Table, zone: str) -> ZonedTimes:
    """Converts the local times. The order of a series' rows tells a repeated hour apart.

    `keys` has the columns that name each row's series, if any.
    """
    is_local = is_local & (np.abs(times) < MAX_DAYS * DAY_NS)
    before, after = (offset * is_local for offset in zone_offsets(times * is_local, zone))
    is_second = np.zeros(len(times), np.bool_)
    is_second[second_occurrences(times, is_local, keys, zone)] = True
    utc = times - np.where(is_second, after, before)
    unsure = before > after
    if is_second.any():
        rows = np.flatnonzero(unsure)
        nights = _nights(times[rows], _key_columns(keys, rows))
        unsure[rows] = ~_pass_twice_in_order(nights, utc[rows], is_second[rows])
    return ZonedTimes(utc, before < after, unsure)


def second_occurrences(times: Ints, is_local: Mask, keys: pa.Table, zone: str | None) -> Ints:
    """Returns the rows in a repeated hour's second occurrence. With no zone, refuses any."""
    if not is_local.any():
        return np.arange(0)
    days = times // DAY_NS
    first = days.min()
    present = np.flatnonzero(np.bincount(days - first)) + first
    changes = days_clocks_go_back(present[np.abs(present) < MAX_DAYS].tolist(), zone)
    if not changes:
        return np.arange(0)
    rows = np.flatnonzero(is_local & np.isin(days, changes))
    key = _key_columns(keys, rows)
    table = pa.table({"time": pa.array(times[rows], pa.timestamp("ns")), **key})
    parser = TimeParser(TimeKind.TEXT, "time", zone=zone)
    return find_repeated_lines([FrameRows(table, rows)], parser, list(key), "")


def _key_columns(keys: pa.Table, rows: Ints) -> dict[str, pa.ChunkedArray]:
    columns = take_rows(keys, rows).columns if keys.num_columns else []
    return {f"key {number}": column for number, column in enumerate(columns)}


def _nights(local: Ints, key: dict[str, pa.ChunkedArray]) -> Ints:
    """Numbers each pair of a series and a day."""
    table = pa.table({"day": local // DAY_NS, **key})
    nights = series_numbers(table, Options(key=tuple(table.column_names)))
    assert nights is not None
    return nights


def _pass_twice_in_order(nights: Ints, utc: Ints, is_second: Mask) -> Mask:
    order = np.argsort(nights, kind="stable")
    steps = np.diff(utc[order]) * (np.diff(nights[order]) == 0)
    count = nights.max() + 1
    rises, falls = (
        np.bincount(nights[order][1:], way, count) > 0 for way in (steps > 0, steps < 0)
    )
    is_settled: Mask = (np.bincount(nights, is_second, count) > 0) & ~(rises & falls)
    return is_settled[nights]
