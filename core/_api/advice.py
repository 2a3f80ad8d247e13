"""Notices what an option would settle: an error code, a counter, an angle, a range or a date.

None of these changes a row. Each is what the data looks like, which only the user can confirm.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtcsc._engine.cleaner import is_outside
from mtcsc._options import Options
from mtcsc._options.by_column import value_for
from mtcsc._options.units import SECOND_NS
from mtcsc._status import Status
from mtcsc._table.decisions import Decisions

_Floats = NDArray[np.float64]
_Integers = NDArray[np.int64]

# A long input is sampled in blocks, since most signs lie in the steps between neighbours.
_BLOCKS, _BLOCK_ROWS = 32, 1024
_FEWEST_ROWS = 40  # To know a column's range by.
_FEWEST_REPEATS = 3  # Twice the same number may be chance.
_FEWEST_LEVELS = 8  # A column with fewer is a switch or a setting, whose values are all far apart.
_BEYOND_LEVELS = 10  # Times the range of such a column. So far out lies no setting.
_MOST_CODES = 3  # In one column. More odd values have another reason, as whole turns of an angle.
_MOST_OUTSIDE = 0.9  # Of a column's values. A range that rules out more is likely in another unit.
_RISES_TO_A_FALL = 8  # An hourly yield rises about so often between two resets.
_FALL_TO_RISE = 5  # In size. A level that only trends falls in steps like its rises.
_WRAP = 300.0  # Degrees. A step so large, within one turn, is how an angle passes north.
_WEEK_NS = 7 * 86_400 * SECOND_NS
_ROLLOVER_WEEKS = 1024  # A GPS receiver counts weeks in ten bits.
_LONGEST_TRACK_WEEKS = 26  # By which the gap that a rollover leaves may fall short of that.


@dataclasses.dataclass(frozen=True, order=True)
class Advice:
    """What a column, or one `value` in it, looks like."""

    column: str
    looks_like: str
    value: float = 0.0

    def __str__(self) -> str:
        name, value = self.column, repr(self.value).removesuffix(".0")  # Every digit must match.
        return {
            "code": f"{value} in {name!r} looks like a code for no reading, and some of its rows "
            f"were left as they are. If it is one, set `na_values` to {name}={value}; or set "
            "`valid_range`, which repairs short runs.",
            "blanked code": f"{value} in {name!r} was taken for a code for no reading, and some "
            f"of its rows were made null. If it is one, set `na_values` to {name}={value}. If not, "
            "set both ends of `valid_range`, so that nothing is guessed.",
            "wrong range": f"In some series or all, hardly a value of {name!r} is within "
            "`valid_range`. Check the range and its unit.",
            "counter": f"{name!r} looks like a counter: it rises, but for a few falls, which were "
            f"left as they are. If it is one, set `kind` to {name}=counter.",
            "angle": f"{name!r} looks like an angle in degrees, which wraps round. "
            f"If it is one, set `kind` to {name}=angle.",
            "rollover": f"Some times in {name!r} lie about 1,024 weeks from the rest of their "
            "series, as after a GPS week rollover. No option mends that: add 7,168 days to the "
            "early ones, and clean again.",
        }[self.looks_like]


def advice_on(
    times: _Integers, observed: _Floats, decisions: Decisions, bounds: _Integers, options: Options
) -> list[str]:
    """Returns the advice on rows that are in order of series and time."""
    rows = sampled_blocks(len(times))
    continues = np.diff(rows) == 1
    firsts = bounds[(bounds > 0) & (bounds < len(times))]
    places = rows.searchsorted(firsts)
    continues[places[rows.take(places, mode="clip") == firsts] - 1] = False
    sample = observed.take(rows, axis=0), decisions.values.take(rows, axis=0)
    status = decisions.group_status.take(rows, axis=0)
    is_marked = status.max(axis=1) >= Status.REJECTED if options.action != "repair" else None
    found = list(look_at_values(*sample, is_marked, continues, options))
    filled = bounds[:-1] < bounds[1:]
    if may_have_rolled_over(times[bounds[:-1][filled]], times[bounds[1:][filled] - 1]):
        continues = np.ones(len(times) - 1, np.bool_)
        continues[bounds[1:][filled][:-1] - 1] = False
        found += look_at_times(times, continues, options)
    return as_warnings(found)


def as_warnings(advice: Iterable[Advice]) -> list[str]:
    return list(map(str, sorted(advice)))


def sampled_blocks(rows: int) -> NDArray[np.intp]:
    if rows <= _BLOCKS * _BLOCK_ROWS:
        return np.arange(rows)
    starts = np.linspace(0, rows - _BLOCK_ROWS, _BLOCKS).astype(np.intp)
    return (starts[:, None] + np.arange(_BLOCK_ROWS)).ravel()


def look_at_values(
    observed: _Floats,
    cleaned: _Floats,
    is_marked: NDArray[np.bool_] | None,
    continues: NDArray[np.bool_],
    options: Options,
) -> Iterator[Advice]:
    """Yields the advice on rows whose `observed` values are the options' `numeric_columns`.

    Args:
        is_marked: Whether a row was found wrong and not repaired, if `action` asks for that.
        continues: Whether each row but the first follows the one before in a series.
    """
    if len(cleaned) < _FEWEST_ROWS:
        return
    for column, name in enumerate(options.numeric_columns):
        if _misses_range(observed[:, column], name, options):
            yield Advice(name, "wrong range")
    if not options.safeguards:
        return
    if is_marked is not None:
        observed, cleaned = (np.where(is_marked[:, None], np.nan, v) for v in (observed, cleaned))
    if options.on_globe and _rests_on_null_island(cleaned):
        yield Advice(options.values[0], "code")
    for name in options.measurements:
        column = options.values.index(name)
        values = np.ascontiguousarray(cleaned[:, column])
        yield from _look_at_column(name, observed[:, column], values, continues, options)


def _look_at_column(
    name: str, observed: _Floats, values: _Floats, continues: NDArray[np.bool_], options: Options
) -> Iterator[Advice]:
    kind, is_finite = value_for(options.kind, name), np.isfinite(values)
    left, blanked = _where(observed == values, values), observed[~is_finite]
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values)
    steps, values = _where(continues & np.isfinite(steps), steps), _where(is_finite, values)
    if len(steps) < _FEWEST_ROWS - 1:
        return
    if not kind and _wraps(values, steps):
        yield Advice(name, "angle")
    elif not kind and _counts_up(values, steps):
        yield Advice(name, "counter")
    if options.range_of(name):
        return
    find_codes = _beyond_a_turn if kind == "angle" else _far_repeats
    yield from (Advice(name, "code", code) for code in find_codes(_where(np.isfinite(left), left)))
    stuck = value_for(options.stuck, name)
    if len(blanked) and not (options.guard_columns or stuck):
        blanked = _readings(blanked, name, options)
        codes = np.unique(blanked[(blanked < values.min()) | (blanked > values.max())])
        if len(codes) <= _MOST_CODES:
            yield from (Advice(name, "blanked code", code) for code in codes.tolist())


def _readings(observed: _Floats, name: str, options: Options) -> _Floats:
    """Returns the values that are finite, and no mark for a missing one."""
    marks = options.marks_of(name)
    with np.errstate(over="ignore"):
        is_mark = np.isin(observed, [*marks, *np.array(marks, np.float32)])
    return _where(np.isfinite(observed) & ~is_mark, observed)


def _misses_range(observed: _Floats, name: str, options: Options) -> bool:
    if not (ends := options.range_of(name)):
        return False
    readings = _readings(observed, name, options)
    outside = readings[is_outside(readings, ends)]
    # A sensor that is dead for long reads one code, and is no reason to doubt the range.
    is_most = len(outside) > _MOST_OUTSIDE * len(readings)
    return is_most and (len(outside) == len(readings) or _has_levels(outside))


def _rests_on_null_island(positions: _Floats) -> bool:
    rows = np.count_nonzero((positions[:, 0] == 0) & (positions[:, 1] == 0))
    return bool(rows >= _FEWEST_REPEATS and (np.abs(positions[:, :2]) > 1).any())


def _beyond_a_turn(degrees: _Floats) -> Iterator[float]:
    beyond = np.unique(degrees[np.abs(degrees) > 360]).tolist()
    yield from beyond if len(beyond) <= _MOST_CODES else ()


def may_have_rolled_over(firsts: _Integers, lasts: _Integers) -> bool:
    weeks = lasts // _WEEK_NS - firsts // _WEEK_NS
    return bool((weeks >= _ROLLOVER_WEEKS - _LONGEST_TRACK_WEEKS).any())


def look_at_times(times: _Integers, continues: NDArray[np.bool_], options: Options) -> list[Advice]:
    weeks = np.diff(times // _WEEK_NS)[continues]
    short_by = -(weeks[weeks > _LONGEST_TRACK_WEEKS] - 1) % _ROLLOVER_WEEKS
    is_rollover = (short_by <= _LONGEST_TRACK_WEEKS).any()
    return [Advice(options.time or "times", "rollover")] if is_rollover else []


def _where(wanted: NDArray[np.bool_], numbers: NDArray[Any]) -> NDArray[Any]:
    return numbers if wanted.all() else numbers[wanted]


def _wraps(values: _Floats, steps: _Floats) -> bool:
    low, high = values.min(), values.max()
    if high - low <= _WRAP or not ((low >= 0 and high <= 360) or (low >= -180 and high <= 180)):
        return False
    wraps = np.abs(steps[np.abs(steps) > _WRAP])
    # A load that switches by so much does it by one amount, which is not near a whole turn.
    return len(wraps) >= _FEWEST_REPEATS and bool(wraps.max() >= 350) and _has_levels(values)


def _counts_up(values: _Floats, steps: _Floats) -> bool:
    rises, falls = int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
    if not falls or rises < max(_FEWEST_ROWS / 2, _RISES_TO_A_FALL * falls) or values.min() < 0:
        return False
    return bool(-np.median(steps[steps < 0]) > _FALL_TO_RISE * np.median(steps[steps > 0]))


def _far_repeats(values: _Floats) -> Iterator[float]:
    """Yields the lowest and the highest value, if it repeats and lies far from all the others."""
    for code in {float(values.min()), float(values.max())} if len(values) else ():
        repeats = np.count_nonzero(values == code)
        if not _FEWEST_REPEATS <= repeats < len(values):
            continue
        others = values[values != code]
        low, high = np.quantile(others, [0.01, 0.99], method="nearest").tolist()
        neighbours = np.count_nonzero(np.abs(others - code) < (high - low) / 4)
        gap = max(low - code, code - high)
        is_far = gap > (high - low) / 2 and _has_levels(values)
        if (is_far or gap > _BEYOND_LEVELS * np.ptp(others) > 0) and neighbours < repeats / 10:
            yield code


def _has_levels(values: _Floats) -> bool:
    return len(np.unique(values[:: 1 + len(values) // _BLOCK_ROWS])) >= _FEWEST_LEVELS
