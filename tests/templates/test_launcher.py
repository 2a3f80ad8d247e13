"""The launcher's work does not grow with the input, since Dataflow stops it after a while."""

import datetime as dt
import threading
from pathlib import Path
from unittest import mock

import pyarrow.parquet as pq
import pytest

from mtcsc.pipelines._cli import build_pipeline, main
from mtcsc.pipelines._io.read import planning
from mtcsc.pipelines._io.read.column_mapping import ColumnMapping
from mtcsc.pipelines._io.read.files import InputFile
from mtcsc.pipelines._io.read.inference import scan
from mtcsc.pipelines._jobs import sources

FLAGS = ["--key=id", "--time=t", "--values=x", "--max-speed=1", "--time-zone=Europe/Oslo"]
IN_A_LAUNCHER = ["--input=in", "--output=launched.parquet", *FLAGS, "--template_location=unused"]
FILES = 40


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    """A series to a file, through the night when the clocks go back."""
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    minutes = [*range(60, 180, 10), *range(120, 240, 10)]
    times = [dt.datetime(2024, 10, 27) + dt.timedelta(minutes=minute) for minute in minutes]
    for number in range(FILES):
        rows = "".join(f"s{number},{time},{x}\n" for x, time in enumerate(times))
        Path(f"in/{number}.csv").write_text(f"id,t,x\n{rows}")


def assert_runs_as_the_command_does(pipeline):
    pipeline.run()
    assert main(["clean", "in", "-o", "direct.parquet", *FLAGS]) == 0
    launched = pq.read_table("launched.parquet")
    # A sample cannot prove that no time has nanoseconds, so the unit differs.
    assert launched.equals(pq.read_table("direct.parquet").cast(launched.schema))
    assert launched["mtcsc_status"].to_pylist() == ["kept"] * 24 * FILES


def test_of_many_files_the_workers_open_most(monkeypatch):
    monkeypatch.setattr(planning, "_MANY_FILES", 10, raising=False)
    monkeypatch.setattr(planning, "_SAMPLED_FILES", 4, raising=False)
    with mock.patch.object(InputFile, "open", autospec=True, side_effect=InputFile.open) as opened:
        pipeline = build_pipeline("clean", IN_A_LAUNCHER)
    assert len({call.args[0].path for call in opened.call_args_list}) == 4
    assert_runs_as_the_command_does(pipeline)


def test_in_a_large_input_the_workers_find_the_repeated_hour(monkeypatch):
    batches = ColumnMapping.batches
    with (
        mock.patch.object(scan, "FULL_SCAN_BYTES", 100),
        mock.patch.object(ColumnMapping, "batches", autospec=True, side_effect=batches) as scanned,
    ):
        pipeline = build_pipeline("clean", IN_A_LAUNCHER)
    assert scanned.call_count < FILES / 2
    assert_runs_as_the_command_does(pipeline)


def test_a_scan_that_would_outlast_the_launcher_stops_with_advice(monkeypatch, capsys):
    ended = threading.Event()
    monkeypatch.setattr(sources, "_LAUNCHER_SECONDS", 0.01)
    monkeypatch.setattr(sources, "plan_input", lambda *_, **__: ended.wait(60))
    assert main(["clean", "in", *IN_A_LAUNCHER[1:], "--scan-all"]) == 2
    ended.set()
    assert "Leave out --scan-all" in capsys.readouterr().err


def test_rows_of_an_unopened_file_with_other_columns_are_rejected(monkeypatch):
    monkeypatch.setattr(planning, "_MANY_FILES", 10)
    monkeypatch.setattr(planning, "_SAMPLED_FILES", 4)
    Path("in/1.csv").write_text("id,t,x,note\ns1,2024-10-01 00:00:00,1,hello\n")
    Path("in/11.csv").write_text("")
    build_pipeline("clean", [*IN_A_LAUNCHER, "--rejected=rejected.parquet"]).run()

    assert len(pq.read_table("launched.parquet")) == 24 * (FILES - 2)
    assert sorted(pq.read_table("rejected.parquet")["mtcsc_reason"].to_pylist()) == [
        "column 'note': 'hello' is in a column that the sampled rows lack; use --scan-all",
    ]


@pytest.mark.parametrize("text", ["id,t\ns1,2024-10-01 00:00:00\n", "t,x\n2024-10-01 00:00:00,1\n"])
def test_an_unopened_file_that_lacks_a_named_column_fails_the_job(monkeypatch, text):
    monkeypatch.setattr(planning, "_MANY_FILES", 10)
    monkeypatch.setattr(planning, "_SAMPLED_FILES", 4)
    Path("in/1.csv").write_text(text)
    pipeline = build_pipeline("clean", IN_A_LAUNCHER)

    with pytest.raises(Exception, match=r"1\.csv lacks '(x|id)'"):
        pipeline.run()
    assert not Path("launched.parquet").exists()
