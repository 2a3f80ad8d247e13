import struct
from datetime import datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.formats import parquet
from tests.pipelines.io.read.inputs import plan, read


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


def test_int96_keeps_far_dates_and_nanoseconds(tmp_path):
    far = [datetime(9999, 12, 31, 23, 59, 59, 999_999), datetime(1, 1, 1), None]
    table = pa.table(
        {
            "time": pa.array([-1001, 2, 10**18 + 3], pa.timestamp("ns")),
            "v": [1.5, 2.5, 3.5],
            "until": far,
            "history": [[date] for date in far],
        }
    )
    pq.write_table(
        table, tmp_path / "data", use_deprecated_int96_timestamps=True, store_schema=False
    )
    result = read(tmp_path / "data")
    assert result.table["time"] == table["time"]
    assert result.columns["until"] == far
    assert result.columns["history"] == [[date] for date in far]


def test_int96_with_a_negative_time_of_day_is_before_1970(tmp_path):
    """As pyarrow 18 writes it. The last date is the first one's neighbour, 2**64 ns later."""
    early, far = datetime(1969, 12, 31, 23, 59, 55), datetime(2554, 7, 21, 23, 34, 28)
    columns = {"since": [early, None, datetime(9999, 1, 1)], "until": [None, None, far]}
    table = pa.table({"time": [1, 2, 3], "v": [1.5, 2.5, 3.5], **columns})
    path = tmp_path / "data"
    pq.write_table(table, path, use_deprecated_int96_timestamps=True, compression="none")
    usual = struct.pack("<qi", 86_395 * 10**9, 2_440_587)
    negative = struct.pack("<qi", -5 * 10**9, 2_440_588)
    path.write_bytes(path.read_bytes().replace(usual, negative))
    assert negative in path.read_bytes()
    assert read(path).table.select(list(columns)).to_pydict() == columns
