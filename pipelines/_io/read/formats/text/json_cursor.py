"""Walks through one large JSON document, holding only a part of it in memory."""

import json
import re
from collections.abc import Iterator
from typing import Any

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.formats.text.lines import BLANK, MAX_LINE_BYTES

_BLANKS = re.compile(f"[{BLANK}]*")
_DECODER = json.JSONDecoder(strict=False)
# An error this near the end may be a word or an escape that the next part completes.
_LONGEST_TOKEN = 12


class CutShortError(Exception):
    """The document ends before it is complete."""


class JsonCursor:
    """A position in a document. The caller steps into containers, and decodes values whole."""

    def __init__(self, parts: Iterator[str], source: str) -> None:
        self._parts, self._source = parts, source
        self._text, self._at, self._first_line = "", 0, 1
        self.parts = 0
        """How many parts of the text have been read."""

    @property
    def rest(self) -> str:
        """What has been read and not yet passed."""
        return self._text[self._at :]

    def peek(self) -> str:
        """Returns the next character that is not blank, or "" at the end."""
        while True:
            self._at = _BLANKS.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def value(self) -> Any:
        """Decodes the next value."""
        self.peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                is_open = error.msg.startswith("Unterminated")
                if not is_open and error.pos < len(self._text) - _LONGEST_TOKEN:
                    self._at = error.pos
                    raise self.error(error.msg) from None
                if not self._read_more():
                    raise CutShortError from None
            except (ValueError, RecursionError):
                raise self.error("a value is too deep or too long") from None
            else:
                length = end - self._at
                if end < len(self._text) - _LONGEST_TOKEN or not self._read_more():
                    self._at += length
                    return value

    def items(self) -> Iterator[str]:
        """Steps into the next array or object, and stops before each value. Yields its name."""
        closing = "]" if self._take("[{") == "[" else "}"
        while self.peek() != closing:
            name = ""
            if closing == "}":
                name = str(self.value())
                self._take(":")
            yield name
            if self._take("," + closing) == closing:
                return
        self._take(closing)

    def error(self, why: str) -> InputError:
        line = self._first_line + self._text.count("\n", 0, self._at)
        return InputError(
            f"{self._source}, line {line}, is not valid JSON at {self.rest[:30]!r}: {why}."
        )

    def _take(self, expected: str) -> str:
        if not (found := self.peek()):
            raise CutShortError
        if found not in expected:
            raise self.error(f"expected {' or '.join(expected)}")
        self._at += 1
        return found

    def _read_more(self) -> bool:
        if len(self._text) - self._at > MAX_LINE_BYTES:
            raise self.error(f"a value is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
        if (part := next(self._parts, None)) is None:
            return False
        self._first_line += self._text.count("\n", 0, self._at)
        self._text, self._at = self.rest + part, 0
        self.parts += 1
        return True
