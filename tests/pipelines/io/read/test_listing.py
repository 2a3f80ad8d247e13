import gzip

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mtcsc._errors import InputError
from tests.pipelines.io.read.inputs import csv_with_times, plan, read


def test_a_folder_gives_its_data_files_once(write, tmp_path):
    first = write(csv_with_times([1]), "in [1]/a.csv")
    write(gzip.compress(csv_with_times([2]).encode()), "in [1]/deeper/b.CSV.gz")
    write("", "in [1]/empty.csv")
    for name in ("_SUCCESS", ".a.csv.crc", "README.txt", "a.rejected.csv", "_temporary/c.csv"):
        write("other", f"in [1]/{name}")
    result = read(tmp_path / "in [1]", first)
    assert result.columns["time"] == [1, 2]
    assert "README.txt" in result.notes


def test_globs(write, tmp_path):
    for time, name in enumerate(["a.csv", "b.csv", "c.txt", "x/d.csv"]):
        write(csv_with_times([time]), name)
    assert read(tmp_path / "*.csv").columns["time"] == [0, 1]
    assert read(tmp_path / "**/*.csv").columns["time"] == [0, 1, 3]
    with pytest.raises(InputError, match=r"No input file is found at .*\*\.tsv"):
        plan(tmp_path / "*.tsv")


def test_partition_folders_are_columns(tmp_path):
    for folder in ("ship=001/year=2024", "ship=a%2Fb/year=2025"):
        (tmp_path / folder).mkdir(parents=True)
        pq.write_table(pa.table({"time": [1], "v": [1.5]}), tmp_path / folder / "0.parquet")
    columns = read(tmp_path, key="ship", values="v").columns
    assert (columns["ship"], columns["year"]) == (["001", "a/b"], ["2024", "2025"])


def test_cloud_storage(gcs, small_pieces):
    gcs.write("text/a.csv", csv_with_times(range(100)).encode())
    gcs.write("text/b.csv.gz", gzip.compress(csv_with_times([100]).encode()))
    gcs.write("text/_SUCCESS", b"")
    stream = pa.BufferOutputStream()
    pq.write_table(pa.table({"time": [7], "v": [1.5]}), stream)
    gcs.write("typed/ship=a/0.parquet", stream.getvalue().to_pybytes())
    for address in ("text", "text/", "text/*"):
        assert read(f"{gcs.url}/{address}").columns["time"] == list(range(101))
    assert read(f"{gcs.url}/text/b.csv.gz").columns["time"] == [100]
    assert read(f"{gcs.url}/typed/").columns == {"time": [7], "v": [1.5], "ship": ["a"]}
    with pytest.raises(InputError, match="No input file"):
        plan(f"{gcs.url}/tex")
