"""`mtcsc.repair`, and the reading of one series given as arrays."""

from __future__ import annotations

import dataclasses
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray
from typing_extensions import Unpack

from mtcsc._api.scale_warning import series_warning
from mtcsc._api.status_array import StatusArray
from mtcsc._engine.batch import clean_series
from mtcsc._errors import InputError, OptionError
from mtcsc._inference.datetimes.local_times import local_objects, to_utc
from mtcsc._options import Options
from mtcsc._options.signatures import takes_options
from mtcsc._options.table import ArrayKeywords
from mtcsc._options.units import TIME_UNIT_NS
from mtcsc._table.decisions import Decisions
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
    """

    times: NDArray[Any]
    values: NDArray[np.float64]
    status: NDArray[np.uint8]
    max_speed: NDArray[np.float64]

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
            by position, so `lat=0, lon=1` says that they hold degrees.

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
    columns = column_order(checked)
    decisions = _decide(nanoseconds, usable, rows[:, columns], checked)
    cleaned = decisions.values[:, columns].reshape(given_values.shape)
    return Result(given_times, cleaned, decisions.status, decisions.max_speed)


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
    for name in ("key", "time", "values"):
        if given.get(name) is not None:
            raise OptionError(f"`{name}` names a table's column. Use mtcsc.clean for tables.")
    if given.get("lat") is None and given.get("lon") is None:
        return Options.parse(default_method, **given | {"values": list(range(width or 0))})
    options = Options.parse(default_method, **given)
    if sorted(options.values) != ["0", "1"] or width not in (None, 2):
        raise OptionError(
            "With arrays, `lat` and `lon` are positions in two columns of `values`: lat=0, lon=1."
        )
    return options


def column_order(options: Options) -> slice:
    """Returns the slice that puts latitude first. Applied twice, it restores the order."""
    return slice(None, None, -1 if options.values == ("1", "0") else 1)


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
    decisions = clean_series(times, ordered, bounds, options)
    if warning := series_warning(ordered, bounds, options):
        warnings.warn(warning, stacklevel=3)
    return decisions if rows is None else decisions.placed(rows, values)
