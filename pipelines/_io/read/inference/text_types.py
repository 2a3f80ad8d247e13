"""Infers types for columns of text that are not cleaned, so that no value is changed.

Text becomes numbers only for an output that has types, and only if every cell of the whole input
survives it: 001, a 20-digit id and a mix of 1.10 and 1.1 stay text.
"""

from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._inference.arrays import try_cast
from mtcsc._inference.numbers import NULLS

# No leading zero or plus sign, which a number would lose. An int64 has up to 19 digits.
_INTEGER = r"^(0|-?[1-9]\d{0,18})$"
_FRACTIONAL = r"^-?(0|[1-9]\d{0,14})([.,]\d+([eE][-+]?\d\d?)?|[eE][-+]\d\d?)?$"
_BOOLEAN = r"^(?i:true|false)$"
# Any decimal number of this many digits survives a round trip through float64.
_DIGITS_OF_A_FLOAT = 15


class TextTypeInference:
    """Narrows down the types that a column of text can take without loss."""

    def __init__(self, *, is_key: bool) -> None:
        self._is_key = is_key
        self._possible = {pa.int64()} if is_key else {pa.int64(), pa.float64(), pa.bool_()}
        self._seen = False
        self._marks: set[str] = set()
        self._decimals: set[int] = set()
        self._has_trailing_zero = False

    def add(self, text: pa.Array) -> None:
        if not self._possible:
            return
        text = pc.utf8_trim_whitespace(text) if self._is_key else NULLS.nullify_text(text)
        text = text.drop_null()
        if not len(text):
            return
        self._seen = True
        if _all_match(text, _INTEGER) and (integers := try_cast(text, pa.int64())) is not None:
            self._decimals.add(0)
            exact = max(map(abs, pc.min_max(integers).as_py().values())) < 10**_DIGITS_OF_A_FLOAT
            self._possible &= {pa.int64(), pa.float64()} if exact else {pa.int64()}
        elif pa.float64() in self._possible and self._add_fractions(text):
            self._possible &= {pa.float64()}
        else:
            self._possible &= {pa.bool_()} if _all_match(text, _BOOLEAN) else set()

    def _add_fractions(self, text: pa.Array) -> bool:
        if not _all_match(text, _FRACTIONAL):
            return False
        self._marks |= {mark for mark in ".," if pc.any(pc.match_substring(text, mark)).as_py()}
        text = pc.replace_substring(text, ",", ".") if "," in self._marks else text
        length, point = np.asarray(pc.binary_length(text)), np.asarray(pc.find_substring(text, "."))
        self._decimals.update(np.unique(np.where(point < 0, 0, length - point - 1)).tolist())
        self._has_trailing_zero |= pc.any(pc.match_substring_regex(text, r"\.\d+0$")).as_py()
        long = text.filter(length > _DIGITS_OF_A_FLOAT + 1)
        doubtful = long.filter(pc.not_equal(long, long.cast(pa.float64()).cast(pa.string())))
        cells = (cell.as_py() for cell in doubtful)
        return all(Decimal(cell) == Decimal(repr(float(cell))) for cell in cells)

    def type(self, decimal: str) -> pa.DataType:
        """Returns the narrowest type that fits every cell, given the input's decimal mark."""
        zeros_matter = self._has_trailing_zero and len(self._decimals) > 1
        if self._seen and self._marks <= {decimal} and not zeros_matter:
            for kind in (pa.int64(), pa.float64(), pa.bool_()):
                if kind in self._possible:
                    return kind
        return pa.string()


def _all_match(text: pa.Array, pattern: str) -> bool:
    parts = text[:16], text  # Most columns of words fail on their first cells.
    return all(pc.all(pc.match_substring_regex(part, pattern)).as_py() for part in parts)
