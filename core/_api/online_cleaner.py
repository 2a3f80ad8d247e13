"""`mtcsc.OnlineCleaner`: an `IncrementalCleaner`, with the rows that it has yet to decide."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import Unpack

from mtcsc._api.arrays import Result, array_options, array_times, as_result, as_series, column_order
from mtcsc._engine.incremental import END, IncrementalCleaner
from mtcsc._engine.saving import Reader, seal, unseal
from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._options.signatures import takes_options
from mtcsc._options.table import FOR_EACH_COLUMN, OnlineKeywords
from mtcsc._status import Status
from mtcsc._table.decisions import Decisions
from mtcsc._table.ordering import by_values, series_order

_MAGIC = b"MTCO"


class _Rows(NamedTuple):
    given_times: NDArray[Any]
    times: NDArray[np.int64]
    values: NDArray[np.float64]

    def at(self, rows: Any) -> _Rows:
        return _Rows(self.given_times[rows], self.times[rows], self.values[rows])


@takes_options(OnlineKeywords, method="adaptive")
class OnlineCleaner:
    """Cleans one live series without Beam, with the same bits as `mtcsc.repair`.

    Every row comes back once. It is decided when two later times are more than `window` plus
    `allowed_lateness` ahead of it, or by `flush`. A row with no usable time, or one no later than
    a row already decided, comes back at once as `rejected`, ahead of the others.

    It needs a `window`. Options name columns by position, as for `mtcsc.repair`. With
    `values`, other columns pass through, and may have a `valid_range`.

    >>> cleaner = OnlineCleaner(window=2, max_speed=2)
    >>> cleaner.push([0, 1, 2, 3, 4, 5], [0, 90, 2, 3, 4, 5]).values.tolist()
    [0.0, 1.0]
    >>> OnlineCleaner.from_bytes(cleaner.to_bytes()).flush().times.tolist()
    [2, 3, 4, 5]
    """

    def __init__(self, **options: Unpack[OnlineKeywords]) -> None:
        given = dict(options)
        self._options = array_options("adaptive", given, None)
        self._options.require_streamable()
        self._options.refuse_time_zone()
        # What is given for each column can be checked only once the first row shows the columns.
        for_columns = {n: given[n] for n in FOR_EACH_COLUMN if given.get(n) is not None}
        if "stuck" in for_columns:  # JSON has no durations.
            for_columns["stuck"] = Options.parse(stuck=given["stuck"]).as_kwargs().get("stuck")
        self._given = self._options.as_kwargs() | json.loads(
            json.dumps(for_columns, default=_plain)
        )
        self._cleaner: IncrementalCleaner | None = None
        self._row_shape: tuple[int, ...] = ()
        self._waiting = _Rows(np.empty(0), np.empty(0, np.int64), np.empty((0, 1)))
        self._newest: int | None = None

    def push(self, times: ArrayLike, values: ArrayLike) -> Result:
        """Takes one row or many, and returns the rows that are now decided, in time order."""
        if np.ndim(times) == 0:
            times, values = np.asarray(times)[None], np.asanyarray(values)[None]
        times, values = as_series(times, values)
        if not len(times):
            return self._release(self._waiting.at(slice(0)), -END)
        rows, usable = self._read(times, values)
        assert self._cleaner is not None
        if self._cleaner.decided_until is not None:
            usable &= rows.times > self._cleaner.decided_until
        joined = _Rows(*map(np.concatenate, zip(self._waiting, rows.at(usable), strict=True)))
        order = series_order(None, joined.times, by_values(joined.values))
        self._waiting = joined if order is None else joined.at(order)
        return self._release(rows.at(~usable), self._horizon(rows.times[usable]))

    def flush(self) -> Result:
        """Decides every waiting row, as at the end of a series or in a silence. More may follow."""
        return self._release(self._waiting.at(slice(0)), END)

    def to_bytes(self) -> bytes:
        """Returns the whole state, options and waiting rows included. Later releases read it."""
        state = self._cleaner.to_bytes() if self._cleaner else b""
        header = {
            "options": self._given,
            "row_shape": self._row_shape,
            "time_type": self._waiting.given_times.dtype.str,
            "waiting": len(self._waiting.times),
            "newest": self._newest,
            "machine": len(state),  # This key is part of the format.
        }
        text = json.dumps(header).encode()
        parts = [len(text).to_bytes(4, "little"), text, state]
        return seal(_MAGIC, b"".join([*parts, *(array.tobytes() for array in self._waiting)]))

    @classmethod
    def from_bytes(cls, data: bytes) -> OnlineCleaner:
        """Restores a cleaner from what `to_bytes` returned. Raises StateError for other bytes."""
        reader = Reader(unseal(_MAGIC, data))
        header = json.loads(reader.take(int.from_bytes(reader.take(4), "little")))
        cleaner = cls(**header["options"])
        if header["machine"]:
            width = cleaner._start(tuple(header["row_shape"]), np.dtype(header["time_type"]))
            cleaner._cleaner = IncrementalCleaner.from_bytes(
                reader.take(header["machine"]), cleaner._options
            )
            count = header["waiting"]
            cleaner._newest = header["newest"]
            cleaner._waiting = _Rows(
                reader.array(header["time_type"], count),
                reader.array("<i8", count),
                reader.array("<f8", count * width).reshape(count, width),
            )
        return cleaner

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        return type(self).from_bytes, (self.to_bytes(),)

    def _start(self, row_shape: tuple[int, ...], time_type: np.dtype[Any]) -> int:
        width = row_shape[0] if row_shape else 1
        self._options = array_options("adaptive", self._given, width)
        self._cleaner = IncrementalCleaner(self._options, len(self._options.values))
        self._row_shape = row_shape
        self._waiting = _Rows(np.empty(0, time_type), self._waiting.times, np.empty((0, width)))
        return width

    def _read(
        self, given: NDArray[Any], values: NDArray[np.float64]
    ) -> tuple[_Rows, NDArray[np.bool_]]:
        times, usable = array_times(given, self._options.time_unit)
        given = self._storable(given, times, usable)
        if self._cleaner is None:
            self._start(values.shape[1:], given.dtype)
        values, waiting = values.reshape(len(values), -1), self._waiting
        if values.shape[1] != waiting.values.shape[1]:
            raise InputError(
                f"These rows have {values.shape[1]} columns, and earlier ones had "
                f"{waiting.values.shape[1]}. Give `values` the same columns in every call."
            )
        if not len(waiting.times) and self._newest is None:  # No usable time has come yet.
            self._waiting = waiting._replace(given_times=given[:0])
        elif (given.dtype.kind == "M") != (waiting.given_times.dtype.kind == "M"):
            raise InputError("`times` must be timestamps in every call, or numbers in every call.")
        return _Rows(given, times, values[:, column_order(self._options, values.shape[1])]), usable

    def _storable(
        self, given: NDArray[Any], times: NDArray[np.int64], usable: NDArray[np.bool_]
    ) -> NDArray[Any]:
        """Returns times that are objects or text as `datetime64`, or as floats if numbers."""
        if given.dtype.kind in "iufmM":
            return given
        if not usable.any():
            has_dates = self._waiting.given_times.dtype.kind == "M"
            return np.full(len(given), np.datetime64("NaT", "ns") if has_dates else np.nan)
        try:
            return given.astype(np.float64)
        except (TypeError, ValueError):
            return np.where(usable, times.view("M8[ns]"), np.datetime64("NaT"))

    def _horizon(self, times: NDArray[np.int64]) -> int:
        """Returns the time up to which no more rows are expected.

        It follows the second latest of recent times, so that one wrong date releases nothing.
        """
        if not len(times):
            return -END
        recent = np.unique(times if self._newest is None else np.append(times, self._newest))
        self._newest = int(times.max())
        return int(recent[-2]) - self._options.allowed_lateness_ns - 1 if len(recent) > 1 else -END

    def _release(self, rejected: _Rows, horizon: int) -> Result:
        waiting = self._waiting
        decided = Decisions.untouched(waiting.values[:0], 1, Status.KEPT)
        if self._cleaner is not None:
            decided = self._cleaner.step(waiting.times, waiting.values, horizon)
        self._waiting = waiting.at(slice(len(decided), None))
        rows = waiting.at(slice(len(decided)))
        if count := len(rejected.times):
            rows = _Rows(*map(np.concatenate, zip(rejected, rows, strict=True)))
            decided = decided.placed(np.arange(count, len(rows.times)), rows.values)
        options = self._options if self._cleaner else Options(explain=self._options.explain)
        return as_result(rows.given_times, rows.values, decided, self._row_shape, options)


def _plain(value: Any) -> Any:
    """Converts NumPy's and pandas' containers and numbers to what JSON can hold."""
    return value.to_dict() if hasattr(value, "to_dict") else np.asarray(value, float).tolist()
