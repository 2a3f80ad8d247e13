import json

import apache_beam as beam
import pyarrow as pa
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.util import assert_that, equal_to
from hypothesis import given
from hypothesis import strategies as st

from mtcsc.pipelines._io.base import rejected_record
from mtcsc.pipelines._io.messages import EncodeMessages, _row_or_rejection, parse_message
from mtcsc.pipelines._io.windowed_files.json_table import table_from_rows
from mtcsc.pipelines._io.write.formats import FORMATS
from mtcsc.pipelines._io.write.formats.jsonl import json_lines
from mtcsc.transforms import CleanStream
from tests.support.google_cloud import only_loopback  # noqa: F401

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
)


def pipeline():
    return beam.Pipeline("FnApiRunner", PipelineOptions([]))


@pytest.mark.parametrize(
    ("data", "row"),
    [
        (b'{"t": 1, "x": 0.1}\r\n', {"t": 1, "x": 0.1}),
        (b'\xef\xbb\xbf{"t": 1}', {"t": 1}),
        (b'{"t": 1700000000123456789}', {"t": 1_700_000_000_123_456_789}),
        (b'{"id": "\\ud83d\\udea2"}', {"id": "\N{SHIP}"}),
        (b'{"note": "' + b"[" * 100 + b'"}', {"note": "[" * 100}),
    ],
)
def test_a_message_is_one_row(data, row):
    assert parse_message(data) == row


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (None, "empty"),
        (b"", "empty"),
        (b"\xff{}", "not UTF-8"),
        (b'{"t": 1', "not JSON"),
        (b'{"t": 1}\n{"t": 2}', "not JSON"),
        (b'[{"t": 1}]', "not a JSON object"),
        (b'{"x": 1, "x": 2}', "'x' twice"),
        (b'{"id": "\\ud83d"}', "surrogate"),
        pytest.param(b'{"x":' * 65 + b"1" + b"}" * 65, "nested", id="deep"),
        pytest.param(b"[" * 100_000, "nested", id="deeper than the stack"),
    ],
)
def test_a_message_with_no_row_says_why(data, reason):
    with pytest.raises(ValueError, match=reason):
        parse_message(data)


@given(st.binary(max_size=30) | JSON.map(lambda value: json.dumps(value).encode()))
def test_any_message_gives_one_row_or_one_rejection_that_can_be_written(data):
    [output] = _row_or_rejection(data, "topic", 7)

    [line] = json_lines(getattr(output, "value", output))
    assert isinstance(json.loads(line), dict)


def test_no_field_of_a_message_stops_the_cleaning():
    odd = [None, True, "", "x", "\0", 10**400, -(2**63), 1e308, float("nan"), [], [1], {"a": {}}]
    good = {"id": "a", "t": 1, "x": 1.0, "note": ""}
    fields = [*good, "mtcsc_status", "mtcsc_reason", "x_original", ""]
    messages = [json.dumps({**good, name: value}).encode() for name in fields for value in odd]

    with pipeline() as p:
        rows = p | beam.Create(messages, reshuffle=False) | beam.Map(parse_message)
        rows.is_bounded = False
        result = rows | CleanStream(key="id", time="t", values="x", window=5)
        lines = (result.cleaned, result.rejected) | beam.Flatten() | beam.FlatMap(json_lines)
        lines.is_bounded = True
        assert_that(lines | beam.combiners.Count.Globally(), equal_to([len(messages)]))


def test_rows_and_tables_become_messages_keyed_by_series():
    row = {"fleet": "north", "id": 7, "x": 1.5}
    message = b"north,7", b'{"fleet":"north","id":7,"x":1.5}'

    with pipeline() as p:
        rows = p | beam.Create([0]) | beam.FlatMap(lambda _: [row, pa.Table.from_pylist([row])])
        messages, _ = rows | EncodeMessages("topic", 1000, ["fleet", "id"])
        assert_that(messages, equal_to([message, message]))


def test_nothing_too_large_reaches_a_broker():
    large = {"note": "\0" * 1000}
    record = rejected_record("message: " + "\0" * 1000, "\0" * 1000, "raw", 7)

    with pipeline() as p:
        messages, refused = p | beam.Create([large, record]) | EncodeMessages("topic", 1000)
        sent = messages | beam.MapTuple(lambda _, m: (len(m) <= 1000, json.loads(m)["mtcsc_line"]))
        assert_that(sent, equal_to([(True, 7)]))
        texts = refused | beam.Map(lambda r: (r["mtcsc_reason"][:5], json.loads(r["mtcsc_text"])))
        assert_that(texts, equal_to([("size:", large)]), label="refused")


def test_cleaned_columns_are_doubles_and_mixed_ones_are_text():
    first = {"x": 1, "x_original": 1, "mtcsc_max_speed": None, "n": 1, "mixed": 1, "big": 0.5}
    second = {"mixed": "one", "big": 2**53 + 1, "tags": ["a"]}

    table = table_from_rows([first, second], ["x"])

    assert table.schema.types == [*[pa.float64()] * 3, pa.int64(), *[pa.string()] * 3]
    assert table["mixed"].to_pylist() == ["1", "one"]
    assert table["big"].to_pylist() == ["0.5", "9007199254740993"]
    assert table["tags"].to_pylist() == [None, '["a"]']


@given(st.lists(st.fixed_dictionaries({"x": JSON}, optional={"y": JSON}), min_size=1, max_size=4))
def test_any_rows_can_be_written_in_every_format(rows):
    table = table_from_rows(rows, ["x"])

    for format in (format for format in FORMATS.values() if not format.edits_input):
        format.write(pa.BufferOutputStream(), table.schema, [table])
    assert table.num_rows == len(rows)
