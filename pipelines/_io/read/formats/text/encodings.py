"""Turns text in any encoding into UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator

from mtcsc._errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Windows' code pages for Central Europe, Cyrillic, Chinese, Japanese, Korean and the West.
_CODE_PAGES = ("cp1250", "cp1251", "gbk", "cp932", "cp949", "cp1252")
_NON_UTF8_BYTES = re.compile("[\udc80-\udcff]+")
_WESTERN = re.compile("[À-ÿŠšŽžŒœß€£§°±²³µ·ºª«»©®™¼½‘’“”„–—…•‰´\xa0]{1,3}")  # noqa: RUF001
_WESTERN_SIGNS = re.compile("[°²³µ€£«»\xa0]")
# What letters of Windows-1250 look like in Windows-1252: a sign inside a word.
_CENTRAL_EUROPEAN = re.compile("[£³º][a-zà-ÿ]")


def marked_encoding(start: bytes) -> str | None:
    """Returns UTF-16 or UTF-32 if a byte order mark or zero bytes show it, and otherwise None."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){4}", start):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", start) else None


def transcode(parts: Iterable[bytes], encoding: str, source: str) -> Iterator[bytes]:
    """Yields a stream of bytes in `encoding` as UTF-8."""
    return (text.encode(errors="replace") for text in decode(parts, encoding, source))


def decode(parts: Iterable[bytes], encoding: str, source: str) -> Iterator[str]:
    try:
        yield from codecs.iterdecode(parts, encoding)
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


def recode_windows_1252(data: bytes, source: str, first_line: int) -> bytes:
    """Reads the bytes that are not UTF-8 as Windows-1252, and refuses if that makes no sense.

    Western text has an accent or a sign here and there among ASCII letters, where other scripts
    have whole words of such bytes. Which of those it is cannot be told from a few words.
    """
    text = data.decode(errors="surrogateescape")

    def recode(run: re.Match[str]) -> str:
        western = run[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
        following = text[run.end() : run.end() + 1]
        around = text[run.start() - 1 : run.start()] + following
        in_word = len(western) == 1 or re.search("[A-Za-z]", around)
        plausible = _WESTERN.fullmatch(western) and (in_word or _WESTERN_SIGNS.search(western))
        if plausible and not _CENTRAL_EUROPEAN.search(western + following):
            return western
        line = text.count("\n", 0, run.start())
        raise InputError(
            f"{source}, line {first_line + line}, is not UTF-8. Name its `encoding`. "
            f"It reads {_decodings(data.split(bytes([10]))[line])}."
        )

    return _NON_UTF8_BYTES.sub(recode, text).encode()


def _decodings(line: bytes) -> str:
    """Returns an excerpt of the line in each common code page, for the user to choose from."""
    words = re.search(rb"[A-Za-z]{0,10}[\x80-\xff][^,;\t\r\"]{0,20}", line)
    excerpt = words[0] if words else line[:20]
    decodings = {page: excerpt.decode(page, errors="replace") for page in _CODE_PAGES}
    return ", ".join(f"{text!r} as {page}" for page, text in decodings.items())
