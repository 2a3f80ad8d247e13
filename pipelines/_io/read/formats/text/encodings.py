"""Turns text in any encoding into UTF-8."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator

from mtcsc._errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1250", "cp1251", "gbk", "cp932", "cp949", "cp1252")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_WESTERN = re.compile("[À-ÿŠšŽžŒœß€£§°±²³µ·ºª«»©®™¼½‘’“”„–—…•‰´\xa0]{1,3}")  # noqa: RUF001
_WESTERN_SIGNS = re.compile("[°²³µ€£«»\xa0]")
# What letters of Windows-1250 look like in Windows-1252: a sign inside a word.
_CENTRAL_EUROPEAN = re.compile("[£³º][a-zà-ÿ]")


def marked_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes show it."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){4}", start):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", start) else None


def transcode(parts: Iterable[bytes], encoding: str, source: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(parts, encoding):
            yield text.encode()
    except UnicodeError as error:
        raise InputError(
            f"{source} is not valid {encoding} ({getattr(error, 'reason', error)}). "
            "If it is not cut short, name its `encoding`."
        ) from error


def is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def mend_western(data: bytes, source: str, first_line: int) -> bytes:
    """Reads the bytes that are not UTF-8 as Windows-1252, and refuses if that makes no sense.

    Western text has an accent or a sign here and there among ASCII letters, where other scripts
    have whole words of such bytes. Which of those it is cannot be told from a few words.
    """
    text = data.decode(errors="surrogateescape")

    def mend(stray: re.Match[str]) -> str:
        western = stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
        around = text[stray.start() - 1 : stray.start()] + text[stray.end() : stray.end() + 1]
        in_word = len(western) == 1 or re.search("[A-Za-z]", around)
        plausible = _WESTERN.fullmatch(western) and (in_word or _WESTERN_SIGNS.search(western))
        if plausible and not _CENTRAL_EUROPEAN.search(
            western + text[stray.end() : stray.end() + 1]
        ):
            return western
        line = text.count("\n", 0, stray.start())
        raise InputError(
            f"{source}, line {first_line + line}, is not UTF-8. Name its `encoding`. "
            f"It reads {_readings(data.split(bytes([10]))[line])}."
        )

    return _STRAY_BYTES.sub(mend, text).encode()


def _readings(line: bytes) -> str:
    words = re.search(rb"[A-Za-z]{0,10}[\x80-\xff][^,;\t\r\"]{0,20}", line)
    excerpt = words[0] if words else line[:20]
    readings = {page: excerpt.decode(page, errors="replace") for page in _CODE_PAGES}
    return ", ".join(f"{text!r} as {page}" for page, text in readings.items())
