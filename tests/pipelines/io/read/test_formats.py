import gzip
import json
from datetime import datetime, timezone
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.formats import parquet
from tests.pipelines.io.read.inputs import plan, read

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


GPX = """<?xml version="1.0" encoding="ISO-8859-1"?>
<gpx xmlns="http://www.topografix.com/GPX/1/1" xmlns:x="urn:x">
<wpt lat="1" lon="2"><name>home</name></wpt>
<trk><name>Café &amp; back</name><trkseg>
<trkpt lat="55.5" lon="12.5"><ele>7.5</ele><time>2024-03-01T10:00:00Z</time></trkpt>
<trkpt lat="55.6" lon="12.6"/>
</trkseg></trk><trk><trkseg/><trkseg>
<trkpt lat="1" lon="2"><time>2024-03-01T10:00:05Z</time>
<extensions><x:TrackPointExtension><x:hr>120</x:hr></x:TrackPointExtension></extensions></trkpt>
</trkseg></trk></gpx>
""".encode("latin-1")


def test_gpx_tracks_are_series(write):
    result = read(write(GPX, "ride.xml"), output="jsonl")
    assert result.plan.options.key == ("track",)
    assert result.written == {
        "track": [1, 2],
        "track_name": ["Café & back", None],
        "segment": [1, 2],
        "time": ["2024-03-01T10:00:00Z", "2024-03-01T10:00:05Z"],
        "lat": [55.5, 1],
        "lon": [12.5, 2],
        "ele": [7.5, None],
        "hr": [None, 120],
    }
    assert [row[:2] for row in result.rejected] == [(6, "column 'time': the cell is empty")]
    assert "Waypoints" in result.notes


def test_tracks_of_different_gpx_files_stay_apart(write):
    assert plan(write(GPX, "a.gpx"), write(GPX, "b.gpx")).options.key == ("source_file", "track")


def test_gpx_that_is_cut_short_keeps_its_points(write):
    result = read(write(GPX[:-12]))
    assert len(result.table) == 2
    assert result.rejected[-1][:2] == (10, "the file is cut short here")


def test_parquet_keeps_every_type(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "PIECE_ROWS", 2)
    table = pa.table(
        {
            "id": pa.array(["a", "a", None, " b", " b"]).dictionary_encode(),
            "time": pa.array([1, 2, 3, None, 5], pa.timestamp("ns", "Asia/Tokyo")),
            "v": pa.array([1, None, 3, 4, 5], pa.float32()),
            "w": pa.array([1, 2, 3, 4, 5], pa.int16()),
            "price": [Decimal("1.10")] * 5,
            "tags": [[b"\xff"]] * 5,
        }
    )
    pq.write_table(table, tmp_path / "data", row_group_size=1)
    result = read(tmp_path / "data", key="id", values="v,w")
    assert len(list(result.plan.readers[0].pieces())) == 3
    assert result.table.schema == table.schema
    assert result.table.to_pylist() == table.take([0, 1, 4]).to_pylist()
    assert [line for line, *_ in result.rejected] == [3, 4]


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="cannot write view types")
def test_parquet_views_become_plain_text(tmp_path):
    ids = pa.array(["a", None, "b"], pa.string_view())
    pq.write_table(pa.table({"id": ids, "time": [1, 2, 3], "v": [1, 2, 3]}), tmp_path / "data")
    assert read(tmp_path / "data", key="id").columns["id"] == ["a", "b"]


def test_text_in_parquet_is_read_like_csv_and_its_time_kept(tmp_path):
    columns = {
        "time": ["13/03/2024 10:00", "14/03/2024 10:00"],
        "v": ["1.5", "n/a"],
        "n": ["1", "2"],
    }
    pq.write_table(pa.table(columns), tmp_path / "data")
    result = read(tmp_path / "data", values="v")
    assert result.columns["time"][0] == datetime(2024, 3, 13, 10)
    assert result.written == {**columns, "v": [1.5, None]}


def test_parquet_files_share_the_wider_type_or_are_refused(tmp_path):
    pq.write_table(pa.table({"time": [1], "v": [1]}), tmp_path / "a.parquet")
    pq.write_table(pa.table({"v": [1.5], "time": [2], "n": [7]}), tmp_path / "b.parquet")
    assert read(tmp_path, values="v").columns == {"time": [1, 2], "v": [1, 1.5], "n": [None, 7]}
    pq.write_table(pa.table({"time": [3], "v": [1], "n": ["x"]}), tmp_path / "c.parquet")
    with pytest.raises(InputError, match="'n' has different types"):
        plan(tmp_path, values="v")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\0\0", "save the sheet as CSV"),
        (bytes(range(256)), "is not CSV, Parquet, JSON Lines or GPX"),
        (json.dumps(OBJECTS), "one JSON document"),
        (b"PAR1\0\0\0\0", "damaged or cut short"),
        (gzip.compress(PLAIN.encode())[:-9], "cannot be read"),
        (PLAIN.encode("utf-16")[:-1], "not valid utf-16"),
        ('<?xml version="1.0"?><kml/>', "starts with <kml>"),
        ("<gpx><trk></gpx>", "not valid GPX: mismatched tag: line 1"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "declares the entity"),
    ],
)
def test_other_and_damaged_files_are_refused_by_name(write, content, message):
    with pytest.raises(InputError, match=f"input.csv .*{message}"):
        plan(write(content), values="v")
