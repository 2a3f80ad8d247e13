"""A position whose signs are letters in columns of their own: `51.5,N,0.1,W`."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._inference.arrays import Mask, as_floats, as_mask, as_text, column_of, holds_text
from mtcsc._inference.column_names import LATITUDE_WORDS, LONGITUDE_WORDS, words
from mtcsc._inference.numbers import MissingMarks
from mtcsc._table.columns import ORIGINAL_SUFFIX, with_column
from mtcsc._table.point_encodings import replace_rows
from mtcsc._table.times import is_number

# For the latitude and the longitude: the positive side, then the negative.
_SIDES = (("north", "south"), ("east", "west"))
# O is the west in Romance languages, and the east in German and Dutch.
_LONGITUDE_SIDES = (_SIDES[1], ("este", "oeste"), ("est", "ouest"), ("ost", "west"))
_AXIS_WORDS = (LATITUDE_WORDS, LONGITUDE_WORDS)


@dataclass(frozen=True)
class Hemispheres:
    """A latitude and a longitude, with the columns of their letters.

    Attributes:
        letters: A column's name for each of `values`, or "" where it has none.
        signed: For each of `values`, whether its numbers carry their sign as well.
        east_west: The words for the longitude's sides, whose initials are its letters.
    """

    values: tuple[str, str]
    letters: tuple[str, str]
    signed: tuple[bool, bool]
    east_west: tuple[str, str] = _SIDES[1]

    @property
    def sources(self) -> list[str]:
        return [*self.values, *filter(None, self.letters)]

    @property
    def note(self) -> str:
        return f"The hemisphere is in {' and '.join(map(repr, filter(None, self.letters)))}."

    def with_coordinates(self, table: pa.Table) -> pa.Table:
        """Returns the table with negative numbers in the south and the west."""
        for axis, name, letters in self._axes():
            is_negative = _is_side(table[letters], self._sides(axis)[1])
            flips = is_negative & ~_matches(table[name], r"^\s*[-\x{2212}]")
            for column in {name, name + ORIGINAL_SUFFIX}.intersection(table.column_names):
                table = with_column(table, column, _negated(column_of(table, column), flips))
        return table

    def unreadable(self, table: pa.Table) -> dict[str, tuple[str, Mask]]:
        """Returns, for each column of letters, why and where it does not give a number its sign."""
        errors = {}
        for axis, name, letters in self._axes():
            if not self.signed[axis]:
                sides = self._sides(axis)
                known = _is_side(table[letters], sides[0]) | _is_side(table[letters], sides[1])
                needed = _matches(table[name], r"^\s*\+?[0.,]*[1-9]")
                errors[letters] = f"is neither {sides[0]} nor {sides[1]}", needed & ~known
        return errors

    def moved(self, cleaned: pa.Table) -> pa.Table:
        """Returns a cleaned table with letters that agree with its numbers, signed as they were.

        An unsigned original is negative where the repair has crossed to the other hemisphere.
        """
        for axis, name, letters in self._axes():
            original = name + ORIGINAL_SUFFIX
            new, old = (as_floats(column_of(cleaned, column)) for column in (name, original))
            cells = column_of(cleaned, letters)
            was_negative = _is_side(cells, self._sides(axis)[1])
            crossed = (new != old) & np.where(was_negative, new > 0, new < 0)
            rows = np.flatnonzero(crossed)
            sides = [self._sides(axis)[int(number < 0)] for number in new[rows]]
            spelled = list(map(_spelled_like, sides, cells.take(rows).to_pylist()))
            text = replace_rows(as_text(cells), rows, spelled)
            cleaned = with_column(cleaned, letters, text.cast(cells.type))
            for column in () if self.signed[axis] else (name, original):
                numbers = _negated(column_of(cleaned, column), was_negative ^ crossed)
                cleaned = with_column(cleaned, column, numbers)
        return cleaned

    def _sides(self, axis: int) -> tuple[str, str]:
        return self.east_west if axis else _SIDES[0]

    def _axes(self) -> list[tuple[int, str, str]]:
        return [(i, self.values[i], self.letters[i]) for i in range(2) if self.letters[i]]


def find_hemispheres(rows: pa.Table, values: tuple[str, str]) -> Hemispheres | None:
    """Returns the columns of letters that are named so, or that follow both numbers."""
    names = rows.column_names
    following = dict(pairwise(names))
    named, beside = [], []
    for axis, value in enumerate(values):
        found = [name for name in names if _is_named(name, axis) and _holds(rows[name], axis)]
        after = following.get(value, "")
        beside.append(after if after and _holds(rows[after], axis) else "")
        named.append(after if after in found else found[0] if len(found) == 1 else "")
    # Letters after only one of the numbers may be a bus's direction, or the wind's.
    lat, lon = beside if all(beside) else named
    if not (lat or lon):
        return None
    signed = [_matches(rows[name], r"^\s*[-\x{2212}][0.,]*[1-9]").any() for name in values]
    east_west = _east_and_west(rows[lon], lon) if lon else _SIDES[1]
    return Hemispheres(values, (lat, lon), (bool(signed[0]), bool(signed[1])), east_west)


def _east_and_west(cells: pa.ChunkedArray, name: str) -> tuple[str, str]:
    """Returns the sides that most cells name. Where all say O, a name such as O/W decides."""

    def fit(sides: tuple[str, str]) -> tuple[int, bool]:
        return _count(cells, sides), {side[0] for side in sides} == {*"".join(words(name)[-2:])}

    return max(_LONGITUDE_SIDES, key=fit)


def _count(cells: pa.Array | pa.ChunkedArray, sides: tuple[str, str]) -> int:
    return sum(int(_is_side(cells, side).sum()) for side in sides)


def _is_named(name: str, axis: int) -> bool:
    parts = words(name)
    initials = {a[0] + b[0] for a, b in (_LONGITUDE_SIDES if axis else _SIDES[:1])}
    marks = {*initials, "hemisphere", "hemi", "hem", *_AXIS_WORDS[axis]}
    pairs = {a + b for a, b in pairwise(parts)}
    return bool(marks.intersection(parts) or pairs & {*initials, "".join(_SIDES[axis])})


def _holds(column: pa.ChunkedArray, axis: int) -> bool:
    """Returns whether nearly all cells are this axis' letters. A row of units may be among them."""
    if not holds_text(column.type):
        return False
    cells = MissingMarks().nullify_text(as_text(column)).drop_null()
    letters = max(_count(cells, sides) for sides in (_LONGITUDE_SIDES if axis else _SIDES[:1]))
    return letters > 0.75 * len(cells)


