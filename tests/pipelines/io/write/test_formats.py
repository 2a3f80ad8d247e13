import csv
import datetime
import decimal
import gzip
import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtcsc.pipelines._io.write.formats import BY_EXTENSION, FORMATS, format_of
from mtcsc.pipelines._io.write.formats.jsonl import json_lines
from mtcsc.pipelines._io.write.text import as_text

AWKWARD_TEXT = st.none() | st.text(alphabet=',;"\\\r\n\t\x01 =aé😀0', max_size=6)
NANOSECONDS = 1_600_000_000_123_456_789


def written(format, table):
    file = io.BytesIO()
    format.write(file, table.schema, [table.slice(0, 1), table.slice(1)])
    return file.getvalue()


@given(st.lists(st.tuples(AWKWARD_TEXT, AWKWARD_TEXT)), st.sampled_from(["csv", "tsv"]))
def test_python_reads_back_any_text_in_csv(rows, name):
    names = ['a "b", c', "d\te"]
    table = pa.table([pa.array([row[i] for row in rows], pa.string()) for i in (0, 1)], names)
    text = io.StringIO(written(FORMATS[name], table).decode(), newline="")
    read = list(csv.reader(text, delimiter="," if name == "csv" else "\t"))
    assert read == [names, *([field or "" for field in row] for row in rows)]


@given(st.lists(st.tuples(AWKWARD_TEXT, st.floats(allow_nan=False, allow_infinity=False))))
def test_python_reads_back_any_text_and_float_in_json(rows):
    schema = pa.schema({'te"xt': pa.string(), "x": pa.float64()})
    records = [dict(zip(schema.names, row, strict=True)) for row in rows]
    lines = written(FORMATS["jsonl"], pa.Table.from_pylist(records, schema)).split(b"\n")
    assert repr([json.loads(line) for line in lines[:-1]]) == repr(records)


@pytest.mark.parametrize(
    ("value", "kind", "in_csv", "in_json"),
    [
        ("001", pa.string(), "001", '"001"'),
        ("a", pa.dictionary(pa.int8(), pa.string()), "a", '"a"'),
        ("a", pa.string_view(), "a", '"a"'),
        (2**63 - 1, pa.int64(), "9223372036854775807", "9223372036854775807"),
        (0.1, pa.float32(), "0.1", "0.1"),
        (-3.0, pa.float64(), "-3", "-3.0"),
        (float("nan"), pa.float64(), "nan", "null"),
        (float("inf"), pa.float64(), "inf", "null"),
        (True, pa.bool_(), "true", "true"),
        (None, pa.null(), "", "null"),
        (decimal.Decimal("1.50"), pa.decimal128(5, 2), "1.50", "1.50"),
        (b"\xff\x00", pa.binary(), "/wA=", '"/wA="'),
        ([1, None], pa.list_(pa.int64()), '"[1,null]"', "[1,null]"),
        ({"a": "b"}, pa.struct({"a": pa.string()}), '"{""a"":""b""}"', '{"a":"b"}'),
        (datetime.date(2020, 1, 2), pa.date32(), "2020-01-02", ...),
        ([1], pa.list_(pa.time64("ns")), '"[""00:00:00.000000001""]"', '["00:00:00.000000001"]'),
        ([("k", 0)], pa.map_(pa.string(), pa.int8()), '"[[""k"",0]]"', '[["k",0]]'),
        (10**13, pa.timestamp("s"), "318857-05-20T17:46:40", ...),
        (90, pa.duration("ms"), "90ms", ...),
        (0, pa.timestamp("s"), "1970-01-01T00:00:00", ...),
        (NANOSECONDS, pa.timestamp("ns", "UTC"), "2020-09-13T12:26:40.123456789Z", ...),
        (1, pa.timestamp("ms", "Asia/Kolkata"), "1970-01-01T05:30:00.001+05:30", ...),
        (0, pa.timestamp("s", "-03:00"), "1969-12-31T21:00:00-03:00", ...),
        (1, pa.timestamp("ms", "-00:30"), "1969-12-31T23:30:00.001-00:30", ...),
        (NANOSECONDS, pa.timestamp("ns", "+0545"), "2020-09-13T18:11:40.123456789+05:45", ...),
    ],
)
def test_the_spelling_of_each_type(value, kind, in_csv, in_json):
    table = pa.table({"v": pa.array([value, None], kind)})
    in_json = f'"{in_csv}"' if in_json is ... else in_json
    assert written(FORMATS["csv"], table).decode() == f"v\n{in_csv}\n\n"
    assert json_lines(table) == [f'{{"v":{in_json}}}'.encode(), b'{"v":null}']
    assert pq.read_table(io.BytesIO(written(FORMATS["parquet"], table))).num_rows == 2


def test_a_dict_is_valid_json_whatever_it_holds():
    row = {"x": float("nan"), "at": datetime.datetime(2020, 1, 2), "text": "é\ud800\n"}
    (line,) = json_lines(row)
    assert json.loads(line) == {"x": None, "at": "2020-01-02T00:00:00", "text": "é\ud800\n"}


def test_gzip_holds_the_plain_file():
    table = pa.table({"x": [1, 2]})
    assert gzip.decompress(written(BY_EXTENSION[".csv.gz"], table)) == b"x\n1\n2\n"


def test_the_extension_names_the_format_in_any_case():
    assert format_of("a.b/OUT.CSV") is FORMATS["csv"]
    assert format_of("out.xlsx") is None


@pytest.mark.parametrize("zone", ["Europe/Berlin", "+01:00"])
@pytest.mark.parametrize(
    ("unit", "zeros", "far"),
    [
        ("ms", "000", "292278994-08-17T07:12:55.807Z"),
        ("ns", "0" * 9, "2262-04-11T23:47:16.854775807Z"),
    ],
)
def test_a_time_too_far_for_its_zone_is_written_in_utc(zone, unit, zeros, far):
    column = pa.array([5, 0, 2**63 - 1, None], pa.timestamp(unit, zone))[1:]
    assert as_text(column).to_pylist() == [f"1970-01-01T01:00:00.{zeros}+01:00", far, None]
