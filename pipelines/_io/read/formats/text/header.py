"""Finds the separator and the header in the first lines of a delimited file."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from mtcsc._errors import InputError
from mtcsc._inference.column_names import is_usual_name, normalize
from mtcsc.pipelines._io.read.formats.text.dialect import Dialect
from mtcsc.pipelines._io.read.formats.text.lines import BLANK, Block
from mtcsc.pipelines._io.read.options import ReadOptions

# On a tie the comma loses, since it is also a decimal mark.
_SEPARATORS = "\t;|,"
# Each candidate separator splits these in Python. It leaves room for a long preamble.
_MAX_LAYOUT_RECORDS = 500
_DATA_ROWS = 40  # Only the usual width is wanted of them, so splitting stops here.
# Lines above the header, such as an export's date and range, can look like data.
_MAX_DATA_LIKE_TITLES = 3
_NUMBER_OR_DATE = re.compile(
    r"[-+\u2212]?[.,]?\d[-+\d.,:/ TZeE]*(\s\S{1,4}|°\w?)?$|.*\d:\d\d|\d+[- ]\w{3}[- ]\d+\b"
)


@dataclass(frozen=True)
class Layout:
    """A delimited file's dialect, its column names and where its data starts."""

    dialect: Dialect
    names: tuple[str, ...]
    stored_width: int
    """The fields of most rows: more than the names, if rows end in a separator."""
    first_data_line: int
    least_width: int = 0
    """Less than the names, if most rows leave out the last columns."""
    lines_skipped: int = 0


class _Row(NamedTuple):
    line: int
    next_line: int
    text: str
    cells: list[str]
    data_cells: int
    """How many cells look like a number or a date."""


def find_layout(lines: Block, source: str, reading: ReadOptions, wanted: Collection[str]) -> Layout:
    """Infers the layout. `wanted` are the columns that the options name, a sign of the header."""
    separator = reading.separator
    if declared := re.match(rb'"?sep=([ -~\t])"?\r?\n', lines.data, re.IGNORECASE):
        separator, lines = separator or declared[1].decode(), lines.from_line(lines.first_line + 1)
    separator, rows = _choose_separator(lines, separator)
    if not rows:
        return Layout(Dialect(separator), reading.columns, len(reading.columns), lines.first_line)
    width, known = _usual_width(rows), {normalize(name) for name in wanted if name}
    if reading.columns:
        above = next((i for i, row in enumerate(rows) if row.data_cells and row.text[0] != "#"), 0)
        model, names, first_line = rows[above], reading.columns, rows[above].line
        _check_names_fit(names, width, rows[above:], source)
    else:
        above = _find_header(rows, width, source, known)
        model, first_line = rows[above], rows[above].next_line
        commented = separator == " " and model.cells[0] == "#" and len(model.cells) == width + 1
        names = _column_names(model.cells[commented:], rows[above + 1 :])
        # Under a header that is a comment, more comments give the units.
        for row in takewhile(_is_comment, rows[above + 1 :]) if _is_comment(model) else ():
            first_line = row.next_line
    padded = all(f"{separator} " in row.text for row in (model, rows[-1])) and all(
        field[:1] in " " for field in re.sub('"[^"]*"', "q", rows[-1].text).split(separator)[1:]
    )
    dialect = Dialect(separator, padded)
    left_out = names[width:]
    optional = width > 1 and not any(_is_known(name, known) for name in left_out)
    least = min(width, len(names)) if optional else len(names)
    return Layout(dialect, names, max(width, len(names)), first_line, least, above)


def _choose_separator(lines: Block, given: str | None) -> tuple[str, list[_Row]]:
    present = [separator for separator in _SEPARATORS if separator.encode() in lines.data]
    splits = {separator: _rows(lines, separator) for separator in given or present or ","}
    best = max(splits, key=lambda separator: _fit(splits[separator]))
    has_data, alike = _fit(splits[best])
    if not given and not has_data and _fit(blanks := _rows(lines, " ")) > (True, alike):
        return " ", blanks
    return best, splits[best]