def _is_side(cells: pa.Array | pa.ChunkedArray, side: str) -> Mask:
    return _matches(cells, rf"(?i)^\s*{side[0]}({side[1:]})?\s*$")


def _matches(cells: pa.Array | pa.ChunkedArray, pattern: str) -> Mask:
    text = cells.cast(pa.string()) if is_number(cells.type) else as_text(cells)
    return as_mask(pc.match_substring_regex(text, pattern))


def _negated(cells: pa.Array, rows: Mask) -> pa.Array:
    """Negates numbers, or the text of numbers. Zero and marks for a missing value stay."""
    if not rows.any() or cells.null_count == len(cells):
        return cells
    if is_number(cells.type):
        cells = cells.cast(pa.int64()) if pa.types.is_unsigned_integer(cells.type) else cells
        return pc.if_else(rows & (as_floats(cells) != 0), pc.negate(cells), cells)
    text = as_text(cells)
    negated = pc.replace_substring_regex(text, r"^\s*\+?([0.,]*[1-9])", r"-\1")
    negated = pc.if_else(_matches(text, r"^\s*-"), pc.utf8_ltrim(text, " -"), negated)
    return pc.if_else(rows, negated, text)


def _spelled_like(side: str, model: str | None) -> str:
    word = re.sub(r"\s", "", model or "N")
    side = side if len(word) > 1 else side[0]
    return side.upper() if word.isupper() else side.title() if word.istitle() else side
