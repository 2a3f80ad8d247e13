"""Parses the options that take one value for all cleaned columns, or one for each by name.

Each becomes pairs of a name and a value. They stay so until the columns are known.
"""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from mtcsc._errors import OptionError
from mtcsc._options.parsers import choice_parser, is_left_out, parse_list
from mtcsc._options.units import parse_duration

ALL = "*"
"""The name under which a bare value is kept."""
KINDS = ("level", "counter", "angle")

_Value = TypeVar("_Value")
ByColumn = tuple[tuple[str, _Value], ...]
Range = tuple[float | None, float | None]

_RANGE = re.compile(r"(.*?)(?<!\.)\.\.(?!\.)(.*)")


def value_for(pairs: ByColumn[_Value], name: str) -> _Value | None:
    """Returns the value that is given for a name, or else the bare one."""
    named = dict(pairs)
    return named.get(name, named.get(ALL))


def names_in(pairs: ByColumn[Any]) -> list[str]:
    return [name for name, _ in pairs if name != ALL]


def as_plain(pairs: ByColumn[Any], spell: Callable[[Any], Any]) -> Any:
    """Returns what parses to these pairs again: None, a bare value, or a dict."""
    named = {name: spell(value) for name, value in pairs}
    return named if names_in(pairs) else named.get(ALL)


def parse_ranges(option: str, value: object) -> ByColumn[Range]:
    """Parses `(low, high)` or `-40..60`, bare or by name.

    >>> parse_ranges("valid_range", "temp=-40..60,accuracy=..50")
    (('temp', (-40.0, 60.0)), ('accuracy', (None, 50.0)))
    """
    items = [] if hasattr(value, "items") else parse_list(value)
    if items and not any(isinstance(item, str) and re.search(r"\.\.|=", item) for item in items):
        value = {ALL: items}
    return tuple((name, _range(option, entry)) for name, entry in _once_each(option, value))


def parse_kinds(option: str, value: object) -> ByColumn[str]:
    parse = choice_parser(KINDS)
    return tuple((name, parse(option, entry)) for name, entry in _once_each(option, value))


def parse_durations(option: str, value: object) -> ByColumn[int]:
    pairs = tuple((name, parse_duration(option, each)) for name, each in _once_each(option, value))
    if not all(duration for _, duration in pairs):
        raise OptionError(f"`{option}` must be longer than zero, such as 10min.")
    return pairs


def parse_marks(option: str, value: object) -> ByColumn[tuple[str, ...]]:
    """Parses the marks for a missing value. Bare ones may be text; a column's are numbers.

    >>> parse_marks("na_values", "n/a,-9999,temp=85,temp=-127")
    (('*', ('n/a', '-9999')), ('temp', ('85', '-127')))
    """
    marks: dict[str, list[str]] = {}
    if hasattr(value, "items"):
        for name, entry in value.items():
            if not is_left_out(entry):
                marks[str(name)] = [str(item).strip() for item in parse_list(entry)]
    else:
        for text in (str(item).strip() for item in parse_list(value)):
            name, _, number = text.rpartition("=")
            is_named = name and as_number(number) is not None
            marks.setdefault(name.strip() if is_named else ALL, []).append(
                number.strip() if is_named else text
            )
    for name in marks.keys() - {ALL}:
        if texts := [mark for mark in marks[name] if as_number(mark) is None]:
            raise OptionError(
                f"`{option}` has {texts[0]!r} for {name!r}, which is not a number. "
                "Give text marks without a column's name."
            )
    return tuple((name, tuple(texts)) for name, texts in marks.items())


def as_number(value: object) -> float | None:
    try:
        return None if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None


def _once_each(option: str, value: object) -> list[tuple[str, Any]]:
    pairs = list(_pairs(option, value))
    names = [name for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        what = "several values without a name" if repeated[0] == ALL else f"{repeated[0]!r} twice"
        raise OptionError(f"`{option}` has {what}. Give each column's once, as name=value.")
    return pairs


def _pairs(option: str, value: object) -> Iterator[tuple[str, Any]]:
    if hasattr(value, "items"):
        yield from ((str(name), entry) for name, entry in value.items() if not is_left_out(entry))
        return
    for item in parse_list(value):
        name, equals, entry = item.rpartition("=") if isinstance(item, str) else ("", "", item)
        if equals and not name.strip():
            raise OptionError(f"`{option}` has {item!r}. Put a column's name before the `=`.")
        yield name.strip() or ALL, entry


def _range(option: str, value: object) -> Range:
    match = _RANGE.fullmatch(value.strip()) if isinstance(value, str) else None
    ends = [end.strip() for end in match.groups()] if match else parse_list(value)
    numbers = [
        open_end if is_left_out(end) else as_number(end)
        for end, open_end in zip(ends, (-math.inf, math.inf), strict=False)
    ]
    low, high = numbers if len(ends) == 2 else (None, None)
    if low is None or high is None or math.isnan(low) or math.isnan(high):
        raise OptionError(
            f"`{option}` must be a low and a high end, not {value!r}. "
            "Write (-40, 60) or -40..60, and leave an end out for none: ..50."
        )
    if low > high:
        raise OptionError(f"`{option}` has its ends swapped in {value!r}. Write {high:g}..{low:g}.")
    if low == math.inf or high == -math.inf or (low, high) == (-math.inf, math.inf):
        raise OptionError(f"`{option}` is {value!r}, which has no finite end. Give one: 0..")
    return None if low == -math.inf else low, None if high == math.inf else high
