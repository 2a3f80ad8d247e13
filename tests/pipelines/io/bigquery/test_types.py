import datetime as dt
import json
import math
from decimal import Decimal

import pyarrow as pa
import pytest
from google.cloud.bigquery import SchemaField

from mtcsc._errors import InputError
from mtcsc.pipelines._io.bigquery.load import _screen
from mtcsc.pipelines._io.bigquery.types import table_fields
from mtcsc.pipelines._io.bigquery.values import RowEncoder, UnfitValueError, python_rows
from tests.support.bigquery.rows import parse_row

NOON = dt.datetime(2024, 5, 1, 12, 0, 0, 250_001)
UTC_NOON = NOON.replace(tzinfo=dt.timezone.utc)


def stored(table, loaded=True):
    """The fields and the rows, after strict JSON and the client's own parsers."""
    fields = table_fields(table.schema)
    return fields, [arrived(fields, row, loaded) for row in python_rows(table)]


def arrived(fields, row, loaded=False):
    sent = json.dumps(RowEncoder(fields, streaming=not loaded).encode(row), allow_nan=False)
    return parse_row(fields, json.loads(sent), loaded)


@pytest.mark.parametrize(
    ("kind", "value", "name"),
    [
        (pa.string(), "001 ü\n", "STRING"),
        (pa.large_string(), "", "STRING"),
        (pa.dictionary(pa.int8(), pa.string()), "van", "STRING"),
        (pa.null(), None, "STRING"),
        (pa.bool_(), False, "BOOLEAN"),
        (pa.int8(), -5, "INTEGER"),
        (pa.int64(), 2**63 - 1, "INTEGER"),
        (pa.uint64(), 2**64 - 1, "NUMERIC"),
        (pa.float64(), 0.1 + 0.2, "FLOAT"),
        (pa.float32(), -math.inf, "FLOAT"),
        (pa.decimal128(38, 9), Decimal("0.000000001"), "NUMERIC"),
        (pa.decimal128(20, 12), Decimal("1.000000000001"), "BIGNUMERIC"),
        (pa.binary(), b"\x00\xff", "BYTES"),
        (pa.date32(), NOON.date(), "DATE"),
        (pa.time64("ns"), NOON.time(), "TIME"),
        (pa.timestamp("us"), NOON, "DATETIME"),
        (pa.timestamp("ns", "Asia/Kolkata"), UTC_NOON, "TIMESTAMP"),
        (pa.struct({"at": pa.timestamp("ns"), "n": pa.int32()}), {"at": NOON, "n": 1}, "RECORD"),
    ],
    ids=str,
)
def test_a_value_arrives_as_it_was(kind, value, name):
    (field,), rows = stored(pa.table({"c": pa.array([value, None], kind)}))
    assert (field.field_type, field.mode) == (name, "NULLABLE")
    assert rows == [{"c": value}, {"c": None}]


def test_nan_is_not_null():
    _, (row,) = stored(pa.table({"c": [math.nan]}))
    assert math.isnan(row["c"])


def test_nanoseconds_are_cut_and_a_duration_is_seconds():
    table = pa.table({"t": pa.array([1999], pa.timestamp("ns")), "d": [dt.timedelta(minutes=1.5)]})
    assert stored(table)[1] == [{"t": dt.datetime(1970, 1, 1, microsecond=1), "d": 90.0}]


def test_a_list_is_a_repeated_field():
    (field,), rows = stored(pa.table({"c": [[{"a b?": 1}, {"a b?": 2}], []]}))
    assert (field.field_type, field.mode) == ("RECORD", "REPEATED")
    assert rows == [{"c": [{"a b_": 1}, {"a b_": 2}]}, {"c": []}]


@pytest.mark.parametrize("loaded", [True, False])
def test_json_and_geography_read_from_bigquery_keep_their_types(loaded):
    schema = pa.schema(
        pa.field(name, pa.string(), metadata={"ARROW:extension:name": f"google:sqlType:{name}"})
        for name in ("json", "geography")
    )
    fields, rows = stored(pa.table([['{"a": [1]}'], ["POINT(1 2)"]], schema=schema), loaded)
    assert [field.field_type for field in fields] == ["JSON", "GEOGRAPHY"]
    assert rows == [{"json": {"a": [1]}, "geography": "POINT(1 2)"}]


