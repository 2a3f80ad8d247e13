"""Reads cleaned rows into arrays, and measures their speeds and repair distances."""

from __future__ import annotations

import dataclasses

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mtcsc import Status
from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._options.by_column import value_for
from mtcsc._options.units import EARTH_RADIUS, SECOND_NS
from mtcsc._table.columns import LIMIT_COLUMN, ORIGINAL_SUFFIX, STATUS_COLUMN, read_values
from mtcsc._table.ordering import series_numbers
from mtcsc.pipelines._report._axes import Floats, Integers

Mask = NDArray[np.bool_]

METRES_PER_DEGREE = EARTH_RADIUS * np.pi / 180
# Text keeps every digit, so this only has to cover the rounding of distances.
_LIMIT_TOLERANCE = 1.001


@dataclasses.dataclass(frozen=True, eq=False)
class Group:
    """The rows of columns that were cleaned together: all of them, or one signal."""

    options: Options
    cleaned: Floats
    original: Floats
    status: NDArray[np.int8]
    limit: Floats
    blanked: Mask
    """The rows that had a value, and came out with none."""

    @property
    def columns(self) -> tuple[str, ...]:
        return self.options.values

    @property
    def on_globe(self) -> bool:
        return self.options.on_globe

    def rows(self, status: Status) -> Mask:
        return np.asarray(self.status == status)

    def wrong(self) -> Mask:
        """Returns a mask of the rows that were found wrong, whatever became of them."""
        return self.rows(Status.REPAIRED) | self.rows(Status.FLAGGED) | self.blanked

    def kind_of(self, index: int) -> str | None:
        return None if self.on_globe else value_for(self.options.kind, self.columns[index])

    def judged(self) -> Mask:
        """Returns a mask of the `kept`, `repaired`, `jump` and `unverified` rows."""
        return self.status <= Status.UNVERIFIED

    def unwrapped(self) -> tuple[Floats, Floats]:
        """Returns the original and cleaned values, with longitudes unwrapped; NaN if unused."""
        judged = self.judged()
        before = np.where((judged | self.wrong())[:, None], self.original, np.nan)
        after = np.where(judged[:, None], self.cleaned, np.nan)
        if self.on_globe:
            known = np.isfinite(after[:, 1])
            after[known, 1] = np.unwrap(after[known, 1], period=360)
            before[:, 1] -= 360 * np.nan_to_num(np.round((before[:, 1] - after[:, 1]) / 360))
        return before, after

    def moves(self) -> Floats:
        """Returns each row's repair distance, in metres or in the columns' own units."""
        moved = self._distances(self.original, self.cleaned, 1.0)
        return np.where(self.rows(Status.REPAIRED), moved, 0.0)

    def speeds(self, times: Integers, values: Floats) -> Floats:
        """Returns the speed into each judged row but the first, in the units of the limit."""
        times, values = times[self.judged()], values[self.judged()]
        scale = self.options.scale if isinstance(self.options.scale, tuple) else 1.0
        distances = self._distances(values[:-1], values[1:], scale)
        with np.errstate(all="ignore"):
            return np.asarray(distances / (np.diff(times) / SECOND_NS))

    def violations(self, times: Integers) -> Mask:
        """Returns, for each of `speeds`, whether it breaks the guarantee."""
        status, limit = self.status[self.judged()], self.limit[self.judged()][1:]
        bound = (status[1:] <= Status.REPAIRED) & (status[:-1] != Status.UNVERIFIED)
        too_fast = self.speeds(times, self.cleaned) > limit * _LIMIT_TOLERANCE
        return np.asarray(bound & too_fast & (self.options.scale != "auto"))

    def take(self, rows: Integers) -> Group:
        cleaned, original = self.cleaned[rows], self.original[rows]
        marks = self.status[rows], self.limit[rows], self.blanked[rows]
        return Group(self.options, cleaned, original, *marks)

    def _distances(self, starts: Floats, ends: Floats, scale: float | tuple[float, ...]) -> Floats:
        if self.on_globe:
            return _great_circle(starts, ends)
        angles = [self.kind_of(index) == "angle" for index in range(len(self.columns))]
        with np.errstate(all="ignore"):
            steps = ends - starts
            steps[:, angles] = (steps[:, angles] + 180) % 360 - 180
            return np.asarray(np.hypot.reduce(np.abs(steps / scale), axis=1))


def read_groups(table: pa.Table, options: Options) -> list[Group]:
    return [
        _read_group(table, each, f"_{each.signals[0]}" if options.is_side_by_side else "")
        for _, each in options.column_groups()
    ]


def read_status(table: pa.Table, column: str = STATUS_COLUMN) -> NDArray[np.int8]:
    labels = table[column].cast(pa.string())
    codes = pc.index_in(labels, pa.array([status.label for status in Status]))
    if codes.null_count:
        unknown = labels.filter(codes.is_null())[0].as_py()
        raise InputError(f"The column {column!r} holds {unknown!r}, which is no status of mtcsc's.")
    return np.asarray(codes.to_numpy(), dtype=np.int8)


def number_series(table: pa.Table, key: tuple[str, ...]) -> Integers:
    """Returns each row's series number, counted from 0 in the order of the keys."""
    numbers = series_numbers(table, Options(key=key)) if table.num_rows else None
    return np.zeros(table.num_rows, np.int64) if numbers is None else numbers


def _read_group(table: pa.Table, options: Options, suffix: str) -> Group:
    def numbers(*columns: str) -> Floats:
        return read_values(table, Options(values=columns))

    cleaned = numbers(*options.values)
    original = numbers(*(column + ORIGINAL_SUFFIX for column in options.values))
    status = read_status(table, STATUS_COLUMN + suffix)
    blanked = (status == Status.MISSING) & (np.isnan(cleaned) & np.isfinite(original)).any(axis=1)
    return Group(options, cleaned, original, status, numbers(LIMIT_COLUMN + suffix)[:, 0], blanked)


def _great_circle(starts: Floats, ends: Floats) -> Floats:
    with np.errstate(all="ignore"):
        across = np.sin(np.radians(ends - starts) / 2) ** 2
        narrowing = np.cos(np.radians(starts[:, 0])) * np.cos(np.radians(ends[:, 0]))
        haversine = np.clip(across[:, 0] + narrowing * across[:, 1], 0, 1)
        return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine)))
