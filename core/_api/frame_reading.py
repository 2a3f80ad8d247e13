"""Reads from a frame the columns that cleaning needs.

A time that is named is read as the transforms read it. One that is found, or whose text is not
ISO 8601, is read as the command line reads it.
"""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._api.frame_roles import degrees_warnings, frame_roles
from mtcsc._errors import InputError
from mtcsc._inference.arrays import Ints, holds_text
from mtcsc._inference.datetimes.local_times import local_rows, second_occurrences, to_utc
from mtcsc._inference.datetimes.parser import TimeKind
from mtcsc._inference.datetimes.repeated_hour import find_repeated_lines
from mtcsc._inference.datetimes.time_column import TimeInference, initial_parser
from mtcsc._inference.missing_key import check_one_series
from mtcsc._inference.numbered_rows import FrameRows
from mtcsc._inference.positions import Position, with_coordinates
from mtcsc._options import Options
from mtcsc._options.parsers import is_left_out
from mtcsc._options.time_options import TimeOptions
from mtcsc._table.columns import attach, check_names, check_schema
from mtcsc._table.decisions import Decisions
from mtcsc._table.frames import Frame
from mtcsc._table.geometry import box_column
from mtcsc._table.times import read_times, refuse_if_none_usable

_LOG = logging.getLogger("mtcsc")
# As many as the command line looks at to notice several series.
_SAMPLED_ROWS = 20_000


@dataclass
class Reading:
    """The key, the time and the values of every row, with options that name them.

    The times are such that `read_times` gives the true instants.
    """

    table: pa.Table
    options: Options
    leading: tuple[str, ...]
    position: Position | None
    warnings: list[str]

    def changed_columns(self, decisions: Decisions) -> dict[str, pa.ChunkedArray]:
        """Returns the cleaned and the added columns, and any that hold the position otherwise."""
        cleaned = attach(self.table, decisions, self.options)
        moved = self.position.moved(cleaned) if self.position else cleaned
        unchanged = {
            *self.options.key,
            self.options.time,
            *self.leading,
            *self.options.guard_columns,
        }
        return {name: moved[name] for name in moved.column_names if name not in unchanged}


def read_frame(frame: Frame, given: Mapping[str, Any]) -> Reading:
    """Returns what there is to clean, or raises InputError if that would take a guess."""
    roles = frame_roles(frame, given)
    options, position = roles.options, roles.position
    derived = [name for name in options.values if position and name not in frame.names]
    check_names([*frame.names, *derived], options)
    frame.check(options)
    names = dict.fromkeys([*roles.columns, *_position_columns(frame, position)])
    table = with_coordinates(frame.read([name for name in names if name not in derived]), position)
    reading = Reading(table, options, roles.leading, position, degrees_warnings(table, options))
    if roles.leading or (is_left_out(given.get("time")) and not _is_temporal(reading)):
        _parse_times(reading, given)
    else:
        _read_named_times(reading, given)
    check_schema(reading.table.schema, reading.options)
    for _, unreadable in position.unreadable(table).values() if position else ():
        _set_times(reading, pc.if_else(unreadable, None, reading.table[options.time]))
    return reading


def _position_columns(frame: Frame, position: Position | None) -> list[str]:
    if position is None:
        return []
    schema = frame.read(list(dict.fromkeys(frame.names)), np.arange(0)).schema
    boxes = (box_column(schema, name) for name in position.sources)
    return [*position.sources, *filter(None, boxes)]


def forgotten_key_warnings(frame: Frame, reading: Reading) -> list[str]:
    """Returns a warning if the rows, which have no key, look like several series."""
    table, options = reading.table, reading.options
    others = [name for name in dict.fromkeys(frame.names) if name not in table.column_names]
    if not others or len(frame) < 2:
        return []
    rows = _sample(len(frame))
    times, usable = read_times(table[options.time].take(rows), options.time_unit)
    rows = rows[usable]
    sample = frame.read(others, rows).append_column(options.time, pa.array(times[usable]))
    for name in options.values:
        sample = sample.append_column(name, table[name].take(rows))
    try:
        return check_one_series(sample, options, np.zeros(len(rows), np.int64))
    except InputError as error:
        return [str(error).replace("`one_series`", "`key=[]`")]


def _sample(count: int) -> Ints:
    if count <= _SAMPLED_ROWS:
        return np.arange(count)
    return np.unique(np.random.default_rng(0).integers(count, size=_SAMPLED_ROWS))


def _is_temporal(reading: Reading) -> bool:
    return bool(pa.types.is_temporal(reading.table[reading.options.time].type))


def _read_named_times(reading: Reading, given: Mapping[str, Any]) -> None:
    table, options = reading.table, reading.options
    check_schema(table.schema, options)
    cells, keys = table[options.time], table.select(options.key)
    if not (holds_text(cells.type) or pa.types.is_timestamp(cells.type)):
        return
    times, usable = read_times(cells, options.time_unit)
    if holds_text(cells.type) and not usable.any():
        _parse_times(reading, given)
        return
    is_local = usable & local_rows(cells)
    if options.time_zone:
        times, skipped, _ = to_utc(times, is_local, keys, options.time_zone)
        usable &= ~skipped
    else:
        try:
            second_occurrences(times, is_local, keys, None)
        except InputError as error:
            reading.warnings.append(str(error))
    if options.time_zone or holds_text(cells.type):
        _set_times(reading, pa.array(times, pa.timestamp("ns"), mask=~usable))


def _parse_times(reading: Reading, given: Mapping[str, Any]) -> None:
    table, options = reading.table, reading.options
    unit = None if is_left_out(given.get("time_unit")) else options.time_unit
    told = TimeOptions(time_unit=unit, time_zone=options.time_zone)
    rows = FrameRows(table, np.arange(len(table)))
    inference = TimeInference(initial_parser(table, options.time, reading.leading, told), told)
    try:
        inference.add(rows, "")
        parser, notes = inference.decide(table[options.time].type, complete=True)
    except InputError as error:
        if "`time_format`" not in str(error):
            raise
        raise InputError(
            f"{error} Only files have a `time_format`: in a frame, first convert column "
            f"{options.time!r} to timestamps, as pandas.to_datetime does."
        ) from None
    for note in notes:
        _LOG.info(note)
    repeats = np.arange(0)
    try:
        if parser.kind is TimeKind.TEXT:
            repeats = find_repeated_lines([rows], parser, options.key, "")
    except InputError as error:
        reading.warnings.append(str(error))
    cells = parser.cells(table)
    times = parser.read(cells, np.isin(rows.lines, repeats))
    usable = ~np.logical_or.reduce(list(times.errors.values()))
    example = next((str(cell) for cell in cells.drop_null()), None)
    refuse_if_none_usable(usable, example, f"column {options.time!r}")
    reading.options = replace(options, time_unit=parser.unit)
    _set_times(reading, pc.if_else(usable, times.values, None))


def _set_times(reading: Reading, times: pa.Array) -> None:
    name = reading.options.time
    reading.table = reading.table.set_column(
        reading.table.schema.get_field_index(name), name, times
    )
