import bz2
import csv
import gzip
import io
import lzma
import random

import pyarrow as pa
import pytest

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.formats.text import lines
from tests.pipelines.io.read.inputs import (
    HEADER,
    LATS,
    LONS,
    NOTES,
    TIMES,
    delimited,
    plan,
    read,
    sample_rows,
)

ROWS = sample_rows()
PLAIN = delimited(ROWS)
EXPECTED = dict(zip(HEADER, [["001"] * 6, TIMES, LATS, LONS, NOTES], strict=True))

ORDINARY = {
    "plain": PLAIN,
    **{
        name: PLAIN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(PLAIN.encode()),
    "gzip in two members": gzip.compress(PLAIN[:70].encode()) + gzip.compress(PLAIN[70:].encode()),
    "gzip of utf-16": gzip.compress(PLAIN.encode("utf-16")),
    "bzip2": bz2.compress(PLAIN.encode(), 1),
    "xz": lzma.compress(PLAIN.encode()),
    "zstd": pa.compress(PLAIN.encode(), "zstd", asbytes=True),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "mixed line ends": PLAIN.replace("\n", "\r\n", 3),
    "doubled cr": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN[:-1],
    "blank lines": "\n\n" + PLAIN.replace("\n", "\n\n"),
    "lines of spaces": PLAIN.replace("\n", "\n  \n", 2),
    "rows of separators": PLAIN + ",,,,\n,,,,\n",
    "padding of a memory card": PLAIN + "\0" * 99,
    "tabs": delimited(ROWS, "\t"),
    "bars": delimited(ROWS, "|"),
    "semicolons": delimited(ROWS, ";"),
    "decimal commas": delimited(ROWS, ";").replace(".", ","),
    "quoted decimal commas": delimited(ROWS, quote_all=True).replace(".", ","),
    "all quoted": delimited(ROWS, quote_all=True),
    "backslash escapes": PLAIN.replace('""hi""', '\\"hi\\"'),
    "space after separator": delimited(ROWS, ", "),
    "separator after each row": PLAIN.replace("\n", ",\n"),
    "separator after the header": PLAIN.replace("\n", ",\n", 1),
    "separator after the data": PLAIN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "sep line": "sep=;\n" + delimited(ROWS, ";"),
    "hash before header": "# " + PLAIN,
    "comments": "# time, lat and lon of a boat\n# 1,2,3,4,5\n" + PLAIN,
    "title": "Fleet export, March 2024\n\n" + PLAIN,
    "padded title": "Fleet export,,,,\n,,,,\n" + PLAIN,
    "details": "Device,17\nTime,2024-03-20 10:00\nLatitude,55.5\nInterval,9\n" * 3 + PLAIN,
    "details like data": "From,2024-03-12,to,2024-03-14,UTC\n" + PLAIN,
    "group names": "Who,When,Where,Where,What\n" + PLAIN,
    "spaces in header": PLAIN.replace("time,lat", " time , lat ", 1),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(write, name):
    result = read(write(ORDINARY[name], "export.txt"))
    assert result.columns == EXPECTED
    assert result.rejected == []


def test_names_match_in_any_case_and_keep_their_spelling(write):
    path = write(delimited([["Device ID", "TIME", "Lat (deg)", "LON", "note"], *ROWS[1:]]))
    options = plan(path, key="device_id", time="time", lat="lat", lon="lon").options
    assert (options.key, options.time, options.values) == (
        ("Device ID",),
        "TIME",
        ("Lat (deg)", "LON"),
    )


def test_unnamed_and_repeated_columns_get_names(write):
    assert list(read(write(",time,v,v\n0,1,2,3\n"), values="v").columns) == [
        "column_1",
        "time",
        "v",
        "v_4",
    ]


def test_columns_separated_by_blanks(write):
    result = read(write('# t   x  place\n  1  2.5  "New York"\n 20 13.5  Oslo\n'))
    assert result.columns == {"t": [1, 20], "x": [2.5, 13.5], "place": ["New York", "Oslo"]}


def test_a_loggers_export_with_long_names_and_short_rows(write):
    lines = ['"Plot 17"', '"#","Date Time, GMT-05:00","Temp, °F (S/N: 17)","Stopped"']
    lines += [f"{row},03/13/24 10:0{row}:00 AM,70.{row}" for row in range(3)]
    result = read(write("\n".join(lines) + ",Logged\n3,03/13/24 10:03:00 AM"), values="temp")
    assert result.columns["Temp, °F (S/N: 17)"] == [70.0, 70.1, 70.2]
    assert result.columns["Stopped"] == [None, None, "Logged"]
    assert [line for line, *_ in result.rejected] == [6]


def test_a_header_may_hold_numbers(write):
    assert read(write("time,400,410\n1,5,6\n2,7,8\n"), values="410").columns["410"] == [6, 8]


def test_a_file_without_a_header_needs_columns(write):
    path = write("1,2.5,7\n2,3.5,8\n")
    with pytest.raises(InputError, match=r"has no header.*3 columns with `columns`"):
        plan(path, time="t", values="x")
    with pytest.raises(InputError, match=r"`columns` has 2 names.*3 fields"):
        plan(path, columns="t,x")
    assert read(path, columns="t,x,y", values="x").columns == {
        "t": [1, 2],
        "x": [2.5, 3.5],
        "y": [7, 8],
    }


def test_columns_replace_a_header(write):
    assert read(write("a,b\n1,2.5\n"), columns="t,x").columns == {"t": [1], "x": [2.5]}


def test_a_bad_first_row_of_a_headerless_file_is_accounted_for(write):
    result = read(write("7\n2,3.5\n3,4.5\n"), columns="t,x")
    assert result.rejected == [(1, "expected 2 fields, found 1", "7")]


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("cp1251", "Москва"),
        ("cp1250", "Białystok"),
        ("gbk", "北京"),
        ("cp932", "東京タワー"),
        ("cp949", "서울"),
    ],
)
def test_other_code_pages_are_not_guessed(write, encoding, word):
    path = write(PLAIN.replace("Café", word).encode(encoding))
    with pytest.raises(
        InputError, match=f"line 2, is not UTF-8.*`encoding`.*'{word}' as {encoding}"
    ):
        plan(path)
    assert read(path, encoding=encoding).columns["note"][0] == word


