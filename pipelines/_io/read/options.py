"""The options for reading files, and the table from which their flags are made."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from mtcsc._errors import OptionError
from mtcsc._options.by_column import ALL, parse_marks
from mtcsc._options.parsers import Parser, is_left_out, parse_list, parse_switch, parse_time_zone
from mtcsc._options.time_options import TimeOptions

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class ReadOptions(TimeOptions):
    """How to read the input. What is left out is detected. `READ_OPTIONS` describes the fields."""

    columns: tuple[str, ...] = ()
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    one_series: bool = False
    scan_all: bool = False

    @classmethod
    def parse(cls, **given: Any) -> ReadOptions:
        """Checks options given as Python values or as text. None and "" mean left out."""
        parsers: dict[str, Parser] = {name: option.parse for name, option in READ_OPTIONS.items()}
        parsers |= {"time_zone": parse_time_zone, "time_unit": lambda name, value: str(value)}
        # Those for one column are numbers, which the cleaning knows.
        parsers["na_values"] = lambda name, value: dict(parse_marks(name, value)).get(ALL, ())
        parsed = {
            name: parsers[name](name, value)
            for name, value in given.items()
            if not is_left_out(value)
        }
        return cls(**parsed)

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> ReadOptions:
        """Parses the reading options in a mapping, and ignores its other names."""
        return cls.parse(**{field.name: values.get(field.name) for field in fields(cls)})


class ReadOption(NamedTuple):
    """One reading option. A switch takes no value, and so has no metavar."""

    parse: Parser
    metavar: str | None
    help: str

    @property
    def is_switch(self) -> bool:
        return self.metavar is None


def _texts(name: str, value: object) -> tuple[str, ...]:
    return tuple(str(item).strip() for item in parse_list(value))


def _columns(name: str, value: object) -> tuple[str, ...]:
    names = _texts(name, value)
    if "" in names or len(set(names)) < len(names):
        raise OptionError(f"`{name}` needs a different name for each column, not {value!r}.")
    return names


def _encoding(name: str, value: object) -> str:
    try:
        "a".encode(str(value))
    except (LookupError, ValueError):
        raise OptionError(
            f"`{name}` {value!r} is unknown. Give a name such as utf-8, cp1251 or gbk."
        ) from None
    return str(value)


def _separator(name: str, value: object) -> str:
    separator = _SEPARATOR_NAMES.get(str(value).lower(), str(value))
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise OptionError(f"`{name}` must be one ASCII character, tab or space, not {value!r}.")
    return separator


def _decimal(name: str, value: object) -> str:
    if (mark := _DECIMAL_MARKS.get(str(value).lower())) is None:
        raise OptionError(f"`{name}` must be point or comma, not {value!r}.")
    return mark


READ_OPTIONS = {
    "columns": ReadOption(_columns, "NAMES", "names for the columns of a file that has no header"),
    "time_format": ReadOption(
        lambda name, value: str(value),
        "FORMAT",
        "day-first, month-first, year-first, excel, or a pattern of strptime codes",
    ),
    "encoding": ReadOption(
        _encoding, "ENCODING", "the text encoding, such as cp1251 (default: detected)"
    ),
    "separator": ReadOption(
        _separator, "CHAR", "the character between fields, or tab, or space (default: detected)"
    ),
    "decimal": ReadOption(_decimal, "MARK", "the decimal mark, point or comma (default: detected)"),
    "sheet": ReadOption(
        lambda name, value: str(value), "NAME", "the sheet of a workbook that has several tables"
    ),
    "one_series": ReadOption(
        parse_switch, None, "clean all rows as one series, even if they look like several"
    ),
    "scan_all": ReadOption(
        parse_switch, None, "scan all of a large input before the job starts, not a sample"
    ),
}
