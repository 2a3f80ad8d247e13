"""Handles local times around the changes of daylight saving time.

When clocks go back, an hour comes twice. Only the order of the rows tells the two apart: within
a series, the second occurrence starts where the time steps back.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from mtcsc._inference.arrays import Ints
from mtcsc._inference.datetimes.patterns import DAY_NS, HOUR_NS
from mtcsc._options.units import SECOND_NS

_EPOCH_MIDNIGHT = datetime(1970, 1, 1)
# Today's offsets change only on quarter hours, so one look-up serves each quarter.
_QUARTER_HOUR_NS = HOUR_NS // 4
# The month, and the first day of the week whose Sunday it is: Europe, North America, Australasia.
_COMMON_CHANGE_WEEKS = ((10, 25), (11, 1), (4, 1))


def zone_offsets(local: Ints, zone: str) -> tuple[Ints, Ints]:
    """Returns each time's UTC offset by the rule before a change and by the rule after it.

    The first is the greater in an hour that repeats, and the lesser in one that is skipped.
    """
    quarters, position = np.unique(local // _QUARTER_HOUR_NS, return_inverse=True)
    rules = ZoneInfo(zone)
    moments = [_EPOCH_MIDNIGHT + timedelta(minutes=15 * quarter) for quarter in quarters.tolist()]
    before, after = (
        np.array([rules.utcoffset(m.replace(fold=fold)) for m in moments], "timedelta64[ns]")
        for fold in (0, 1)
    )
    return before.astype(np.int64)[position], after.astype(np.int64)[position]


def days_clocks_go_back(days: Iterable[int], zone: str | None) -> list[int]:
    """Returns the days that have a repeated hour, in the zone or else in much of the world."""
    if zone is None:
        return [day for day in days if _is_common_change_day(_EPOCH_MIDNIGHT + timedelta(day))]
    candidates = np.array(sorted(days), np.int64)
    midnights = np.add.outer(candidates, [0, 1]).ravel() * DAY_NS
    starts, ends = (
        zone_offsets(midnights[i::2] + shift, zone)[0]
        for i, shift in enumerate((-HOUR_NS, HOUR_NS))
    )
    return list(candidates[starts > ends].tolist())


def _is_common_change_day(day: datetime) -> bool:
    in_week = any(
        day.month == month and 0 <= day.day - first < 7 for month, first in _COMMON_CHANGE_WEEKS
    )
    return in_week and day.weekday() == 6


def repeated_rows(local: Ints, series: Ints, zone: str) -> Ints:
    """Returns the rows in the second occurrence of a repeated hour. Rows come oldest first."""
    before, after = zone_offsets(local, zone)
    later = [np.arange(0)]
    for rows in _by_series_and_day(np.flatnonzero(before > after), local, series):
        steps = np.diff(local[rows])
        if len(steps) and (-steps.min() * 2 >= np.ptp(local[rows]) > 0 or steps.tolist() == [0]):
            later.append(rows[steps.argmin() + 1 :])
    return np.concatenate(later)


def find_repeated_hour(local: Ints, series: Ints) -> int | None:
    """Returns a row at which an otherwise ordered series steps back an hour at night, or None."""
    for rows in _by_series_and_day(np.arange(len(local)), local, series):
        steps = np.diff(local[rows])
        back = np.flatnonzero(steps < -300 * SECOND_NS)
        if len(back) == 1 and len(steps) > 1:
            row, step = int(rows[back[0] + 1]), -steps[back[0]]
            interval = np.median(np.delete(steps, back))
            if (
                HOUR_NS <= local[row] % DAY_NS < 4 * HOUR_NS
                and 0.8 * HOUR_NS - interval <= step <= HOUR_NS
            ):
                return row
    return None


def _by_series_and_day(rows: Ints, local: Ints, series: Ints) -> Iterator[Ints]:
    day, series = local[rows] // DAY_NS, series[rows]
    order = np.lexsort((day, series))
    changes = (np.diff(day[order]) != 0) | (np.diff(series[order]) != 0)
    yield from np.split(rows[order], np.flatnonzero(changes) + 1)
