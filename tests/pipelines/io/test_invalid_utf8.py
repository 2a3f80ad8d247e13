"""Parquet whose text is not UTF-8, as Spark writes it from Latin-1 files."""

import csv
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mtcsc._table.utf8 import valid_utf8
from mtcsc.pipelines._cli import main
from tests.support.google_cloud import bigquery, only_loopback  # noqa: F401

ESCAPED = r"M\xfcller"
FLAGS = ["--key=id", "--time=t", "--values=x", "--max-speed=2"]


def text(cells):
    return pa.array(cells, pa.binary()).view(pa.string())


@pytest.fixture
def source(tmp_path):
    """The first five rows are garbled: in the key, the note, the time, the value, and twice."""
    good = {
        "id": ["a"] * 30,
        "note": ["é"] * 30,
        "t": [f"2024-03-01T10:00:{second:02}" for second in range(30)],
        "x": ["1.5"] * 30,
    }
    columns = {name: [cell.encode() for cell in cells] for name, cells in good.items()}
    for name, row in [("id", 0), ("note", 1), ("t", 2), ("x", 3), ("note", 4), ("t", 4)]:
        columns[name][row] = b"M\xfcller"
    pq.write_table(pa.table({n: text(cells) for n, cells in columns.items()}), tmp_path / "in.pq")
    return str(tmp_path / "in.pq")


@pytest.mark.parametrize("output", ["csv", "jsonl", "table"])
def test_it_is_escaped_where_it_must_be_valid(source, tmp_path, bigquery, gcs, output):  # noqa: F811
    path, rejected = tmp_path / f"out.{output}", tmp_path / "rejected.jsonl"
    address = bigquery.url("cleaned") if output == "table" else path
    flags = [f"--output={address}", f"--rejected={rejected}", f"--temp_location={gcs.url}/temp"]

    assert main(["clean", source, *FLAGS, *flags]) == 0

    if output == "table":
        rows = bigquery.tables["cleaned"].rows
    else:
        lines = path.read_text(encoding="utf-8").splitlines()
        rows = list(csv.DictReader(lines) if output == "csv" else map(json.loads, lines))
    expected = [(ESCAPED, "é"), ("a", ESCAPED), *[("a", "é")] * 25]
    assert sorted((row["id"], row["note"]) for row in rows) == expected
    records = list(map(json.loads, rejected.read_text(encoding="utf-8").splitlines()))
    assert [record["mtcsc_line"] for record in records] == [3, 4, 5]
    assert all(ESCAPED in json.loads(record["mtcsc_text"]).values() for record in records)


def test_parquet_keeps_its_bytes(source, tmp_path):
    assert main(["clean", source, *FLAGS, f"--output={tmp_path}/out.parquet"]) == 0
    notes = pq.read_table(tmp_path / "out.parquet")["note"].cast(pa.binary())
    assert notes.to_pylist().count(b"M\xfcller") == 1


@pytest.mark.parametrize(
    "nest",
    [
        lambda cells: cells.dictionary_encode(),
        lambda cells: pa.StructArray.from_arrays([cells], ["name"], mask=cells.is_null()),
        lambda cells: pa.ListArray.from_arrays([0, 1, None, 3], cells),
        lambda cells: pa.FixedSizeListArray.from_arrays(cells, 1),
        lambda cells: pa.MapArray.from_arrays([0, 1, 3], ["a", "b", "c"], cells),
    ],
)
def test_nested_text_is_escaped_too(nest):
    garbled, right = text([b"a", b"M\xfcller", None]), pa.array(["a", ESCAPED, None])
    assert valid_utf8(nest(garbled)[1:]).equals(nest(right)[1:])
