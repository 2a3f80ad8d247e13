"""Reads a sheet of an Excel workbook as the CSV that it would be saved as, at full precision."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._errors import InputError
from mtcsc._extras import import_extra
from mtcsc._inference.column_names import normalize, quote_names
from mtcsc.pipelines._io.read.batches import Batch, Piece
from mtcsc.pipelines._io.read.formats.csv import CsvReader
from mtcsc.pipelines._io.read.formats.reader import FileStart, check_width
from mtcsc.pipelines._io.read.formats.text import lines

# XML cannot hold this character. It stands for a cell's line break, so that a row stays one line.
_LINE_BREAK = "\x0b"
_ROWS_EXAMINED = 500  # For the sheet's width. Enough to pass any title rows.
_MAX_ROWS = 1 << 20  # Excel's own limit.
# One cell far to the right makes openpyxl fill its whole row. This many take a few seconds.
_MAX_EMPTY_CELLS = 200_000_000
# A real part of a workbook shrinks by ten or twenty times. One that is tiny does no harm.
_MAX_EXPANSION, _HARMLESS_BYTES = 200, 2 << 20


class XlsxReader(CsvReader):
    format = "xlsx"
    title = "xlsx"
    extensions = ()
    rare_extensions = ("xlsx", "xlsm")
    has_signature = True

    @staticmethod
    def recognizes(start: FileStart) -> bool:
        """Claims the documents of Office. Any other ZIP archive has been unpacked by now."""
        return start.data.startswith(b"PK\x03\x04") and b"opendocument" not in start.data[:200]

    def __init__(self, start: FileStart) -> None:
        self.file = start.file
        with self._workbook() as book:
            self._sheet = self._choose_sheet(book, start.reading.sheet)
            self._width = max(map(len, islice(_rows(book[self._sheet]), _ROWS_EXAMINED)), default=0)
            is_alone = len(book.worksheets) == 1
        check_width(self.file, self._width)
        super().__init__(start._replace(reading=replace(start.reading, separator=",")))
        if self.schema is not None:
            self.schema = pa.schema(
                f.with_name(f.name.replace(_LINE_BREAK, "\n")) for f in self.schema
            )
        if not (is_alone or start.reading.sheet):
            self.notes.append(f"The sheet is {self._sheet!r}; `sheet` names another.")

    def pieces(self) -> Iterator[Piece]:
        yield Piece()

    def batches(self, piece: Piece) -> Iterator[Batch]:
        for batch in super().batches(piece):
            columns = [
                pc.replace_substring(cells, _LINE_BREAK, "\n") for cells in batch.table.columns
            ]
            yield replace(batch, table=pa.table(columns, schema=self.schema))

    def _stored_blocks(self, piece: Piece, size: int | None = None) -> Iterator[lines.Block]:
        text, first_line = io.StringIO(), 1
        with self._workbook() as book:
            for number, cells in enumerate(_rows(book[self._sheet]), 1):
                padding = [""] * (self._width - len(cells)) if cells else []
                text.write(",".join(cells + padding) + "\n")
                if text.tell() >= (size or lines.BLOCK_BYTES):
                    yield lines.Block(text.getvalue().encode(errors="replace"), first_line)
                    text, first_line = io.StringIO(), number + 1
        yield lines.Block(text.getvalue().encode(errors="replace"), first_line)

    def _choose_sheet(self, book: Any, given: str | None) -> str:
        """Returns the sheet that is named, or else the only visible one with a table of numbers."""
        names = [str(sheet.title) for sheet in book.worksheets]
        if given:
            found = [name for name in names if normalize(name) == normalize(given)]
        else:
            visible = [name for name in names if book[name].sheet_state == "visible"]
            found = [name for name in visible if _has_table(book[name])] or visible[:1]
        if len(found) != 1:
            raise InputError(
                f"{self.file.label} has the sheets {quote_names(found or names)}. "
                "Name one of them with `sheet`."
            )
        return found[0]

    @contextmanager
    def _workbook(self) -> Iterator[Any]:
        label = self.file.label
        openpyxl = import_extra("openpyxl", "excel", f"{label} is an Excel workbook")
        stream = io.BytesIO(self.file.read_whole())
        try:
            for part in zipfile.ZipFile(stream).infolist():
                if part.file_size > max(_HARMLESS_BYTES, part.compress_size * _MAX_EXPANSION):
                    raise ValueError(f"a part unpacks to over {_MAX_EXPANSION} times its size")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # About styles and charts that it would not save.
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            with closing(book):
                yield book
        except InputError:
            raise
        except Exception as error:  # Whatever its parsers of XML, dates and styles raise.
            raise InputError(
                f"{label} cannot be read as an Excel workbook: {error}. Save the sheet as CSV."
            ) from error


def _rows(sheet: Any) -> Iterator[list[str]]:
    """Yields each row's fields, up to its last value."""
    sheet.reset_dimensions()  # Some programs state too few rows.
    empty = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True)):
        if number == _MAX_ROWS:
            raise ValueError(f"it has over {_MAX_ROWS:,} rows")
        left, fields = len(values) - values.count(None), []
        if (empty := empty + len(values) - left) > _MAX_EMPTY_CELLS:
            raise ValueError(f"its rows span over {_MAX_EMPTY_CELLS:,} empty cells")
        for value in values:
            if not left:
                break
            left -= value is not None
            fields.append(_field(value))
        yield fields


def _field(value: object) -> str:
    if isinstance(value, str):
        text = re.sub(r"\r\n?|\n", _LINE_BREAK, value)
        return '"' + text.replace('"', '""') + '"' if '"' in text or "," in text else text
    if isinstance(value, datetime):
        return value.isoformat(" ", "milliseconds" if value.microsecond else "seconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else str(value)


def _has_table(sheet: Any) -> bool:
    rows = islice(_rows(sheet), _ROWS_EXAMINED)
    return sum(sum(bool(re.match(r'"?-?\d', f)) for f in fields) > 1 for fields in rows) > 1
