"""Chooses the columns to clean, and finds out whether they are a position."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._inference.arrays import as_floats, as_text, column_of
from mtcsc._inference.column_names import (
    LATITUDE_WORDS,
    LONGITUDE_WORDS,
    is_id_name,
    quote_names,
    stem,
    words,
)
from mtcsc._inference.content import guess_content
from mtcsc._inference.numbers import MissingMarks, read_numbers
from mtcsc._inference.positions import Position, in_one_column, tied_to, with_coordinates
from mtcsc._inference.positions.motion import moves
from mtcsc._inference.positions.pairs import is_position_name
from mtcsc._options import Options
from mtcsc._table.columns import ORIGINAL_SUFFIX
from mtcsc._table.point_encodings import Floats
from mtcsc._table.times import is_number

# Words that make a column such as `lat_error` something other than the position.
_NOT_A_POSITION = {"error", "err", "accuracy", "sd", "std", "sigma", "ref", "dir", "original"}
_NOT_A_POSITION |= {"hem", "hemisphere"}
_ROWS_EXAMINED = 10_000  # Enough to get past the empty cells before a first fix.
# A degree is some 100,000 m. Steps this many times below a limit in metres suggest degrees.
_STEPS_IN_DEGREES = 1000
# In m/s, a tenth of a walk. A limit below it, such as 2m/h, is rather that of a water level.
_SLOWEST_TRAVEL = 0.15


class ValueColumns(NamedTuple):
    """The columns to clean, and a sentence for each thing that was decided about them.

    Attributes:
        position: The input's form of the position, if that is not just these columns.
    """

    names: tuple[str, ...]
    on_globe: bool
    position: Position | None
    notes: list[str]

    def with_coordinates(self, table: pa.Table) -> pa.Table:
        return with_coordinates(table, self.position)


def describe_values(rows: pa.Table, names: tuple[str, ...], options: Options) -> ValueColumns:
    """Returns what the columns that the user has named are."""
    if options.on_globe:
        position = tied_to(rows, names[:2], on_globe=True)
        return ValueColumns(names, True, position, _notes(position))
    if len(names) == 1 and (single := in_one_column(rows, names[0])):
        return ValueColumns(single.values, single.on_globe, single, [single.note])
    notes = []
    if options.limit_is_length:
        numbers = {name: _first_numbers(rows, name) for name in names}
        degrees = {name: each for name, each in numbers.items() if _may_be_degrees(each)}
        lats, lons = (_named([*degrees], marks) for marks in (LATITUDE_WORDS, LONGITUDE_WORDS))
        is_whole = len(names) == 2 and len(lats) == len(lons) == 1 and lats != lons
        if is_whole and not (options.is_side_by_side or options.scale):
            return _latitude_and_longitude(rows, lats[0], lons[0])
        notes = _check_not_degrees(degrees, lats + lons, options)
    position = tied_to(rows, names, on_globe=False)
    return ValueColumns(names, False, position, notes + _notes(position))


def _check_not_degrees(small: dict[str, Floats], named: list[str], options: Options) -> list[str]:
    """Refuses columns named like degrees, and returns a note on two that move like degrees."""
    if named:
        raise InputError(
            f"`max_speed` has a unit of length, but {quote_names(named)} are degrees. "
            "Name the position with `lat` and `lon`, or give a limit in the columns' own unit."
        )
    steps = [np.median(np.abs(np.diff(numbers))) for numbers in small.values()]
    if len(steps) != 2 or max(steps) > options.given_limit / _STEPS_IN_DEGREES:
        return []
    return [
        f"{quote_names(small)} are taken for metres. If they are degrees, "
        "`max_speed` will repair nothing: name them with `lat` and `lon`."
    ]


def find_values(rows: pa.Table, options: Options, later: Iterable[pa.Table] | None) -> ValueColumns:
    """Chooses the position, or where there is none that moves, the only numeric column."""
    others = [name for name in rows.column_names if name not in options.key]
    position = _find_position(rows.select(others))
    if position is None:
        if options.limit_is_length:
            _check_no_unread_position(rows.select(others))
        return _only_numeric(rows.select(others), options, "")
    tables = map(position.with_coordinates, chain([rows], later or ()))
    rest = rows.select([name for name in others if name not in position.names])
    # A limit such as 90km/h is meant for the position, even of a vehicle that is parked.
    is_for_travel = options.limit_is_length and not options.given_limit < _SLOWEST_TRAVEL
    if is_for_travel or not len(rows) or moves(tables, options.key, position.names):
        return position
    if not any(moves([rows], options.key, [name]) for name in _numeric(rest)):
        return position
    if later is None:
        position.notes.append("It is fixed or empty so far: `values` names a measurement instead.")
        return position
    if options.limit_is_length:  # The measurement may not be in metres, so this is not guessed.
        raise InputError(
            "The position is fixed or empty. Name a measurement in metres with `values`, or the "
            f"position with `lat` and `lon`. The numeric columns are {quote_names(_numeric(rest))}."
        )
    return _only_numeric(rest, options, "The position is fixed or empty. ")


def _check_no_unread_position(rows: pa.Table) -> None:
    """Refuses to apply a limit such as 90km/h to another number than a position in an odd form."""
    for name in filter(is_position_name, rows.column_names):
        cells = column_of(rows[:_ROWS_EXAMINED], name).drop_null()[:1]
        example = next(iter(as_text(cells).to_pylist()), "")
        is_binary = pa.types.is_binary(cells.type) or pa.types.is_large_binary(cells.type)
        if is_binary or re.search(r"\d\.\d+[^\d.]+\d+\.\d|POINT", example):
            raise InputError(
                f"Column {name!r} may hold the position, but neither as points nor as text such as "
                "'51.5,-0.1'. Give it as two columns, or name other columns to clean with `values`."
            )


def _find_position(rows: pa.Table) -> ValueColumns | None:
    names = _own(rows)
    lats, lons = (_named(names, marks) for marks in (LATITUDE_WORDS, LONGITUDE_WORDS))
    if len(lats) == len(lons) == 1 and lats != lons:
        return _latitude_and_longitude(rows, lats[0], lons[0])
    if single := in_one_column(rows.select(names)):
        earlier = tuple(name for name in names if name + ORIGINAL_SUFFIX in names)
        if not single.on_globe and (tied := tied_to(rows, earlier, on_globe=False)):
            return ValueColumns(earlier, False, tied, _notes(tied))
        return ValueColumns(single.values, single.on_globe, single, [single.note])
    if lats and lons:
        raise InputError(
            f"The position may be in any of {quote_names(dict.fromkeys(lats + lons))}. "
            "Name it with `lat` and `lon`."
        )
    return None


def _latitude_and_longitude(rows: pa.Table, lat: str, lon: str) -> ValueColumns:
    position = tied_to(rows, (lat, lon), on_globe=True)
    notes = [f"Latitude is {lat!r} and longitude is {lon!r}.", *_notes(position)]
    return ValueColumns((lat, lon), True, position, notes)


def _only_numeric(rows: pa.Table, options: Options, why: str) -> ValueColumns:
    numeric, names = _numeric(rows), _own(rows)
    if len(numeric) == 1 and not options.per_column:
        return ValueColumns((numeric[0],), False, None, [f"{why}The value is {numeric[0]!r}."])
    offer = f"{'numeric columns' if numeric else 'others'} are {quote_names(numeric or names)}"
    raise InputError(
        f"{why}Name the columns to clean, with `values`, or `lat` and `lon`."
        + (f" The {offer}." if names else "")
    )


def _numeric(rows: pa.Table) -> list[str]:
    """Returns the columns of measurements: of plain numbers, or else of numbers with a unit."""
    names = dict.fromkeys(_own(rows))
    contents = {
        name: guess_content(rows, name)
        for name in names
        if words(name) and not is_id_name(name)
        if not name.endswith(ORIGINAL_SUFFIX) or name.removesuffix(ORIGINAL_SUFFIX) not in names
    }
    plain = [name for name in contents if contents[name] in ("number", "epoch")]
    quantities = [name for name in contents if contents[name] == "quantity"]
    return plain or quantities or [name for name in contents if is_number(rows[name].type)]


def _own(rows: pa.Table) -> list[str]:
    return [name for name in rows.column_names if not name.startswith("mtcsc_")]


def _named(names: Sequence[str], marks: frozenset[str]) -> list[str]:
    exact = [name for name in names if stem(name) in marks]
    prefixed = marks | {"gps" + mark for mark in marks}
    return exact or [
        name
        for name in names
        if prefixed & set(words(name)) and not _NOT_A_POSITION & set(words(name))
    ]


def _first_numbers(rows: pa.Table, name: str) -> Floats:
    cells = column_of(rows[:_ROWS_EXAMINED], name)
    numbers = as_floats(read_numbers(cells, MissingMarks(), ".", angles=True).values)
    return numbers[np.isfinite(numbers)]


def _may_be_degrees(numbers: Floats) -> bool:
    return len(numbers) > 1 and bool(np.median(np.abs(numbers)) <= 360)


def _notes(position: Position | None) -> list[str]:
    return [position.note] if position else []
