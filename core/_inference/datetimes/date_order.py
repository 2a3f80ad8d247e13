"""Decides whether 01/02/2024 is in January or in February, from all the dates of the input."""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise

import numpy as np

from mtcsc._errors import InputError
from mtcsc._inference.arrays import Ints
from mtcsc._inference.datetimes.patterns import DAY_NS, full_year, unpack_date
from mtcsc._inference.errors import AmbiguousInputError

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = ORDERS = ("day-first", "month-first", "year-first")
_EPOCH_DATE = date(1970, 1, 1)
_STEPS_OVER_MIDNIGHT = 3  # Allows for a row or two that are missing there.


def day_of(ambiguous_date: int, order: str | None) -> int | None:
    """Returns days since 1970, or None if there is no such date or it needs an order."""
    if order is None:
        days = {day_of(ambiguous_date, order) for order in (DAY_FIRST, MONTH_FIRST)} - {None}
        return days.pop() if len(days) == 1 else None
    a, b, c, short_year, _ = unpack_date(ambiguous_date)
    if order == YEAR_FIRST and not short_year:
        return None
    year, month, day = {DAY_FIRST: (c, b, a), MONTH_FIRST: (c, a, b), YEAR_FIRST: (a, b, c)}[order]
    try:
        return (date(int(full_year(year)) if short_year else year, month, day) - _EPOCH_DATE).days
    except ValueError:
        return None


class Cadence:
    """The times of day on each date, to see in which order of the dates the rows run on evenly."""

    def __init__(self) -> None:
        self._ends: dict[int, tuple[int, int]] = {}
        self._steps: list[float] = []

    def add(self, dates: Ints, clocks: Ints) -> None:
        if not len(dates):
            return
        order = np.lexsort((clocks, dates))
        dates, clocks = dates[order], clocks[order]
        is_new = np.diff(dates) != 0
        if len(steps := np.diff(clocks)[~is_new & (np.diff(clocks) > 0)]):
            self._steps.append(float(np.median(steps)))
        starts = np.flatnonzero(np.append(True, is_new))
        stops = np.append(starts[1:], len(dates)) - 1
        for day, first, last in np.c_[dates[starts], clocks[starts], clocks[stops]].tolist():
            earliest, latest = self._ends.get(day, (first, last))
            self._ends[day] = min(first, earliest), max(last, latest)

    @property
    def is_within_days(self) -> bool:
        """Whether any date has rows at different times."""
        return bool(self._steps)

    def is_even(self, days: Mapping[int, int | None]) -> bool:
        """Returns whether, on these days, most dates follow the one before without a gap."""
        known = sorted((day, *self._ends[d]) for d, day in days.items() if day is not None)
        gaps = [(b[0] - a[0]) * DAY_NS + b[1] - a[2] for a, b in pairwise(known)]
        longest = _STEPS_OVER_MIDNIGHT * np.median(self._steps or [0])
        return bool(sum(gap <= longest for gap in gaps) > len(gaps) / 2)


def decide_order(places: Mapping[int, str], cadence: Cadence) -> tuple[str, int | None]:
    """Returns the order of day, month and year. `places` says where each date was seen.

    A single date may show no order, but then none can change the result. It is returned too.
    """
    days = {order: {d: day_of(d, order) for d in places} for order in ORDERS}
    fits = {order: {d for d in places if days[order][d] is not None} for order in ORDERS}
    spans = {order: _span([days[order][d] or 0 for d in fits[order]]) for order in ORDERS}
    only_day, only_month = fits[DAY_FIRST] - fits[MONTH_FIRST], fits[MONTH_FIRST] - fits[DAY_FIRST]
    possible = [order for order in ORDERS if fits[order] >= fits[DAY_FIRST] | fits[MONTH_FIRST]]
    if len(even := [order for order in possible if cadence.is_even(days[order])]) == 1:
        return even[0], None
    # 24/03/01 and 24/03/02 are more likely a day apart than a year.
    usual_span = min(spans[DAY_FIRST], spans[MONTH_FIRST], key=lambda span: span or float("inf"))
    if fits[YEAR_FIRST] >= only_day | only_month and 0 < spans[YEAR_FIRST] < usual_span / 10:
        raise _ambiguous(places[min(fits[YEAR_FIRST])], "may start with the year", ORDERS)
    if only_day and only_month:
        raise InputError(
            f"The dates are in two orders: {places[min(only_day)]} has the day first, and "
            f"{places[min(only_month)]} the month. Clean such files apart, or name one order with "
            "`time_format` day-first or month-first; rows that do not fit it are then rejected."
        )
    if only_day or only_month:
        return (DAY_FIRST if only_day else MONTH_FIRST), None
    differing = [d for d in places if days[DAY_FIRST][d] != days[MONTH_FIRST][d]]
    # Dots mostly go with the day first. Rows on the third of each month are more likely daily.
    is_monthly = not cadence.is_within_days and all(unpack_date(d)[0] == 1 for d in places)
    is_doubtful = spans[MONTH_FIRST] < spans[DAY_FIRST] / 10 and not is_monthly
    if all(unpack_date(d)[4] for d in differing) and not is_doubtful:
        return DAY_FIRST, None
    if len(fits[DAY_FIRST]) == 1:
        return DAY_FIRST, differing[0]
    raise _ambiguous(places[differing[0]], "may have the day or the month first", ORDERS[:2])


def _span(days: list[int]) -> int:
    return max(days, default=0) - min(days, default=0)


def _ambiguous(place: str, doubt: str, orders: tuple[str, ...]) -> InputError:
    return AmbiguousInputError(
        f"The date {place} {doubt}, and no other date shows which. "
        f"Say so with `time_format` {' or '.join(orders)}."
    )
