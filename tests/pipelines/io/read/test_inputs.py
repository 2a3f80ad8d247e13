"""Inputs of several files, large ones, remote ones, and the Beam transform."""

import gzip
import subprocess
import sys

import apache_beam as beam
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from apache_beam.testing.util import assert_that, equal_to

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc.pipelines._io.read import planning
from mtcsc.pipelines._io.read.planning import list_columns
from mtcsc.pipelines._io.read.transform import ReadInput
from tests.pipelines.io.read.inputs import plan, read


def rows(times):
    return "time,v\n" + "".join(f"{time},1.5\n" for time in times)


def test_a_folder_gives_its_data_files_once(write, tmp_path):
    first = write(rows([1]), "in [1]/a.csv")
    write(gzip.compress(rows([2]).encode()), "in [1]/deeper/b.CSV.gz")
    write("", "in [1]/empty.csv")
    for name in ("_SUCCESS", ".a.csv.crc", "README.txt", "a.rejected.csv", "_temporary/c.csv"):
        write("other", f"in [1]/{name}")
    result = read(tmp_path / "in [1]", first)
    assert result.columns["time"] == [1, 2]
    assert "README.txt" in result.notes


def test_globs(write, tmp_path):
    for time, name in enumerate(["a.csv", "b.csv", "c.txt", "x/d.csv"]):
        write(rows([time]), name)
    assert read(tmp_path / "*.csv").columns["time"] == [0, 1]
    assert read(tmp_path / "**/*.csv").columns["time"] == [0, 1, 3]
    with pytest.raises(InputError, match=r"No input file is found at .*\*\.tsv"):
        plan(tmp_path / "*.tsv")


def test_files_may_differ_in_layout_and_columns(write):
    first = write("time,v\n1,1.5\n", "a.csv")
    second = write("Export\nNote;V;Time\nx;2,5;2\n".encode("utf-16"), "b.csv")
    assert read(first, second).columns == {"time": [1, 2], "v": [1.5, 2.5], "Note": [None, "x"]}
    assert list_columns([first]) == ["time", "v"]
    with pytest.raises(InputError, match=r"c\.csv lacks 'v'"):
        plan(first, write("time,w\n3,1\n", "c.csv"), values="v")
    with pytest.raises(InputError, match="mixes formats"):
        plan(first, write('{"time": 3, "v": 1}', "d.jsonl"))


def test_partition_folders_are_columns(tmp_path):
    for folder in ("ship=001/year=2024", "ship=a%2Fb/year=2025"):
        (tmp_path / folder).mkdir(parents=True)
        pq.write_table(pa.table({"time": [1], "v": [1.5]}), tmp_path / folder / "0.parquet")
    columns = read(tmp_path, key="ship", values="v").columns
    assert (columns["ship"], columns["year"]) == (["001", "a/b"], ["2024", "2025"])


@pytest.fixture
def large(monkeypatch, small_pieces):
    """Makes any input too large to survey whole."""
    monkeypatch.setattr(planning, "SURVEY_BYTES", 0)
    monkeypatch.setattr(planning, "_SAMPLED_BATCHES", 2)


def test_a_sample_never_types_carried_text(write, large):
    path = write("id,time,v\n" + "".join(f"7,{time},1\n" for time in range(99)) + "007,1,1\n")
    result = read(path, key="id")
    assert (result.plan.rows, result.columns["id"][-2:]) == (None, ["7", "007"])


@pytest.mark.parametrize("early", [["01/02/2024"], ["01/02/2024", "01/03/2024"]])
def test_a_sample_that_leaves_the_date_order_open_is_not_trusted(write, large, early):
    assert read(write(rows([*early * 50, "01/13/2024"]))).columns["time"][0].month == 1


@pytest.mark.parametrize("late", ['"n": "x"', '"n": 1.5', '"m": 1'])
def test_what_a_sample_missed_is_rejected_not_changed(write, large, late):
    lines = [f'{{"time": {time}, "v": 1, "n": 1}}\n' for time in range(50)]
    path = write("".join(lines) + f'{{"time": 50, "v": 1, {late}}}\n' + lines[0])
    [(line, reason, _)] = read(path, values="v").rejected
    assert (line, "--scan-all" in reason) == (51, True)
    assert read(path, values="v", scan_all=True).rejected == []


def test_a_later_file_is_read_by_the_same_plan(write):
    planned = plan(write(rows(["13/02/2024"])))
    [chunk] = planned.read_file(str(write("V;Time\n2,5;01/03/2024\n", "later.csv")))
    assert chunk.rows.schema == planned.schema
    assert (chunk.rows["time"][0].as_py().month, chunk.rows["v"][0].as_py()) == (3, 2.5)


def test_a_growing_input_keeps_its_ids_as_text(write):
    first = write("id,time,v\n7,1,1\n")
    planned = planning.plan_input([first], Options.parse(key="id"), growing=True)
    [chunk] = planned.read_file(str(write("id,time,v\n007,2,1\n", "later.csv")))
    assert chunk.rows["id"].to_pylist() == ["007"]


def test_a_later_file_does_not_inherit_a_guessed_date_order(write):
    planned = plan(write(rows(["01/02/2024"])))
    [chunk] = planned.read_file(str(write(rows(["01/02/2024 10:00", "01/03/2024"]), "later.csv")))
    assert len(chunk.rows) == 1
    assert "--time-format" in chunk.rejected["mtcsc_reason"][0].as_py()


def test_the_transform_reads_every_row_once(write, small_pieces):
    path = write(rows([*range(150), "never", *range(150, 200)]))
    with beam.Pipeline("FnApiRunner") as pipeline:
        result = pipeline | ReadInput(plan(path))
        times = result.rows | "Times" >> beam.FlatMap(lambda rows: rows["time"].to_pylist())
        lines = result.rejected | "Lines" >> beam.FlatMap(lambda r: r["mtcsc_line"].to_pylist())
        assert_that(times, equal_to(range(200)), label="Check times")
        assert_that(lines, equal_to([152]), label="Check lines")


def test_cloud_storage(gcs, small_pieces):
    gcs.write("text/a.csv", rows(range(100)).encode())
    gcs.write("text/b.csv.gz", gzip.compress(rows([100]).encode()))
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


def test_the_options_load_without_arrow():
    check = "import sys, mtcsc.pipelines._io.read; sys.exit('pyarrow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
