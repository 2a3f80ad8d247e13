"""Finds and removes the unit that a column writes with each number: `21.5 °C`, `48%`, `$5`."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._inference.arrays import as_text, holds_text

_CELLS_EXAMINED = 1000  # A column keeps to one unit, so its start will do.
_BLANKS = r"[\s\x{a0}\x{202f}]*"
_NUMBER = r"[-+\x{2212}]?(?:\d[\d.,' ]*\d|\d|[.,]\d+)(?:[eE][-+]?\d+)?"
_UNIT = r"(?:[\pL%‰°℃℉€£$][\pL%°²³·/^ ]{0,11}(?:[23](?:/\pL+)?)?)"
_QUANTITY = rf"^(?:(?P<before>[€£$¥]){_BLANKS})?{_NUMBER}{_BLANKS}(?P<after>{_UNIT})?$"
# Beside 1.2k, a bare 900 is not of the same unit.
_MULTIPLIERS = ("k", "K", "M", "B", "G")


def find_unit(cells: pa.Array) -> str | None:
    """Returns the commonest unit, if most of the first cells that hold a digit have one."""
    if not holds_text(cells.type):
        return None
    text = pc.utf8_trim_whitespace(as_text(cells.drop_null()[:_CELLS_EXAMINED]))
    text = text.filter(pc.match_substring_regex(text, r"\d"))
    groups = pc.extract_regex(text, _QUANTITY).drop_null()
    units = pc.binary_join_element_wise(groups.field("before"), groups.field("after"), "")
    counts = pc.value_counts(units.filter(pc.not_equal(units, ""))).to_pylist()
    if sum(count["counts"] for count in counts) <= len(text) / 2:
        return None
    return str(max(counts, key=lambda count: count["counts"])["values"])


def without_unit(cells: pa.Array, unit: str | None) -> pa.Array:
    """Returns the cells without `unit`. One with another unit stays, and so is no number."""
    if unit is None or not holds_text(cells.type):
        return cells
    text, mark = pc.utf8_trim_whitespace(as_text(cells)), re.escape(unit)
    if unit in _MULTIPLIERS:
        text = pc.replace_substring_regex(text, r"(\d)$", r"\1?")
    return pc.replace_substring_regex(text, rf"^{mark}{_BLANKS}|{_BLANKS}{mark}$", "")
