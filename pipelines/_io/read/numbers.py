"""Reads numbers as people and spreadsheets write them."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._table.times import is_number
from mtcsc.pipelines._io.read.batches import Mask, as_mask, as_text, try_cast

NULL_MARKS = ("", "null", "na", "n/a", "nan", "\\n")
"""What writers of CSV put for a null. The other marks may say more than that."""
MISSING_MARKS = (
    *NULL_MARKS,
    *("-", "--", "---", "\u2013", "\u2014", ".", "?", "n.a.", "<na>", "-nan", "nat", "(null)"),
    *(
        "none",
        "nil",
        "missing",
        "undefined",
        "unknown",
        "nodata",
        "unavailable",
        "no data",
        "#n/a",
        "#na",
        "#nv",
    ),
    *("#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!"),
)
# 1,234 and 1.234 read both ways. Every other number shows which mark is its decimal one.
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_SPELLINGS = {
    decimal: rf"^[-+]?((\d+|[1-9]\d{{0,2}}([{group} '\x{{2019}}]\d{{3}})+)([{decimal}]\d*)?"
    rf"|[{decimal}]\d+)([eE][-+]?\d+)?$"
    for decimal, group in (".,", ",.")
}
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-NSEW]?) ?{_PART}(?: ?[°o]|(?= \d))?(?: ?{_PART} ?['\u2032\u2019]?"
    rf"(?: ?{_PART} ?(?:\"|''|\u2032\u2032|\u201d)?)?)? ?([NSEW]?)"
)


@dataclass(frozen=True)
class MissingMarks:
    """The usual marks for a missing value, and the user's."""

    extra: tuple[str, ...] = ()
    usual: tuple[str, ...] = MISSING_MARKS

    @cached_property
    def numbers(self) -> list[float]:
        numbers = []
        for mark in self.extra:
            with suppress(ValueError):
                numbers.append(float(mark))
        return numbers

    def clear_text(self, text: pa.Array) -> pa.Array:
        """The cells trimmed, with null for each mark."""
        text = pc.utf8_trim_whitespace(text)
        marks = pa.array([*self.usual, *(mark.lower() for mark in self.extra)])
        return pc.if_else(pc.is_in(pc.utf8_lower(text), marks), None, text)

    def clear_numbers(self, numbers: pa.Array) -> pa.Array:
        if not self.numbers:
            return numbers
        precision = pa.float32() if numbers.type == pa.float32() else pa.float64()
        marks = pa.array(self.numbers, precision)
        return pc.if_else(pc.is_in(numbers.cast(precision, safe=False), marks), None, numbers)


@dataclass
class Numbers:
    values: pa.Array
    unreadable: Mask
    text: pa.Array | None = None

    @cached_property
    def examples(self) -> dict[str, str]:
        """A cell that shows each decimal mark, and under "?." or "?," one that reads both ways."""
        examples: dict[str, str] = {}
        for mark in ".," if self.text is not None else "":
            marked = pc.filter(self.text, pc.match_substring(self.text, mark))
            if len(marked):
                either = pc.match_substring_regex(marked, _EITHER)
                clear = pc.and_not(pc.match_substring_regex(marked, _SPELLINGS[mark]), either)
                for name, shows in ((mark, clear), ("?" + mark, either)):
                    if len(found := marked.filter(shows)):
                        examples[name] = found[0].as_py()
        return examples


def read_numbers(
    cells: pa.Array, missing: MissingMarks, decimal: str | None, *, angles: bool = False
) -> Numbers:
    """`decimal` settles 1,234 and 1.234 only. Without it, the first is unreadable."""
    if is_number(cells.type):
        return Numbers(missing.clear_numbers(cells), np.zeros(len(cells), np.bool_))
    text = as_text(cells)
    if (numbers := _read_plain(text, decimal)) is None:
        text = missing.clear_text(text)
        numbers = _read_plain(text, decimal) or _read_spelled(text, decimal, angles)
    numbers.values = missing.clear_numbers(numbers.values)
    return numbers


def _read_plain(text: pa.Array, decimal: str | None) -> Numbers | None:
    """The quick way, for cells that all use the expected mark and nothing else."""
    pointed = text
    if decimal == ",":
        if pc.any(pc.match_substring(text, ".")).as_py():
            return None
        pointed = pc.replace_substring(text, ",", ".")
    if (values := try_cast(pointed, pa.float64())) is None:
        return None
    return Numbers(values, np.zeros(len(text), np.bool_), text[:1000])


def _read_spelled(text: pa.Array, decimal: str | None, angles: bool) -> Numbers:
    plain = text
    if angles:  # No angle has thousands, so a lone comma is a decimal one.
        plain, decimal = pc.replace_substring_regex(text, r"^([-+]?\d+),(\d{3})$", r"\1.\2"), "."
    values = _read_grouped(plain, decimal)
    if (unusual := as_mask(pc.and_(values.is_null(), text.is_valid()))).any():
        respelled = [_respell(cell, angles) for cell in text.filter(unusual).to_pylist()]
        plain = pc.replace_with_mask(plain, pa.array(unusual), pa.array(respelled, pa.string()))
        values = _read_grouped(plain, decimal)
    return Numbers(values, as_mask(pc.and_(values.is_null(), text.is_valid())), text)


def _read_grouped(text: pa.Array, decimal: str | None) -> pa.Array:
    """Each number by the decimal mark that it shows, without its thousands marks."""
    pointed, with_comma = (pc.match_substring_regex(text, _SPELLINGS[mark]) for mark in ".,")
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


def _respell(cell: str, angles: bool) -> str:
    """Undoes typography: wide digits, the minus sign, an accountant's negative, 12°30'E."""
    if len(cell) > 64:
        return cell
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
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
