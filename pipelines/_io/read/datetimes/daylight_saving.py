"""Local times around a change of the clocks.

When clocks go back, an hour comes twice. Only the order of the rows tells the two apart: within
a series, the second pass starts where the time steps back.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from mtcsc.pipelines._io.read.batches import Ints
from mtcsc.pipelines._io.read.datetimes.patterns import DAY, HOUR, SECOND

_EPOCH = datetime(1970, 1, 1)
_QUARTER = HOUR // 4
# The month, and the first day of the week whose Sunday it is: Europe, North America, Australasia.
_USUAL_WEEKS = ((10, 25), (11, 1), (4, 1))


def zone_offsets(local: Ints, zone: str) -> tuple[Ints, Ints]:
    """Each time's offset by the rule before a change and by the rule after it.

    The first is the greater in an hour that repeats, and the lesser in one that is skipped.
    """
    quarters, position = np.unique(local // _QUARTER, return_inverse=True)
    rules = ZoneInfo(zone)
    moments = [_EPOCH + timedelta(minutes=15 * quarter) for quarter in quarters.tolist()]
    before, after = (
        np.array([rules.utcoffset(m.replace(fold=fold)) for m in moments], "timedelta64[ns]")
        for fold in (0, 1)
    )
    return before.astype(np.int64)[position], after.astype(np.int64)[position]


def days_clocks_go_back(days: Iterable[int], zone: str | None) -> list[int]:
    """Those of the days with a repeated hour: in the zone or, with none, in much of the world."""
    if zone is None:
        return [day for day in days if _is_usual_day(_EPOCH + timedelta(day))]
    candidates = np.array(sorted(days), np.int64)
    midnights = np.add.outer(candidates, [0, 1]).ravel() * DAY
    starts, ends = (
        zone_offsets(midnights[i::2] + shift, zone)[0] for i, shift in enumerate((-HOUR, HOUR))
    )
    return list(candidates[starts > ends].tolist())


def _is_usual_day(day: datetime) -> bool:
    in_week = any(day.month == month and 0 <= day.day - first < 7 for month, first in _USUAL_WEEKS)
    return in_week and day.weekday() == 6


def second_pass(local: Ints, series: Ints, zone: str) -> Ints:
    """The rows that are in the repeated hour for the second time. Rows come oldest first."""
    before, after = zone_offsets(local, zone)
    later = [np.arange(0)]
    for rows in _by_series_and_day(np.flatnonzero(before > after), local, series):
        steps = np.diff(local[rows])
        if len(steps) and (-steps.min() * 2 >= np.ptp(local[rows]) > 0 or steps.tolist() == [0]):
            later.append(rows[steps.argmin() + 1 :])
    return np.concatenate(later)


def find_repeated_hour(local: Ints, series: Ints) -> int | None:
    """A row at which a series, otherwise in order, steps back an hour in the night."""
    for rows in _by_series_and_day(np.arange(len(local)), local, series):
        steps = np.diff(local[rows])
        back = np.flatnonzero(steps < -300 * SECOND)
        if len(back) == 1 and len(steps) > 1:
            row, step = int(rows[back[0] + 1]), -steps[back[0]]
            interval = np.median(np.delete(steps, back))
            if HOUR <= local[row] % DAY < 4 * HOUR and 0.8 * HOUR - interval <= step <= HOUR:
                return row
    return None


def _by_series_and_day(rows: Ints, local: Ints, series: Ints) -> Iterator[Ints]:
    day, series = local[rows] // DAY, series[rows]
    order = np.lexsort((day, series))
    changes = (np.diff(day[order]) != 0) | (np.diff(series[order]) != 0)
    yield from np.split(rows[order], np.flatnonzero(changes) + 1)
