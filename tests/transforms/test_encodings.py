"""Keys, hashes and bytes, which must be the same on every worker and in every release."""

import datetime as dt
import decimal
import enum
import uuid
import zoneinfo

import apache_beam as beam
import numpy as np
import pyarrow as pa
import pytest
from apache_beam.utils.timestamp import Timestamp
from hypothesis import given
from hypothesis import strategies as st

from mtcsc.transforms._elements import ipc
from mtcsc.transforms._elements.keys import hash_buckets, key_name
from mtcsc.transforms._elements.row_coder import decode_row, encode_row

OSLO = zoneinfo.ZoneInfo("Europe/Oslo")
NOON = dt.datetime(2024, 3, 1, 12, tzinfo=dt.timezone.utc)


def buckets(values, kind=None):
    return hash_buckets(pa.table({"k": pa.array(values, kind)}), ["k"], 1024).tolist()


@pytest.mark.parametrize(
    ("values", "kinds"),
    [
        ([0, 7, 100], [pa.int8(), pa.uint64(), pa.float32(), pa.decimal128(9, 2)]),
        (
            ["", "a", "å" * 9, "b" * 600],
            [pa.string(), pa.large_string(), pa.binary(), pa.dictionary(pa.int8(), pa.string())],
        ),
        ([NOON], [pa.timestamp("s", "UTC"), pa.timestamp("ns", "Europe/Oslo")]),
        ([[1], [1, 2]], [pa.list_(pa.int8()), pa.large_list(pa.int64())]),
    ],
)
def test_a_key_s_bucket_does_not_depend_on_its_type(values, kinds):
    assert len({tuple(buckets(values, kind)) for kind in kinds}) == 1


@given(st.lists(st.text(max_size=30), min_size=1), st.data())
def test_a_key_s_bucket_does_not_depend_on_its_neighbours(keys, data):
    start = data.draw(st.integers(0, len(keys) - 1))
    sliced = pa.table({"k": keys})[start:]
    assert hash_buckets(sliced, ["k"], 1024).tolist() == [buckets([k])[0] for k in keys[start:]]


@pytest.mark.parametrize("spell", [int, float, str, "fleet/north/vehicle-{:09}".format])
def test_serial_keys_spread_evenly(spell):
    sizes = np.bincount(buckets([spell(n) for n in range(102_400)]), minlength=1024)
    assert 50 < sizes.min() <= sizes.max() < 150


class Colour(enum.Enum):
    RED = "red"


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("7", [7, 7.0, np.int8(7), decimal.Decimal("7.00")]),
        ("'7'", ["7", np.str_("7")]),
        ("0", [0, -0.0]),
        ("0.5", [0.5, np.float32(0.5)]),
        ("True", [True]),
        ("'red'", ["red", Colour.RED]),
        ("'\\xe5'", ["å"]),
        ("2024-03-01T12:00:00+00:00", [NOON, NOON.astimezone(OSLO)]),
        ("('a',1)", [("a", 1), ["a", 1], beam.Row(x="a", y=1)]),
        ("{('a',1),('b',2)}", [{"a": 1, "b": 2}, {"b": 2, "a": 1}]),
    ],
)
def test_the_names_that_state_is_stored_under(name, keys):
    assert {key_name(key) for key in keys} == {name}


@pytest.mark.parametrize(
    "value",
    [
        NOON,
        dt.datetime(2024, 3, 1, 1, 2, 3, 4),
        dt.datetime(2024, 10, 27, 2, 30, fold=1, tzinfo=OSLO),
        dt.datetime(2024, 3, 31, 2, 30, tzinfo=OSLO),
        dt.date(2024, 3, 1),
        dt.timedelta(days=-1, microseconds=5),
        Timestamp(micros=-1),
        -(2**70),
        decimal.Decimal("1.50"),
        uuid.UUID(int=5),
        np.float32(0.1),
        np.datetime64(5, "ns"),
    ],
    ids=repr,
)
def test_common_values_are_stored_exactly_and_without_pickle(value):
    encoded = encode_row({"a": [value]})
    assert repr(decode_row(encoded)) == repr({"a": [value]})
    assert b"\x94" not in encoded  # Pickle writes this after every name.


def test_pieces_are_small_and_whole_however_uneven_the_rows():
    table = pa.table({"text": ["x" * (900 if n > 190 else 1) for n in range(200)]})
    pieces = list(ipc.split(table, max_bytes=1000))
    assert max(piece.nbytes for piece in pieces) <= 1000
    assert pa.concat_tables(ipc.decode(ipc.encode(piece)) for piece in pieces) == table


def test_a_slice_leaves_a_large_dictionary_behind():
    ids = pa.array([f"vehicle {n}" for n in range(50_000)] + [None]).dictionary_encode()
    rows = pa.table({"id": ids})[-10:]
    [piece] = ipc.split(rows)
    assert len(ipc.encode(piece)) < 1000
    assert (piece.schema, piece.to_pylist()) == (rows.schema, rows.to_pylist())
