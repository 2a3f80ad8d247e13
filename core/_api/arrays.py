"""`mtcsc.repair`, and the reading of one series given as arrays."""

from __future__ import annotations

import dataclasses
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray
from typing_extensions import Unpack

from mtcsc._api.advice import advice_on
from mtcsc._api.scale_warning import series_warning
from mtcsc._api.status_array import StatusArray
from mtcsc._engine.cleaner import Cleaner
from mtcsc._errors import InputError, OptionError
from mtcsc._inference.datetimes.local_times import local_objects, to_utc
from mtcsc._options import OPTIONS, Options
from mtcsc._options.parsers import is_left_out, parse_list
from mtcsc._options.signatures import takes_options
from mtcsc._options.table import FOR_EACH_COLUMN, ArrayKeywords
from mtcsc._options.units import TIME_UNIT_NS
from mtcsc._table.decisions import CAUSE_LABELS, Decisions, explained
from mtcsc._table.ordering import by_values, series_order
from mtcsc._table.times import (
    Times,
    holds_times,
    numbers_as_times,
    read_times,
    refuse_if_none_usable,
)


@dataclasses.dataclass(frozen=True, eq=False)
class Result:
    """NumPy arrays with one entry for each row.

    Attributes:
        times: The times, as given.
        values: The cleaned values as float64, shaped as given.
        status: Codes of `mtcsc.Status`, which can also be compared with its labels.
        max_speed: The limit in force, per second; NaN where there is none.
        cause: With `explain`, the word that says why a row is not kept, or None.
    """

    times: NDArray[Any]
    values: NDArray[np.float64]
    status: NDArray[np.uint8]
    max_speed: NDArray[np.float64]
    cause: NDArray[np.object_] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "status", np.asarray(self.status).view(StatusArray))

    def __len__(self) -> int:
        return len(self.status)


@takes_options(ArrayKeywords, method="global")
def repair(times: ArrayLike, values: ArrayLike, **options: Unpack[ArrayKeywords]) -> Result:
    """Cleans one series. Rows may come in any order, and the result keeps that order.

    Args:
        times: Seconds (or numbers in `time_unit`), or `datetime64`.
        values: Shaped `(n,)` or `(n, D)`. The columns are cleaned together. Options name them
            by position, so `lat=0, lon=1` says that they hold degrees. Any other
            columns beside those are each cleaned alone.

    Raises:
        OptionError: An option is wrong. The message says what to do.
        InputError: An array cannot be used.

    >>> result = repair([0, 1, 2, 3, 4], [0.0, 1.0, 90.0, 3.0, 4.0], max_speed=2)
    >>> result.values.tolist(), result.status.tolist()
    ([0.0, 1.0, 2.0, 3.0, 4.0], [0, 0, 1, 0, 0])
    """
    given_times, given_values = as_series(times, values)
    rows = given_values[:, None] if given_values.ndim == 1 else given_values
    checked = array_options("global", dict(options), rows.shape[1])
    nanoseconds, usable = array_times(given_times, checked.time_unit)
    if not usable.any() and len(usable):
        example = pa.array(given_times[:1], from_pandas=True)[0].as_py()
        refuse_if_none_usable(usable, example, "`times`")
    if checked.time_zone and given_times.dtype.kind not in "iufm":
        is_local = usable & _local_rows(given_times)
        nanoseconds, skipped, _ = to_utc(nanoseconds, is_local, pa.table({}), checked.time_zone)
        usable &= ~skipped
    ordered = rows[:, column_order(checked, rows.shape[1])]
    decisions = _decide(nanoseconds, usable, ordered, checked)
    return as_result(given_times, ordered, decisions, given_values.shape[1:], checked)


def as_result(
    times: NDArray[Any],
    rows: NDArray[np.float64],
    decisions: Decisions,
    row_shape: tuple[int, ...],
    options: Options,
) -> Result:
    """Returns the decisions on rows that are in `column_order`, with the columns as given."""
    values, status, width = decisions.values, decisions.status, rows.shape[1]
    if values.shape[1] < width:
        values = np.hstack([values, rows[:, values.shape[1] :]])
    if isinstance(order := column_order(options, width), list):
        values = values[:, np.argsort(order)]
    labels = np.array(CAUSE_LABELS, object)
    cause = labels[explained(status, decisions.causes)] if options.explain else None
    return Result(times, values.reshape(len(rows), *row_shape), status, decisions.max_speed, cause)


