"""A position written as two numbers in one cell: `51.5,-0.1`."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._errors import InputError
from mtcsc._inference.arrays import Mask, as_floats, as_mask, as_text, column_of, holds_text
from mtcsc._inference.column_names import quote_names, words
from mtcsc._inference.numbers import MissingMarks, read_numbers
from mtcsc._table.columns import with_column
from mtcsc._table.geometry import are_same_positions, changed_positions, unused_names
from mtcsc._table.point_encodings import Floats, replace_rows

_POSITION_NAME = re.compile(
    r"\b(pos|position|loc|location|geo\w*|gps|coord\w*|koordinaten|standort|point)\b"
    r"|lat.*(lon|lng)|(lon|lng).*lat"
)
_LONGITUDE_FIRST = re.compile(r"(lon|lng).*lat")


def _pattern(decimal: str, separator: str) -> str:
    number = rf"\d+(?:[{decimal}]\d+)?"
    minutes = f"(?: ?{number}['\u2032](?: ?{number}[\"\u2033])?)?"
    angle = rf"[-+NSEW]?{number}(?:[eE]-\d+)?(?:°{minutes})?(?: ?[NSEW]\b)?"
    return (
        rf"^(?P<opening>\s*(?:geo:|[(\[])?\s*)(?P<first>{angle})(?P<between>{separator})"
        rf"(?P<second>{angle})(?P<closing>(?:(?:{separator})-?{number})?\s*[)\]]?\s*)$"
    )


# By decimal mark. A third number, the height, may follow.
_PATTERNS = {".": _pattern(".", r"\s*[,;/|]\s*|\s+"), ",": _pattern(",", r"\s*[;/|]\s*|,?\s+")}
_CELLS_EXAMINED = 1000  # A column keeps to one form, and each pattern costs a pass.


@dataclass(frozen=True)
class Pairs:
    """A column of pairs, and the latitude and the longitude that are cleaned in its place."""

    column: str
    values: tuple[str, str]
    decimal: str
    longitude_first: bool
    on_globe = True

    @property
    def sources(self) -> list[str]:
        return [self.column]

    @property
    def note(self) -> str:
        first = "longitude" if self.longitude_first else "latitude"
        return f"The position is in {self.column!r}, with the {first} first."

    def with_coordinates(self, table: pa.Table) -> pa.Table:
        """Returns the table with `values`, if it lacks them: null where a row has no pair."""
        if set(self.values).intersection(table.column_names):
            return table
        for name, axis in zip(self.values, self.read(column_of(table, self.column)), strict=True):
            table = table.append_column(name, pa.array(axis, mask=np.isnan(axis)))
        return table

    def read(self, cells: pa.Array) -> tuple[Floats, Floats]:
        """Returns the latitudes and the longitudes."""
        groups = pc.extract_regex(as_text(cells), _PATTERNS[self.decimal])
        halves = (pc.struct_field(groups, half) for half in ("first", "second"))
        first, second = (
            as_floats(read_numbers(half, MissingMarks(), ".", angles=True).values)
            for half in halves
        )
        return (second, first) if self.longitude_first else (first, second)

    def unreadable(self, table: pa.Table) -> dict[str, tuple[str, Mask]]:
        """Returns why and where the column has numbers, but gave no position."""
        lacking = as_mask(pc.or_(*(table[name].is_null() for name in self.values)))
        cells = as_text(column_of(table, self.column).filter(lacking))
        has_digit = as_mask(pc.match_substring_regex(cells, r"\d"))
        lacking[lacking] = has_digit & np.isnan(np.add(*self.read(cells)))
        return {self.column: ("is not a latitude and a longitude", lacking)}

    def moved(self, cleaned: pa.Table) -> pa.Table:
        """Returns a cleaned table with the pairs of the rows that changed written anew."""
        rows, lat, lon = changed_positions(cleaned, self.values)
        cells = column_of(cleaned, self.column)
        text = as_text(cells)
        first, second = (lon, lat) if self.longitude_first else (lat, lon)
        written = list(map(self._written, text.take(rows).to_pylist(), first, second))
        return with_column(cleaned, self.column, replace_rows(text, rows, written).cast(cells.type))

    def _written(self, cell: str | None, first: float, second: float) -> str | None:
        if not (parts := re.match(_PATTERNS[self.decimal], cell or "")):
            return cell
        if np.isnan(first + second):
            return None
        a, b = (
            np.format_float_positional(number, trim="0").replace(".", self.decimal)
            for number in (first, second)
        )
        return f"{parts['opening']}{a}{parts['between']}{b}{parts['closing']}"


def find_pairs(rows: pa.Table, column: str | None = None) -> Pairs | None:
    """Returns the pairs in `column` if given, or else in a column named like a position."""
    if column:
        return _pairs_in(rows, column)
    found = _named_pairs(rows)
    if len(found) > 1:
        names = quote_names(pairs.column for pairs in found)
        raise InputError(f"The position may be in any of {names}. Name one with `values`.")
    return found[0] if found else None


def pairs_matching(rows: pa.Table, values: tuple[str, str]) -> Pairs | None:
    """Returns the column of pairs that holds the same positions as two numeric columns, or None."""
    numbers = [as_floats(column_of(rows, name)) for name in values]
    for found in _named_pairs(rows):
        for longitude_first in (False, True):
            pairs = replace(found, values=values, longitude_first=longitude_first)
            if are_same_positions(pairs.read(column_of(rows, pairs.column)), numbers):
                return pairs
    return None


def is_position_name(name: str) -> bool:
    return bool(_POSITION_NAME.search(" ".join(words(name))))


def _named_pairs(rows: pa.Table) -> list[Pairs]:
    named = filter(is_position_name, rows.column_names)
    return list(filter(None, (_pairs_in(rows, name) for name in named)))


def _pairs_in(rows: pa.Table, name: str) -> Pairs | None:
    if not holds_text(rows[name].type):
        return None
    cells = as_text(column_of(rows, name).drop_null()[:_CELLS_EXAMINED])
    cells = MissingMarks().nullify_text(cells).drop_null()
    values = unused_names(("lat", "lon"), name, rows.column_names)
    for decimal in _PATTERNS:
        pairs = Pairs(name, values, decimal, longitude_first=False)
        first, second = np.abs(pairs.read(cells))
        fits = (np.fmax(first, second) <= 360) & (np.fmin(first, second) <= 90)
        # Whole numbers on both sides of a comma are one number with a decimal comma.
        fits &= (first % 1 > 0) & (second % 1 > 0)
        if fits.sum() > (first != 0).sum() / 2:  # Zero stands for no fix.
            starts_east = pc.match_substring_regex(cells, "[EW].*[NS]")
            longitude_first = (
                (first[fits] > 90).mean() > 0.5
                or as_mask(starts_east).mean() > 0.5
                or _LONGITUDE_FIRST.search(name.lower())
            )
            return replace(pairs, longitude_first=bool(longitude_first))
    return None
