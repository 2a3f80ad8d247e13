"""Reads a Java properties file, as Kafka's own tools take. No error quotes what is in it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from mtcsc._errors import InputError
from mtcsc.pipelines._io.write import filesystem

_SETTING = re.compile(r"([\w.-]+)[ \t]*[=: \t][ \t]*(.*)")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)")
_ESCAPED = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}


def read_properties(path: str) -> dict[str, str]:
    try:
        with filesystem.open_binary(filesystem.resolve(path)) as file:
            text = file.read().decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except Exception as error:  # Each file system has errors of its own.
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"The settings in {path} cannot be read: {reason}.") from None
    settings = {}
    for number, line in _joined_lines(text):
        if not (setting := _SETTING.fullmatch(line)):
            raise InputError(f"{path}, line {number}, is not a setting. Write it as NAME=VALUE.")
        settings[setting[1]] = _ESCAPE.sub(_unescaped, setting[2])
    return settings


def _joined_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yields the numbered lines that are not comments. A final backslash continues a line."""
    lines = enumerate((line.lstrip() for line in re.split(r"\r\n|\r|\n", text)), 1)
    for number, line in lines:
        if line and not line.startswith(("#", "!")):
            while (len(line) - len(line.rstrip("\\"))) % 2:
                line = line[:-1] + next(lines, (0, ""))[1]
            yield number, line


def _unescaped(escape: re.Match[str]) -> str:
    code = escape[1]
    return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPED.get(code, code)
