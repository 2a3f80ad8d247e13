import gzip
from datetime import datetime, timezone

import pyarrow as pa
import pytest

from tests.pipelines.io.read.inputs import OBJECTS, json_lines, read

PLAIN = json_lines(OBJECTS)
ORDINARY = {
    "plain": PLAIN,
    "utf-8-sig": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "gzip": gzip.compress(PLAIN.encode()),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "blank lines": "\n" + PLAIN.replace("\n", "\n \n"),
    "no last line end": PLAIN[:-1],
    "numbers as text": json_lines({**row, "v": str(row["v"])} for row in OBJECTS),
    "keys in any order": json_lines(
        dict(reversed(row.items())) if row["n"] % 2 else row for row in OBJECTS
    ),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_json_lines_come_back_as_they_were(write, name):
    result = read(write(ORDINARY[name], "export.log"), values="v", output="jsonl")
    assert pa.table(result.written).to_pylist() == OBJECTS
    assert result.columns["time"][0] == datetime(2024, 3, 1, 9, tzinfo=timezone.utc)


@pytest.mark.parametrize(
    ("early", "late", "expected"),
    [
        (1, 2.5, [1.0, 2.5]),
        (None, "x", [None, "x"]),
        ("x", "2024-03-01", ["x", "2024-03-01"]),
        (7, "007", ["7", "007"]),
        (1.5, True, ["1.5", "true"]),
        (1, 12345678901234567890, ["1", "12345678901234567890"]),
        (2**53 + 1, 0.5, ["9007199254740993", "0.5"]),
        ([], [1, 2], [[], [1, 2]]),
        ({"a": 1}, {"b": "x"}, [{"a": 1, "b": None}, {"a": None, "b": "x"}]),
        ({}, [1, "x"], ["{}", '[1,"x"]']),
        ("x", "\ud83d", ["x", "\\ud83d"]),
    ],
)
def test_a_json_field_has_one_type_for_the_whole_input(write, small_pieces, early, late, expected):
    rows = [{"time": time, "v": 1, "f": early if time < 19 else late} for time in range(20)]
    column = read(write(json_lines(rows)), values="v", one_series=True).columns["f"]
    assert repr([column[0], column[-1]]) == repr(expected)


def test_a_json_field_may_first_appear_late(write, small_pieces):
    rows = [*({"time": time, "v": 1} for time in range(20)), {"time": 20, "late": "x"}]
    columns = read(write(json_lines(rows))).columns
    assert (columns["late"][-2:], columns["v"][-2:]) == ([None, "x"], [1, None])


def test_bad_json_lines_are_rejected(write):
    bad = ['{"id": "001", "ti', "[1]", "{}", '{"v": 1}', "[" * 100_000]
    result = read(write(PLAIN + "\n".join(bad)), values="v")
    assert [(line, text) for line, _, text in result.rejected] == list(enumerate(bad, 7))


def test_nested_positions_are_found(write):
    result = read(write(json_lines([{"ts": 1, "gps": {"lat": 1.5, "lon": 2.5}}])))
    assert result.columns == {"ts": [1], "gps.lat": [1.5], "gps.lon": [2.5]}
