"""Decides whether 01/02/2024 is in January or in February, from all the dates of the input."""

from collections.abc import Mapping
from datetime import date

from mtcsc._errors import InputError
from mtcsc._inference.datetimes.patterns import full_year, unpack_date
from mtcsc._inference.errors import AmbiguousInputError

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = ORDERS = ("day-first", "month-first", "year-first")
_EPOCH_DATE = date(1970, 1, 1)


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


def decide_order(places: Mapping[int, str]) -> tuple[str, int | None]:
    """Returns the order of day, month and year. `places` says where each date was seen.

    A single date may show no order, but then none can change the result. It is returned too.
    """
    days = {order: {d: day_of(d, order) for d in places} for order in ORDERS}
    fits = {order: {d for d in places if days[order][d] is not None} for order in ORDERS}
    spans = {order: _span([days[order][d] or 0 for d in fits[order]]) for order in ORDERS}
    only_day, only_month = fits[DAY_FIRST] - fits[MONTH_FIRST], fits[MONTH_FIRST] - fits[DAY_FIRST]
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
    if all(unpack_date(d)[4] for d in differing):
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
