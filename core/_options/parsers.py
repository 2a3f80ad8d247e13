"""Parsers for column names, lists, choices and switches, from Python values or from text."""

import re
from collections.abc import Callable, Iterable
from typing import Any
from zoneinfo import ZoneInfo

from mtcsc._errors import OptionError
from mtcsc._options.units import parse_number

Parser = Callable[[str, object], Any]
"""Takes an option's name, for its messages, and the value as given."""

_ITEM = re.compile(r'\s*"([^"]+)"\s*,|([^,]*),')  # Quotes keep an item's own comma.
_SWITCH_WORDS = dict.fromkeys(["true", "yes", "on", "1"], True)
_SWITCH_WORDS |= dict.fromkeys(["false", "no", "off", "0"], False)


def is_left_out(value: object) -> bool:
    return value is None or (isinstance(value, str | list | tuple) and len(value) == 0)


def parse_list(value: object) -> list[Any]:
    """Returns the items of a sequence or of comma-separated text; anything else is one item."""
    if isinstance(value, str):
        return [quoted or bare.strip() for quoted, bare in _ITEM.findall(value + ",")]
    if isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0:
        return list(value)
    return [value]


def parse_column(name: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or value == "":
        raise OptionError(f"`{name}` must name a column, not {value!r}.")
    return str(value)


def parse_columns(name: str, value: object) -> tuple[str, ...]:
    return tuple(parse_column(name, item) for item in parse_list(value))


def parse_time_zone(name: str, value: object) -> str:
    zone = "UTC" if str(value).upper() == "UTC" else str(value)
    try:
        ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        raise OptionError(
            f"`{name}` {zone!r} is unknown. Give a name such as Europe/Berlin or UTC."
        ) from None
    return zone


def choice_parser(choices: Iterable[str]) -> Parser:
    def parse(name: str, value: object) -> str:
        choice = str(value).strip().lower()
        if choice not in choices:
            raise OptionError(f"`{name}` must be one of {', '.join(choices)}, not {value!r}.")
        return choice

    return parse


def parse_switch(name: str, value: object) -> bool:
    """Reads a boolean, or a word for one."""
    word = str(value).strip().lower()
    if word not in _SWITCH_WORDS:
        raise OptionError(f"`{name}` must be true or false, not {value!r}.")
    return _SWITCH_WORDS[word]


def count_parser(most: int, least: int = 2) -> Parser:
    def parse(name: str, value: object) -> int:
        number = parse_number(name, value)
        if not (number.is_integer() and least <= number <= most):
            raise OptionError(
                f"`{name}` must be a whole number from {least} to {most:,}, not {value!r}."
            )
        return int(number)

    return parse


def for_each_column(name: str, value: object, columns: tuple[str, ...]) -> list[Any]:
    """Returns an entry for each column, from a list in their order, a mapping, or `a=1,b=2`."""
    items = parse_list(value)
    if all(isinstance(item, str) and "=" in item for item in items):
        pairs = (item.rpartition("=") for item in items)
        value = {column.strip(): entry for column, _, entry in pairs}
    if hasattr(value, "items"):
        named = {str(column): entry for column, entry in value.items()}
        if unknown := [column for column in named if column not in columns]:
            raise OptionError(
                f"`{name}` names {unknown[0]!r}, which is not among `values`: {', '.join(columns)}."
            )
        return [named.get(column) for column in columns]
    if len(items) != len(columns):
        raise OptionError(
            f"`{name}` has {len(items)} entries, and needs one for each of: {', '.join(columns)}."
        )
    return items
