"""The options that settle what a file leaves open."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any
from zoneinfo import ZoneInfo

from mtcsc._errors import OptionError

READ_OPTION_HELP = {
    "columns": "names for the columns of a file that has no header",
    "na_values": "further marks for a missing value, such as -9999",
    "time_format": "day-first, month-first, year-first, excel, or a pattern of strptime codes",
    "time_zone": "the zone of times that carry no offset, such as Europe/Berlin",
    "encoding": "the text encoding, such as cp1251 (default: detected)",
    "separator": "the character between fields, or tab, or space (default: detected)",
    "decimal": "the decimal mark, point or comma (default: detected)",
    "one_series": "clean all rows as one series, even if they look like several",
    "scan_all": "survey all of a large input before the job starts, not a sample",
}
_SWITCHES = ("one_series", "scan_all")
_METAVARS = {"columns": "NAMES", "na_values": "MARKS", "separator": "CHAR", "decimal": "MARK"}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class ReadOptions:
    """How to read the input. What is left out is detected."""

    columns: tuple[str, ...] = ()
    na_values: tuple[str, ...] = ()
    time_format: str | None = None
    time_unit: str | None = None
    time_zone: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    one_series: bool = False
    scan_all: bool = False

    @classmethod
    def parse(cls, **given: Any) -> ReadOptions:
        """Checks options given as Python values or as text. None and "" mean left out."""
        return cls(
            **{
                name: _PARSERS.get(name, str)(value)
                for name, value in given.items()
                if value is not None and value != ""
            }
        )

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> ReadOptions:
        return cls.parse(**{f.name: getattr(arguments, f.name, None) for f in fields(cls)})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input files")
    for name, text in READ_OPTION_HELP.items():
        flag = "--" + name.replace("_", "-")
        if name in _SWITCHES:
            group.add_argument(flag, action="store_true", help=text)
        else:
            metavar = _METAVARS.get(name, name.rpartition("_")[2].upper())
            group.add_argument(flag, metavar=metavar, help=text)


def _items(value: str | Iterable[object]) -> tuple[str, ...]:
    return tuple(
        str(item).strip() for item in (value.split(",") if isinstance(value, str) else value)
    )


def _columns(value: str | Iterable[object]) -> tuple[str, ...]:
    names = _items(value)
    if "" in names or len(set(names)) < len(names):
        raise OptionError(f"`columns` needs a different name for each column, not {value!r}.")
    return names


def _time_zone(name: str) -> str:
    name = "UTC" if name.upper() == "UTC" else name
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise OptionError(
            f"`time_zone` {name!r} is unknown. Give a name such as Europe/Berlin or UTC."
        ) from None
    return name


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise OptionError(
            f"`encoding` {name!r} is unknown. Give a name such as utf-8, cp1251 or gbk."
        ) from None
    return name


def _separator(value: str) -> str:
    separator = _SEPARATOR_NAMES.get(value.lower(), value)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise OptionError(f"`separator` must be one ASCII character, tab or space, not {value!r}.")
    return separator


def _decimal(value: str) -> str:
    if value.lower() not in _DECIMAL_MARKS:
        raise OptionError(f"`decimal` must be point or comma, not {value!r}.")
    return _DECIMAL_MARKS[value.lower()]


def _switch(value: object) -> bool:
    return str(value).lower() in ("true", "yes", "1")


_PARSERS: dict[str, Any] = {
    "columns": _columns,
    "na_values": _items,
    "time_zone": _time_zone,
    "encoding": _encoding,
    "separator": _separator,
    "decimal": _decimal,
    **dict.fromkeys(_SWITCHES, _switch),
}