def _rows(lines: Block, separator: str) -> list[_Row]:
    dialect = Dialect(separator, padded=True)
    records = dialect.records(lines)
    rows = []
    wanted = _DATA_ROWS
    filled = lines.filled(separator)[records.first]
    firsts, lasts = (
        ends[filled][:_MAX_LAYOUT_RECORDS].tolist() for ends in (records.first, records.last)
    )
    for first, last in zip(firsts, lasts, strict=True):
        text = lines.text(first, last)
        cells = [(cell or "").strip(BLANK) for cell in dialect.split(text) or [text]]
        if any(cells):
            data_cells = sum(bool(_NUMBER_OR_DATE.match(cell[:64])) for cell in cells)
            span = lines.first_line + first, lines.first_line + last + 1
            rows.append(_Row(*span, text, cells, data_cells))
            wanted -= data_cells > 1 and not text.startswith("#")
        if not wanted:
            break
    return rows


def _fit(rows: list[_Row]) -> tuple[bool, int]:
    """Scores a separator: whether it gives rows of data, and how many have the same width."""
    width = _usual_width(rows) if rows else 0
    alike = [row for row in rows if len(row.cells) == width > 1]
    return any(row.data_cells > 1 for row in alike), len(alike)


def _usual_width(rows: list[_Row]) -> int:
    data = [row for row in rows if row.data_cells > 1 and not row.text.startswith("#")] or rows
    widths = Counter(len(row.cells) for row in data)
    return max(widths, key=lambda width: (widths[width] * width, width))


def _find_header(rows: list[_Row], width: int, source: str, wanted: set[str]) -> int:
    """Returns the index of the row above the data that is most like a list of column names."""
    scores: dict[int, tuple[bool, int, bool, int, int]] = {}
    data: list[_Row] = []
    for index, row in enumerate(rows):
        known = sum(_is_known(cell, wanted) for cell in row.cells)
        fits = len(row.cells) >= width or len(row.cells) == _filled_width(rows[-1:])
        if (known and not row.data_cells) if data else (known or not row.data_cells):
            scores[index] = (fits, known, not row.data_cells, len(set(row.cells) - {""}), -index)
        if row.data_cells > 1 and len(row.cells) == width and not row.text.startswith("#"):
            data.append(row)
            # A line of export details can look like data, so look on unless the header is plain.
            if len(data) > _MAX_DATA_LIKE_TITLES or any(all(s[:3]) for s in scores.values()):
                break
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or (len(rows[best].cells) == 1 < width):
        first = (data or rows)[0]
        raise InputError(
            f"{source} has no header: line {first.line} is {first.text[:80]!r}. "
            f"Name its {width} columns with `columns`."
        )
    return best


def _is_comment(row: _Row) -> bool:
    return row.text.startswith("#") and not row.data_cells


def _is_known(cell: str, wanted: set[str]) -> bool:
    return cell[:1] not in "0123456789" and (normalize(cell) in wanted or is_usual_name(cell))


def _filled_width(rows: list[_Row]) -> int:
    return max((i + 1 for row in rows for i, cell in enumerate(row.cells) if cell), default=0)


def _check_names_fit(names: tuple[str, ...], width: int, rows: list[_Row], source: str) -> None:
    if not _filled_width([row for row in rows if len(row.cells) == width]) <= len(names) <= width:
        raise InputError(
            f"`columns` has {len(names)} names, but the rows of {source} have {width} fields: "
            f"line {rows[0].line} is {rows[0].text[:80]!r}."
        )


def _column_names(header: list[str], data: list[_Row]) -> tuple[str, ...]:
    """Returns the header's cells as distinct names, without a comment mark."""
    cells = [re.sub(r"^(#+|//)\s*(?=.)", "", header[0]).strip('"'), *header[1:]]
    filled = _filled_width(data)
    while len(cells) > filled and not cells[-1]:
        cells.pop()
    names: dict[str, None] = {}
    for position, cell in enumerate(cells, 1):
        name = cell or f"column_{position}"
        while name in names:
            name = f"{name}_{position}"
        names[name] = None
    return tuple(names)
