import datetime
import decimal
import json
import sys

import deltalake
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc.pipelines._io.read import lakehouse
from mtcsc.pipelines._io.read.planning import plan_input
from tests.pipelines.io.read.inputs import plan, read
from tests.support.google_cloud import only_loopback  # noqa: F401

ROWS = pa.table({"ship": ["a b", "c/d"] * 3, "t": range(6), "v": [1.5] * 6})


@pytest.fixture
def table(tmp_path):
    deltalake.write_deltalake(tmp_path / "table", ROWS, partition_by="ship")
    table = deltalake.DeltaTable(tmp_path / "table")
    table.delete("t = 2")
    table.create_checkpoint()
    table.delete("t = 3")
    return tmp_path / "table"


def test_deleted_rows_stay_deleted_however_the_table_is_named(table):
    expected = ROWS.take([0, 1, 4, 5]).to_pylist()
    files = list(table.glob("ship=*/*.parquet"))
    for paths in [table], [table.parent], [table / "*" / "*.parquet"], files:
        assert read(*paths, key="ship").table.sort_by("t").to_pylist() == expected
    assert sorted(read(next(table.glob("ship=a*"))).columns["t"]) == [0, 4]


def test_a_delta_table_needs_its_extra_and_all_its_files(table, monkeypatch):
    with pytest.raises(InputError, match="is a Delta table, whose files"):
        plan_input([table], Options.parse(), growing=True)
    for file in table.glob("ship=a*/*"):
        file.unlink()
    with pytest.raises(InputError, match="not in its folder"):
        plan(table)
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(InputError, match=r"Delta table.*pip install 'mtcsc\[delta\]'"):
        plan(table)


def test_deletion_vectors_are_refused_only_where_there_are_some(tmp_path):
    enabled = {"delta.enableDeletionVectors": "true"}
    deltalake.write_deltalake(tmp_path, ROWS, configuration=enabled)
    assert len(read(tmp_path, key="ship").table) == 6
    first = (tmp_path / "_delta_log" / f"{0:020}.json").read_text().splitlines()
    [added] = (action["add"] for action in map(json.loads, first) if "add" in action)
    vector = {"storageType": "u", "pathOrInlineDv": "0" * 20, "offset": 1}
    added["deletionVector"] = vector | {"sizeInBytes": 34, "cardinality": 1}
    (tmp_path / "_delta_log" / f"{1:020}.json").write_text(json.dumps({"add": added}))
    with pytest.raises(InputError, match="Delta table"):
        plan(tmp_path, key="ship")


@pytest.mark.parametrize(
    ("log", "name"),
    [("metadata/v1.metadata.json", "Iceberg"), (".hoodie/hoodie.properties", "Hudi")],
)
@pytest.mark.parametrize("folder", ["", "data"])
def test_other_tables_are_refused(write, tmp_path, log, name, folder):
    write("{}", log)
    pq.write_table(ROWS, write("", "data/part.parquet"))
    with pytest.raises(InputError, match=f"{name} table"):
        plan(tmp_path / folder)


def test_a_commit_just_after_the_listing_loses_no_row(table, monkeypatch):
    read_log = lakehouse._read_delta_log

    def commit_and_read(folder):
        deltalake.DeltaTable(table).delete("t = 4")
        return read_log(folder)

    monkeypatch.setattr(lakehouse, "_read_delta_log", commit_and_read)
    assert sorted(read(table, key="ship").columns["t"]) == [0, 1, 5]


def test_partition_columns_keep_their_types(tmp_path):
    partitions = {
        "ship": ["12", "13"] * 3,
        "depot": pa.array([7, None] * 3, pa.int32()),
        "day": [datetime.date(2024, 1, 2)] * 6,
        "hour": [datetime.datetime(2024, 1, 2, 3, tzinfo=datetime.timezone.utc)] * 6,
        "laden": [True, False] * 3,
        "draught": [decimal.Decimal("1.50")] * 6,
    }
    rows = pa.table({"t": range(6), "v": [1.5] * 6, **partitions})
    deltalake.write_deltalake(tmp_path, rows, partition_by=list(partitions))
    found = read(tmp_path, key="ship", time="t", values="v").table.sort_by("t")
    assert found.select(list(partitions)).equals(rows.select(list(partitions)))


def test_a_table_in_a_bucket_needs_all_its_files(tmp_path, gcs, monkeypatch):
    deltalake.write_deltalake(table := tmp_path / "table", ROWS, partition_by="t")
    deltalake.DeltaTable(table).delete("t = 2")
    # The log is read from the disk, since deltalake's own client knows no emulator.
    log = deltalake.DeltaTable(table)
    monkeypatch.setattr(deltalake, "DeltaTable", lambda folder: log)
    for file in filter(lambda path: path.is_file(), table.rglob("*")):
        gcs.write(f"table/{file.relative_to(table)}", file.read_bytes())
    assert sorted(read(f"{gcs.url}/table", key="ship").columns["t"]) == [0, 1, 3, 4, 5]

    for name in filter(lambda name: "t=4" in name, gcs.names()):
        gcs.blob(name).delete()
    with pytest.raises(InputError, match="not in its folder"):
        plan(f"{gcs.url}/table")
