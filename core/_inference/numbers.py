"""Reads numbers as people and spreadsheets write them."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._inference.arrays import Mask, as_mask, as_text, try_cast
from mtcsc._table.times import is_number

_NULL_MARKS = ("", "null", "na", "n/a", "nan", "\\n")
"""What writers of CSV put for a null. The other marks may say more than that."""
_MISSING_MARKS = (
    *_NULL_MARKS,
    *("-", "--", "---", "\u2013", "\u2014", ".", "?", "n.a.", "<na>", "-nan", "nat", "(null)"),
    *("none", "nil", "missing", "undefined", "unknown", "nodata", "unavailable", "no data", "mm"),
    *("#n/a", "#na", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!"),
)
# 1,234 and 1.234 read both ways. Every other number shows which mark is its decimal one.
_AMBIGUOUS_NUMBER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_NUMBER_PATTERNS = {
    decimal: rf"^[-+]?((\d+|[1-9]\d{{0,2}}([{group} '\x{{2019}}]\d{{3}})+)([{decimal}]\d*)?"
    rf"|[{decimal}]\d+)([eE][-+]?\d+)?$"
    for decimal, group in (".,", ",.")
}
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_ANGLE_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-NSEW]?) ?{_ANGLE_PART}(?: ?[°o]|(?= \d))?(?: ?{_ANGLE_PART} ?['\u2032\u2019]?"
    rf"(?: ?{_ANGLE_PART} ?(?:\"|''|\u2032\u2032|\u201d)?)?)? ?([NSEW]?)"
)


@dataclass(frozen=True)
class MissingMarks:
    """The usual marks for a missing value, and the user's."""

    extra: tuple[str, ...] = ()
    usual: tuple[str, ...] = _MISSING_MARKS

    @cached_property
    def numbers(self) -> list[float]:
        numbers = []
        for mark in self.extra:
            with suppress(ValueError):
                numbers.append(float(mark))
        return numbers

    def nullify_text(self, text: pa.Array) -> pa.Array:
        """Returns the cells trimmed, with null for each mark."""
        text = pc.utf8_trim_whitespace(text)
        marks = pa.array([*self.usual, *(mark.lower() for mark in self.extra)])
        return pc.if_else(pc.is_in(pc.utf8_lower(text), marks), None, text)

    def nullify_numbers(self, numbers: pa.Array) -> pa.Array:
        if not self.numbers:
            return numbers
        precision = pa.float32() if numbers.type == pa.float32() else pa.float64()
        marks = pa.array(self.numbers, precision)
        return pc.if_else(pc.is_in(numbers.cast(precision, safe=False), marks), None, numbers)


NULLS = MissingMarks(usual=_NULL_MARKS)
"""For columns that are not cleaned, where a mark such as "unknown" is a value."""


@dataclass
class Numbers:
    """A column read as numbers, the cells that are none, and text to find its decimal mark in."""

    values: pa.Array
    unreadable: Mask
    text: pa.Array | None = None

    @cached_property
    def examples(self) -> dict[str, str]:
        """Returns a cell that shows each decimal mark, and under "?." or "?," an ambiguous one."""
        examples: dict[str, str] = {}
        for mark in ".," if self.text is not None else "":
            marked = pc.filter(self.text, pc.match_substring(self.text, mark))
            if len(marked):
                either = pc.match_substring_regex(marked, _AMBIGUOUS_NUMBER)
                clear = pc.and_not(pc.match_substring_regex(marked, _NUMBER_PATTERNS[mark]), either)
                for name, shows in ((mark, clear), ("?" + mark, either)):
                    if len(found := marked.filter(shows)):
                        examples[name] = found[0].as_py()
        return examples


def read_numbers(
    cells: pa.Array, missing: MissingMarks, decimal: str | None, *, angles: bool = False
) -> Numbers:
    """Parses a column. `decimal` settles only 1,234 and 1.234; without it, 1,234 is unreadable."""
    if is_number(cells.type):
        return Numbers(missing.nullify_numbers(cells), np.zeros(len(cells), np.bool_))
    text = as_text(cells)
    if (numbers := _read_plain(text, decimal)) is None:
        text = missing.nullify_text(text)
        numbers = _read_plain(text, decimal) or _read_formatted(text, decimal, angles)
    numbers.values = missing.nullify_numbers(numbers.values)
    return numbers


def _read_plain(text: pa.Array, decimal: str | None) -> Numbers | None:
    """Returns the cells by Arrow's fast cast, or None unless all are plain numbers."""
    pointed = text
    if decimal == ",":
        if pc.any(pc.match_substring(text, ".")).as_py():
            return None
        pointed = pc.replace_substring(text, ",", ".")
    if (values := try_cast(pointed, pa.float64())) is None:
        return None
    return Numbers(values, np.zeros(len(text), np.bool_), text[:1000])


def _read_formatted(text: pa.Array, decimal: str | None, angles: bool) -> Numbers:
    """Parses numbers that have thousands marks, typographic signs or degrees."""
    plain = text
    if angles:  # No angle has thousands, so a lone comma is a decimal one.
        plain, decimal = pc.replace_substring_regex(text, r"^([-+]?\d+),(\d{3})$", r"\1.\2"), "."
    values = _read_grouped(plain, decimal)
    if (unusual := as_mask(pc.and_(values.is_null(), text.is_valid()))).any():
        normalized = [_normalize(cell, angles) for cell in text.filter(unusual).to_pylist()]
        plain = pc.replace_with_mask(plain, pa.array(unusual), pa.array(normalized, pa.string()))
        values = _read_grouped(plain, decimal)
    return Numbers(values, as_mask(pc.and_(values.is_null(), text.is_valid())), text)


def _read_grouped(text: pa.Array, decimal: str | None) -> pa.Array:
    """Parses each number by the decimal mark that it shows, without its thousands marks."""
    pointed, with_comma = (pc.match_substring_regex(text, _NUMBER_PATTERNS[mark]) for mark in ".,")
    if decimal == ",":
        pointed = pc.and_not(pointed, with_comma)
    elif decimal is None:
        either = pc.and_(pc.and_(pointed, with_comma), pc.match_substring(text, ","))
        pointed, with_comma = pc.and_not(pointed, either), pc.and_not(with_comma, either)
    pointed = pc.or_(pointed, pc.match_substring_regex(text, r"^[-+]?(?i:inf|infinity)$"))
    bare = pc.replace_substring_regex(text, r"[ '\x{2019}]", "")
    from_comma = pc.replace_substring(pc.replace_substring(bare, ".", ""), ",", ".")
    plain = pc.if_else(
        pointed, pc.replace_substring(bare, ",", ""), pc.if_else(with_comma, from_comma, None)
    )
    return plain.cast(pa.float64())


def _normalize(cell: str, angles: bool) -> str:
    """Rewrites quotes, wide digits, the minus sign, an accountant's negative and 12°30'E."""
    if len(cell) > 64:
        return cell
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    cell = re.sub(r"^'(.*?)'?$", r"\1", cell)
    if negative := _NEGATIVE.fullmatch(cell):
        return "-" + (negative[1] or negative[2])
    angle = _ANGLE.fullmatch(cell) if angles and re.search("[°oNSEW]", cell) else None
    if not angle or (angle[1] and angle[5]):
        return cell
    whole, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in angle.groups()[1:4]
    )
    if max(minutes, seconds) > 60:
        return cell
    sign = -1 if (angle[1] or angle[5]) in ("-", "S", "W") else 1
    return f"{sign * (whole + minutes / 60 + seconds / 3600):.17e}"
