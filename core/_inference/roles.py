"""Finds the columns that the options name, and those that they leave to be found."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._inference.column_names import (
    LATITUDE_WORDS,
    LONGITUDE_WORDS,
    TIME_NAMES,
    TIME_WORDS,
    is_id_name,
    normalize,
    quote_names,
    stem,
    words,
)
from mtcsc._inference.content import guess_content
from mtcsc._options import Options
from mtcsc._table.columns import ORIGINAL_SUFFIX

_TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
# Words that make a column such as `lat_error` something other than the position.
_NOT_A_POSITION = {"error", "err", "accuracy", "sd", "std", "sigma", "ref", "dir", "original"}


@dataclass(frozen=True)
class Roles:
    """The options, with the key, the time and the values named as in the input."""

    options: Options
    leading: tuple[str, ...]
    """The columns with the first parts of the time, if `options.time` has only the last."""
    notes: list[str]

    @property
    def columns(self) -> list[str]:
        options = self.options
        return [*options.key, *self.leading, options.time, *options.values]


def find_roles(rows: pa.Table, options: Options) -> Roles:
    """Returns the roles of the columns, given the first rows with every column."""
    names = rows.column_names
    key = tuple(_match_column("key", name, names) for name in options.key)
    value_options = ["lat", "lon"] if options.on_globe else ["values"] * len(options.values)
    chosen = zip(value_options, options.values, strict=True)
    values = tuple(_match_column(option, name, names) for option, name in chosen)
    table = rows.drop_columns(list({*key, *values}))
    parts = _find_time(table, options.time, names)
    was_named = options.time and len(parts) == 1
    notes = [] if was_named else [f"Time is {' with '.join(map(repr, parts))}."]
    on_globe = options.on_globe
    if not values:
        others = [name for name in table.column_names if name not in parts]
        values, on_globe = _find_values(table.select(others), options)
        roles = "Latitude is {!r} and longitude is {!r}." if on_globe else "The value is {!r}."
        notes.append(roles.format(*values))
    lat, lon = values if on_globe else ("", "")
    found = replace(options, key=key, time=parts[-1], values=values, lat=lat, lon=lon)
    return Roles(Options.parse(**found.as_kwargs()), tuple(parts[:-1]), notes)


def _match_column(option: str, name: str, names: Sequence[str]) -> str:
    """Returns the column that an option names, in any letter case and spacing."""
    if name in names:
        return name
    alike = [column for column in names if normalize(column) == normalize(name)]
    alike = alike or [column for column in names if stem(column) == stem(name) != ""]
    if len(alike) == 1:
        return alike[0]
    close = alike or difflib.get_close_matches(name, names, n=1)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    raise InputError(
        f"`{option}` names {name!r}, which is not a column.{hint} "
        f"The columns are {quote_names(names)}."
    )


def _find_time(table: pa.Table, given: str, names: Sequence[str]) -> list[str]:
    """Returns the columns that hold the time, from the year's to the second's."""
    if "," in given and normalize(given) not in map(normalize, names):
        return [_match_column("time", part.strip(), names) for part in given.split(",")]
    by_stem = {stem(name): name for name in table.column_names}
    parts = [by_stem[part] for part in takewhile(by_stem.__contains__, _TIME_PARTS)]
    if not given and len(parts) >= 3 and not any(TIME_WORDS & set(words(name)) for name in names):
        return parts
    time = _match_column("time", given, names) if given else _choose_time(table, names)
    content = guess_content(table, time) if time in table.column_names else None
    if content not in ("date", "clock"):
        return [time]
    missing_half = "clock" if content == "date" else "date"
    partners = [name for name in table.column_names if guess_content(table, name) == missing_half]
    named = [name for name in partners if TIME_WORDS & set(words(name))]
    partners = named or (partners if content == "clock" or not given else [])
    if len(partners) > 1:
        raise InputError(
            f"Column {time!r} holds half of the time, and the rest may be in any of "
            f"{quote_names(partners)}. Name both, as `time` DATE,TIME."
        )
    return [*partners, time] if content == "clock" else [time, *partners]


def _choose_time(table: pa.Table, names: Sequence[str]) -> str:
    named = [name for name in table.column_names if TIME_WORDS & {*words(name), stem(name)}]
    usual = [name for usual in TIME_NAMES for name in named if stem(name) == usual]
    # From the surest evidence to the weakest.
    for candidates, contents in (
        (usual, ("datetime", "epoch")),
        (named, ("datetime",)),
        (named, ("epoch",)),
        (usual, ("date", "clock")),
        (named, ("date",)),
        (usual, ("number",)),
        (table.column_names, ("datetime", "date")),
        (named, ("clock",)),
        (named, ("number",)),
    ):
        found = [name for name in candidates if guess_content(table, name) in contents]
        if len(found) == 1 or (found and candidates is usual):
            return str(found[0])
        if found:
            raise InputError(
                f"The time may be in any of {quote_names(found)}. Name one with `time`."
            )
    if usual or len(named) == 1:
        return str((usual or named)[0])
    raise InputError(f"Name the time column with `time`. The columns are {quote_names(names)}.")


def _find_values(table: pa.Table, options: Options) -> tuple[tuple[str, ...], bool]:
    """Returns the columns to clean, and whether they are a latitude and a longitude."""
    names = [name for name in table.column_names if not name.startswith("mtcsc_")]
    lats, lons = (_positions(names, marks) for marks in (LATITUDE_WORDS, LONGITUDE_WORDS))
    if len(lats) == len(lons) == 1 and lats != lons:
        return (lats[0], lons[0]), True
    if lats and lons:
        raise InputError(
            f"The position may be in any of {quote_names(lats + lons)}. "
            "Name it with `lat` and `lon`."
        )
    numeric = [
        name
        for name in names
        if guess_content(table, name) in ("number", "epoch")
        and words(name)
        and not is_id_name(name)
        and name.removesuffix(ORIGINAL_SUFFIX) not in set(names) - {name}
    ]
    if len(numeric) == 1 and not options.per_column:
        return (numeric[0],), False
    offer = f"{'numeric columns' if numeric else 'others'} are {quote_names(numeric or names)}"
    raise InputError(
        "Name the columns to clean, with `values`, or `lat` and `lon`."
        + (f" The {offer}." if names else "")
    )


def _positions(names: Sequence[str], marks: frozenset[str]) -> list[str]:
    exact = [name for name in names if stem(name) in marks]
    prefixed = marks | {"gps" + mark for mark in marks}
    return exact or [
        name
        for name in names
        if prefixed & set(words(name)) and not _NOT_A_POSITION & set(words(name))
    ]
