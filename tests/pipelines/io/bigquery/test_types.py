import datetime as dt
import json
import math
from decimal import Decimal

import pyarrow as pa
import pytest

from mtcsc._errors import InputError
from mtcsc.pipelines._io.bigquery.types import json_rows, table_fields
from tests.support.bigquery_emulator import parse_row

NOON = dt.datetime(2024, 5, 1, 12, 0, 0, 250_001)
UTC_NOON = NOON.replace(tzinfo=dt.timezone.utc)


def stored(table, loaded=True):
    """The fields and the rows, after strict JSON and the client's own parsers."""
    fields = table_fields(table.schema)
    parsed = [field.name for field in fields if loaded and field.field_type == "JSON"]
    sent = json.loads(json.dumps(json_rows(table, parsed), allow_nan=False))
    return fields, [parse_row(fields, record, loaded) for record in sent]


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