def as_series(times: ArrayLike, values: ArrayLike) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """Returns both as arrays, and refuses any but one time and some numbers for each row."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        if np.asarray(values).dtype.kind not in "biufO":
            raise TypeError(f"they are {np.asarray(values).dtype}")
        times, numbers = np.asarray(times), np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"`values` must be real numbers, with NaN where missing: {error}"
        ) from None
    if times.ndim != 1 or numbers.ndim not in (1, 2) or 0 in numbers.shape[1:]:
        raise InputError(
            f"`times` must be shaped (n,) and `values` (n,) or (n, D), "
            f"not {times.shape} and {numbers.shape}."
        )
    if len(times) != len(numbers):
        raise InputError(
            f"There are {len(times)} `times` and {len(numbers)} rows of `values`. "
            "Give one time for each row."
        )
    return times, numbers


def array_options(default_method: str, given: dict[str, Any], width: int | None) -> Options:
    """Parses options for arrays of `width` columns, which are named by their positions."""
    for name in ("key", "time"):
        if given.get(name) is not None:
            raise OptionError(f"`{name}` names a table's column. Use mtcsc.clean for tables.")
    degrees = [str(given[name]) for name in ("lat", "lon") if given.get(name) is not None]
    if width is not None and is_left_out(given.get("values")):
        given = given | {"values": [n for n in map(str, range(width)) if n not in degrees]}
    elif width is None and is_left_out(given.get("values")):
        # What is given for each column can be checked only once the columns are known.
        given = {**given, **dict.fromkeys(n for n in FOR_EACH_COLUMN if _waits(n, given))}
    for name in degrees:
        _check_position(name, width, "`lat` and `lon` are positions in `values`: lat=0, lon=1")
    options = Options.parse(default_method, **given)
    for name in options.numeric_columns:
        _check_position(name, width, f"options name columns by position, from 0, not as {name!r}")
    return options


def _waits(name: str, given: dict[str, Any]) -> bool:
    """Whether an option, once well formed, depends on what comes beside a position."""
    if given.get("lat") is None or is_left_out(given.get(name)) or name == "scale":
        return False
    if parse := OPTIONS[name].parse:
        return bool(parse(name, given[name]))
    limit = given[name]
    return len(parse_list(limit)) > 1 or hasattr(limit, "items") or "=" in str(limit)


def _check_position(name: str, width: int | None, rule: str) -> None:
    if not (name.isdecimal() and name == str(int(name)) and (width is None or int(name) < width)):
        columns = "" if width is None else f" There are {width} columns."
        raise OptionError(f"With arrays, {rule}.{columns}")


def column_order(options: Options, width: int) -> slice | list[int]:
    """Returns the columns as cleaning takes them: its `numeric_columns` first."""
    first = list(map(int, options.numeric_columns))
    order = first + [column for column in range(width) if column not in first]
    return slice(None) if order == sorted(order) else order


def array_times(times: NDArray[Any], time_unit: str) -> Times:
    if times.dtype.kind in "iuf":
        return numbers_as_times(times, TIME_UNIT_NS[time_unit])
    if times.dtype.kind in "mM" and np.datetime_data(times.dtype)[0] not in TIME_UNIT_NS:
        times = times.astype(f"{times.dtype.kind}8[s]")
    try:
        column = pa.array(times, from_pandas=True)
    except pa.ArrowException as error:
        raise InputError(f"`times` must all be numbers, or all be timestamps: {error}") from None
    if not holds_times(column.type):
        raise InputError(f"`times` must be numbers or timestamps, not {column.type}.")
    if times.dtype.kind == "O" and pa.types.is_timestamp(column.type):
        # Arrow reads objects to the microsecond; those of pandas hold nanoseconds too.
        nanoseconds, usable = read_times(column, time_unit)
        finer = [
            getattr(time, "nanosecond", 0) if ok else 0
            for time, ok in zip(times, usable, strict=True)
        ]
        return nanoseconds + np.array(finer, np.int64), usable
    return read_times(column, time_unit)


def _local_rows(times: NDArray[Any]) -> NDArray[np.bool_]:
    if times.dtype.kind == "M":
        return np.ones(len(times), np.bool_)
    return local_objects(times.tolist())


def _decide(
    times: NDArray[np.int64],
    usable: NDArray[np.bool_],
    values: NDArray[np.float64],
    options: Options,
) -> Decisions:
    rows = None if usable.all() else np.flatnonzero(usable)
    ordered = values
    if rows is not None:
        times, ordered = times[rows], values[rows]
    if (order := series_order(None, times, by_values(ordered))) is not None:
        rows, times, ordered = order if rows is None else rows[order], times[order], ordered[order]
    bounds = np.array([0, len(times)])
    decisions = Cleaner(options).decide(times, ordered, bounds)
    advice = advice_on(times, ordered, decisions, bounds, options)
    for warning in filter(None, [*advice, series_warning(ordered, bounds, options)]):
        warnings.warn(warning, stacklevel=3)
    return decisions if rows is None else decisions.placed(rows, values)
