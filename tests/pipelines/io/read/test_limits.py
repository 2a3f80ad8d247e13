"""Small files that would take all memory or time are refused, or cost little.

`benchmarks.hostile_files` runs them at full size.
"""

import gzip
import io
import json
import zipfile

import pytest

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.formats import xlsx
from mtcsc.pipelines._io.read.formats.csv import CsvReader
from tests.pipelines.io.read.inputs import json_lines, plan, read, workbook, zipped

LONG = "a" * (24 << 20)


def distinct_keys(count):
    return [{"t": row, "v": 1.5, f"k{row}": 1} for row in range(count)]


def padded_workbook():
    parts = zipfile.ZipFile(io.BytesIO(workbook(A=[["t", "v"]])))
    return zipped({name: parts.read(name) + b" " * (4 << 20) for name in parts.namelist()})


FILES = {
    "12,002 columns": lambda: json_lines(distinct_keys(12_000)),
    "too many empty cells": lambda: json.dumps(distinct_keys(9_000)),
    "16 MiB without a new point": lambda: f"<gpx><trk><name>{LONG}</name></trk></gpx>",
    "MiB without": lambda: f'<gpx><trk a="{LONG}"/></gpx>',
    "name is over": lambda: f"<gpx><trk><name>{LONG[:5000]}</name></trk></gpx>",
    "nested over": lambda: "<gpx>" + "<a>" * 1000,
    "longer than the limit": lambda: f'[{{"t": "{LONG}"}}]',
    "too deep": lambda: '[{"t": ' + "[" * 100_000,
    "line 2, is longer": lambda: f"$GPGSV,1\n{LONG}",
    "200 times its size": padded_workbook,
}


@pytest.mark.parametrize("message", FILES)
def test_what_passes_a_limit_is_refused(write, message):
    content = FILES[message]()
    with pytest.raises(InputError, match=message):
        plan(write(content if isinstance(content, bytes) else gzip.compress(content.encode(), 1)))


def test_rows_that_span_too_many_empty_cells_are_refused(write, monkeypatch):
    monkeypatch.setattr(xlsx, "_MAX_EMPTY_CELLS", 10_000)
    rows = [{1: t, 2: 1.5, 1000: 0} for t in range(20)]
    with pytest.raises(InputError, match="over 10,000 empty cells"):
        plan(write(workbook(A=[["t", "v"], *rows])))


def test_many_keys_deep_in_a_field_stay_text(write):
    rows = [{"t": row, "v": 1.5, "a": {"b": [{f"k{row}": 1}]}} for row in range(2000)]
    assert read(write(json_lines(rows))).columns["a"][7] == '{"b":[{"k7":1}]}'


@pytest.mark.parametrize("blank", ["\n", " \r\n", ",\n"])
def test_blocks_of_blank_lines_are_not_parsed(write, small_pieces, monkeypatch, blank):
    parse, blocks = CsvReader._parse, []
    monkeypatch.setattr(CsvReader, "_parse", lambda self, b: blocks.append(b) or parse(self, b))
    result = read(write(f"{blank * 700}t,v\n1,2\n2,3\n{blank * 50_000}x,4\n"))
    assert result.columns == {"t": [1, 2], "v": [2, 3]}
    assert [line for line, *_ in result.rejected] == [50_704]
    assert len(blocks) < 10
