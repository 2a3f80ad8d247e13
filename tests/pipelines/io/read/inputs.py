"""Writes small inputs, and reads them the way a job does."""

import functools
import io
import json
import operator
import pickle
import zipfile
from datetime import datetime, timedelta
from types import SimpleNamespace

import openpyxl
import pyarrow as pa

import mtcsc
from mtcsc._options import OPTIONS, Options
from mtcsc.pipelines._io.read import READ_OPTIONS, ReadOptions
from mtcsc.pipelines._io.read.chunks import REJECTED_SCHEMA, restore_original_times
from mtcsc.pipelines._io.read.planning import plan_input
from mtcsc.pipelines._jobs.rows import as_written

HEADER = ["id", "time", "lat", "lon", "note"]
TIMES = [datetime(2024, 3, 12, 9, 5, 7) + timedelta(hours=9 * row) for row in range(6)]
LATS = [55.5, 55.51, 55.5234, 55.53, 55.54, 55.55]
LONS = [-12.25, -12.26, -12.27, -12.28, -12.29, -12.3]
NOTES = ["Café", "ok", "a, b; c", 'say "hi"', None, "NA"]


def sample_rows():
    """The header and the rows of a small track, as text."""
    columns = zip(TIMES, LATS, LONS, NOTES, strict=True)
    return [
        HEADER,
        *(["001", str(t), str(lat), str(lon), note or ""] for t, lat, lon, note in columns),
    ]


def delimited(rows, separator=",", quote_all=False):
    def field(cell):
        needs_quotes = quote_all or any(mark in cell for mark in (separator[0], '"', "\n"))
        return '"' + cell.replace('"', '""') + '"' if cell and needs_quotes else cell

    return "".join(separator.join(map(field, row)) + "\n" for row in rows)


READING = (*READ_OPTIONS, "time_unit", "na_values")


def plan(*paths, output="parquet", **given):
    options = Options.parse(**{name: given[name] for name in given if name in OPTIONS})
    reading = {name: given[name] for name in given if name in READING}
    planned = plan_input(paths, options, ReadOptions.parse(**reading), output=output)
    return pickle.loads(pickle.dumps(planned))


def read(*paths, **given):
    planned = plan(*paths, **given)
    chunks = [
        chunk
        for reader in planned.readers
        for piece in reader.pieces()
        for chunk in planned.read_piece(reader, piece)
    ]
    rows = pa.concat_tables([planned.schema.empty_table(), *(chunk.rows for chunk in chunks)])
    rejected = pa.concat_tables([REJECTED_SCHEMA.empty_table(), *(c.rejected for c in chunks)])
    return SimpleNamespace(
        plan=planned,
        notes=" ".join(planned.notes),
        table=rows,
        columns=rows.to_pydict(),
        written=restore_original_times(rows).to_pydict(),
        rejected=[tuple(row.values())[1:] for row in rejected.to_pylist()],
    )


OBJECTS = [
    {
        "id": "001",
        "time": f"2024-03-01T10:00:0{row}+01:00",
        "v": row + 0.5,
        "due": "2024-04-01",
        "n": row,
    }
    for row in range(6)
]


def json_lines(objects):
    return "".join(json.dumps(row) + "\n" for row in objects)


def csv_with_times(times):
    return "time,v\n" + "".join(f"{time},1.5\n" for time in times)


def cleaned(*paths, **given):
    """Reads, cleans and finishes the rows as a job does, with no runner."""
    result = read(*paths, **given)
    options = result.plan.options
    return as_written(mtcsc.clean(result.table, **options.as_kwargs()), options)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\n"


def feature(geometry, **properties):
    if isinstance(geometry, list):
        geometry = {"type": "Point", "coordinates": geometry}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


# The ways in which Windows and its editors save a text.
SAVED = {
    "plain": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "byte order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "zipped": lambda text: zipped({"Export/data": text}),
}