@pytest.mark.parametrize("loaded", [True, False])
def test_json_within_records_and_lists_stays_json(loaded):
    marked = pa.field("j", pa.string(), metadata={"ARROW:extension:name": "google:sqlType:json"})
    schema = pa.schema({"record": pa.struct([marked]), "list": pa.list_(marked)})
    table = pa.table([[{"j": '{"a.b": null}'}], [["[1]", '"text"']]], schema=schema)
    assert stored(table, loaded)[1] == [{"record": {"j": {"a.b": None}}, "list": [[1], "text"]}]


def test_a_messages_object_goes_into_a_json_field_untouched():
    extra = {"km/h": 2**60, "tags": [None]}
    assert arrived([SchemaField("Extra", "JSON")], {"extra": extra}) == {"Extra": extra}


@pytest.mark.parametrize("loaded", [True, False])
def test_a_null_list_is_an_empty_one_at_any_depth(loaded):
    table = pa.table({"a": [None, [1]], "b": [{"c": None}, {"c": [2]}]})
    assert stored(table, loaded)[1] == [{"a": [], "b": {"c": []}}, {"a": [1], "b": {"c": [2]}}]


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("TIMESTAMP", "2024-05-01T14:00:00.250001999+02:00", UTC_NOON),
        ("DATETIME", "2024-05-01T12:00:00.2500019", NOON),
        ("TIME", "12:00:00.250001000", NOON.time()),
        ("STRING", "12:00:00.250001000", "12:00:00.250001000"),
    ],
)
def test_text_for_a_time_is_cut_to_microseconds(kind, text, value):
    fields = [SchemaField("r", "RECORD", fields=[SchemaField("at", kind, "REPEATED")])]
    assert arrived(fields, {"r": {"at": [text]}}) == {"r": {"at": [value]}}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"r": {"list": [1, None]}}, "r.list: a list cannot hold a null"),
        ({"r": {"json": "{cut"}}, "r.json: it is not valid JSON"),
        ({"r": {"json": '"\\ud800"'}}, "r.json: it is not valid JSON"),
        ({"a.b": 1, "a/b": 2}, "a_b: two fields would have this name"),
    ],
)
def test_a_value_that_would_be_lost_is_refused(row, message):
    inner = [SchemaField("list", "INTEGER", "REPEATED"), SchemaField("json", "JSON")]
    with pytest.raises(UnfitValueError, match=message):
        arrived([SchemaField("r", "RECORD", fields=inner)], row)


def test_forbidden_characters_in_a_name_become_underscores():
    assert stored(pa.table({"speed (km/h)": [1], "größe": [2]}))[1] == [
        {"speed _km_h_": 1, "größe": 2}
    ]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Id": [1], "id": [2]}, "'Id' and 'id' would have the same name"),
        ({"a.b": [1], "a/b": [2]}, "'a.b' and 'a/b' would have the same name"),
        ({"grid": [[[1]]]}, "no type for the column 'grid'"),
    ],
)
def test_columns_that_bigquery_cannot_hold_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        table_fields(pa.table(columns).schema)


@pytest.mark.parametrize(
    "column",
    [
        pa.array([0, 2**63 - 1, None], pa.timestamp("ms", "UTC")),
        pa.array([0, 2**60, None], pa.timestamp("us")),
        pa.array([0, 2**60, None], pa.timestamp("us")).dictionary_encode(),
        pa.array([0, -800_000, None], pa.date32()),
        pa.array([0, 2**62, None], pa.duration("ms")),
        pa.array([[0], [2**60], None], pa.list_(pa.timestamp("us"))),
    ],
    ids=lambda column: str(column.type),
)
def test_a_time_out_of_range_rejects_only_its_row(column):
    table = pa.table({"n": [0, 1, 2], "c": column})
    encoder = RowEncoder(table_fields(table.schema), streaming=False)
    rejected, *kept = _screen(table, encoder, "table")
    assert rejected.value["mtcsc_reason"] == "bigquery: c: a time must lie in the years 1 to 9999"
    assert json.loads(rejected.value["mtcsc_text"])["n"] == 1
    assert [row["n"] for row in stored(pa.concat_tables(kept))[1]] == [0, 2]
