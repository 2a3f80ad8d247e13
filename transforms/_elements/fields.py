"""Reads the times and values of Python rows, whose fields may differ in type from row to row."""

from __future__ import annotations

import decimal
import math
import numbers
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from apache_beam.utils.timestamp import Timestamp

from mtcsc._table.times import Times, holds_times, read_times


def is_absent(value: Any) -> bool:
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def times_of(fields: Sequence[Any], unit: str) -> Times:
    """Returns the fields as nanoseconds, and a mask of those that hold a usable time."""
    if len(set(map(type, fields))) == 1:
        return _times_of_one_type(fields, unit)
    positions = defaultdict(list)
    for position, field in enumerate(fields):
        positions[type(field)].append(position)
    times, usable = _unusable(len(fields))
    for group in positions.values():
        times[group], usable[group] = _times_of_one_type([fields[i] for i in group], unit)
    return times, usable


def _times_of_one_type(fields: Sequence[Any], unit: str) -> Times:
    try:
        array = _time_array(fields)
        return read_times(array, unit) if holds_times(array.type) else _unusable(len(fields))
    except (pa.ArrowException, OverflowError, ValueError, TypeError):
        if len(fields) == 1:
            return _unusable(1)
    # Halving finds the few fields that spoil the conversion of the rest.
    half = len(fields) // 2
    first, second = _times_of_one_type(fields[:half], unit), _times_of_one_type(fields[half:], unit)
    return np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]])


def _unusable(count: int) -> Times:
    return np.zeros(count, np.int64), np.zeros(count, bool)


def _time_array(fields: Sequence[Any]) -> pa.Array:
    if isinstance(fields[0], Timestamp):
        return pa.array([field.nanos for field in fields], pa.timestamp("ns"))
    if hasattr(fields[0], "nanosecond"):  # Arrow would cut a pandas timestamp to microseconds.
        return pa.array(fields, pa.timestamp("ns"), from_pandas=True)
    if isinstance(fields[0], np.datetime64):
        return pa.array(np.array(fields))
    return pa.array(fields)


def numbers_of(fields: Sequence[Any]) -> tuple[pa.Array, list[int]]:
    """Returns the fields as doubles, and the positions of those neither a number nor empty."""
    if set(map(type, fields)) <= {float, type(None)}:
        return pa.array(fields, pa.float64()), []
    doubles, unusable = [], []
    for position, field in enumerate(fields):
        try:
            doubles.append(_number(field))
        except (ValueError, OverflowError):
            doubles.append(None)
            unusable.append(position)
    return pa.array(doubles, pa.float64()), unusable


def _number(field: Any) -> float | None:
    if isinstance(field, int) and abs(field) > 2**53:  # A double would round it.
        raise OverflowError(field)
    if type(field) in (float, int):
        return float(field)
    if isinstance(field, str) and "_" not in field:  # Python alone reads 1_0 as ten.
        return float(field) if field.strip() else None
    if isinstance(field, numbers.Real | decimal.Decimal) and not isinstance(field, bool):
        return float(field)
    if field is None:
        return None
    raise ValueError(field)