def test_western_text_is_noted_and_may_stray_into_utf8(write):
    result = read(write(PLAIN.encode().replace(b"ok", "Größe 5 °C".encode("cp1252"))))
    assert result.columns["note"][:2] == ["Café", "Größe 5 °C"]
    assert "Windows-1252" in result.notes


def test_unreadable_rows_are_rejected_with_line_reason_and_text(write):
    bad = {
        2: ("-,UTC,deg,deg,", "column 'time': 'UTC' is not a time"),
        4: ('001,2024-03-13 00:00,1,2,"open', "a quote is never closed"),
        6: ("001,2024-03-13 00:00,1", "expected 5 fields, found 3"),
        8: ("001,2024-03-13 00:00,1,2,x,y", "expected 5 fields, found 6"),
        9: ("001,2024-03-13 00:00,about 1,2,", "column 'lat': 'about 1' is not a number"),
        12: (" ,2024-03-13 00:00,1,2,", "column 'id': the cell is empty"),
    }
    lines = PLAIN.splitlines()
    for line, (text, _) in bad.items():
        lines.insert(line - 1, text)
    result = read(write("\n".join(lines)), key="id")
    assert result.columns == EXPECTED
    assert [(line, text) for line, _, text in result.rejected] == [(n, bad[n][0]) for n in bad]
    assert all(reason.startswith(bad[line][1]) for line, reason, _ in result.rejected)


def test_mostly_unreadable_input_fails(write):
    with pytest.raises(InputError, match=r"Most rows cannot be read: 7 of 13.*line 8: expected 5"):
        plan(write(PLAIN + "garbage\n" * 7))


@pytest.mark.parametrize("seed", range(12))
def test_any_text_survives_any_cut_into_pieces(write, small_pieces, seed):
    draw = random.Random(seed)
    marks = ["a", "é", " ", ",", '"', "\n", "\r\n", "\\", "#", "0", "\t"]
    notes = ["".join(draw.choices(marks, k=draw.randint(1, 6))) for _ in range(60)]
    stream, bad_lines = io.StringIO(), []
    writer = csv.writer(stream)
    writer.writerow(["time", "note", "v"])
    for time, note in enumerate(notes):
        if draw.random() < 0.1:
            bad_lines.append(stream.getvalue().count("\n") + 1)
            writer.writerow(["never", note, 1] if draw.random() < 0.5 else [time, note])
        writer.writerow([time, note, time / 2])
    result = read(write(stream.getvalue()), values="v", one_series=True)
    assert len(list(result.plan.readers[0].pieces())) > 1
    assert result.columns["note"] == notes
    assert [line for line, *_ in result.rejected] == bad_lines


def test_inch_marks_do_not_join_rows(write):
    result = read(write('time,v,part\n1,1,5" pipe\n2,1,x\n3,1,7" pipe\n'), one_series=True)
    assert result.columns["part"] == ['5" pipe', "x", '7" pipe']


@pytest.mark.parametrize("content", ["", "\n \n", "\ufeff", "id,time,lat,lon\n"])
def test_empty_input_has_no_rows(write, content):
    result = read(write(content), key="id")
    assert result.columns == {"id": [], "time": [], "lat": [], "lon": []}


def test_limits_are_refused(write, monkeypatch):
    with pytest.raises(InputError, match=r"10,002 columns.*limit is 10,000"):
        plan(write("time" + ",v" * 10_001 + "\n"))
    monkeypatch.setattr(lines, "MAX_LINE_BYTES", 1 << 20)
    with pytest.raises(InputError, match="line 8, is longer than the limit of 1 MiB"):
        plan(write(PLAIN + "x" * (2 << 20) + "\n"))
