"""What a finished job leaves behind, and what a failed one does not."""

import errno
import io
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mtcsc.pipelines._io.write import staging

COLUMNS = "--key id --time t --values x --max-speed 2"
CLEAN = f"clean fleet.csv {COLUMNS}"
ORDERED = [(key, t, t) for key in ("001", "002") for t in range(40)]


def points(rows):
    return [(row["id"], int(row["t"]), float(row["x"])) for row in rows]


def add_bad_row(path):
    path.write_text(path.read_text() + "001,soon,3,bad\n")


@pytest.mark.parametrize("command", [CLEAN, f"stream fleet.csv {COLUMNS} --window 10"])
def test_one_file_is_ordered_by_key_and_time(mtcsc, fleet, read_csv, files, command):
    outcome = mtcsc(f"{command} -o out.csv")
    assert outcome.status == 0, outcome.err
    assert points(read_csv("out.csv")) == ORDERED
    assert set(files()) == {"fleet.csv", "out.csv"}
    assert "80 rows in 2 series" in outcome.out


def test_the_summary_as_json(mtcsc, fleet):
    add_bad_row(fleet)
    summary = mtcsc(f"{CLEAN} -o out.csv --summary json").summary
    assert (summary["rows"], summary["series"], summary["rejected"]) == (81, 2, 1)
    assert (summary["statuses"]["kept"], summary["statuses"]["repaired"]) == (79, 1)
    assert summary["rejected_output"].endswith("out.rejected.csv")


def test_a_low_limit_draws_a_warning_that_names_the_flag(mtcsc, fleet):
    assert "--max-speed" in mtcsc(f"{CLEAN} --max-speed 0.1 -o out.csv").out.split("Warning")[1]


def test_json_lines_and_parquet(mtcsc, fleet):
    mtcsc(f"{CLEAN} -o new/out.jsonl")
    mtcsc(f"{CLEAN} -o new/out.parquet")
    lines = list(map(json.loads, Path("new/out.jsonl").read_text().splitlines()))
    table = pq.read_table("new/out.parquet")
    assert points(lines) == ORDERED
    assert lines == table.to_pylist()
    assert json.loads(table.schema.metadata[b"mtcsc.options"])["key"] == ["id"]


def test_other_columns_come_out_as_they_went_in(mtcsc):
    rows = ['01/02/2024 10:00:00,1,007,1.50,"a,""b"""', "13/02/2024 10:00:00,2,1e3,,=é"]
    Path("in.csv").write_text("\n".join(["t,x,code,price,text", *rows]), encoding="utf-8")
    lines = mtcsc("clean in.csv --time t --values x --max-speed 1 -o -").out.splitlines()
    assert len(lines) == 3
    assert all(line.startswith(row + ",") for line, row in zip(lines[1:], rows, strict=True))


def test_parquet_columns_keep_their_types(mtcsc):
    table = pa.table(
        {
            "id": pa.array(["b", "a", "b", "a"]).dictionary_encode(),
            "t": pa.array([3, 2, 1, 0], pa.timestamp("ns", "Europe/Oslo")),
            "x": [1.0] * 4,
            "tags": [["p"], None, [], ["q", "r"]],
            "view": pa.array(["w", "x", None, "z"], pa.string_view()),
            "small": pa.array([1, None, 3, 4], pa.uint8()),
        }
    )
    try:
        pq.write_table(table, "in.parquet")
    except pa.ArrowNotImplementedError:  # Older versions of Arrow write no view.
        pq.write_table(table.set_column(4, "view", table["view"].cast(pa.string())), "in.parquet")
    assert mtcsc(f"clean in.parquet {COLUMNS} -o out.parquet").status == 0
    assert pq.read_table("out.parquet")["view"].to_pylist() == ["z", "x", None, "w"]
    written = pq.read_table("out.parquet").select(["t", "tags", "small"])
    assert written.equals(table.select(["t", "tags", "small"]).take([3, 1, 2, 0]))


def test_printed_rows_are_alone_on_standard_output(mtcsc, fleet, files):
    add_bad_row(fleet)
    outcome = mtcsc(f"{CLEAN} -o - --output-format jsonl")
    assert points(map(json.loads, outcome.out.splitlines())) == ORDERED
    assert "001,soon,3,bad" in outcome.err
    assert set(files()) == {"fleet.csv"}


def test_a_rejected_file_lasts_only_as_long_as_its_result(mtcsc, fleet, read_csv, files):
    good = fleet.read_text()
    add_bad_row(fleet)
    mtcsc(f"{CLEAN} -o out.csv")
    (row,) = read_csv("out.rejected.csv")
    assert (row["mtcsc_line"], row["mtcsc_text"]) == ("82", "001,soon,3,bad")
    assert row["mtcsc_source"].endswith("fleet.csv")
    fleet.write_text(good)
    mtcsc(f"{CLEAN} -o out.csv")
    assert set(files()) == {"fleet.csv", "out.csv"}


def test_a_named_rejected_file_is_written_even_if_empty(mtcsc, fleet):
    mtcsc(f"{CLEAN} -o out.csv --rejected bad.parquet")
    assert pq.read_table("bad.parquet").num_rows == 0


def test_a_folder_loses_its_earlier_shards_and_nothing_else(mtcsc, fleet, files, monkeypatch):
    good = fleet.read_text()
    add_bad_row(fleet)
    with monkeypatch.context() as patch:
        patch.setattr(staging, "_SHARD_BYTES", 1_000)
        mtcsc(f"{CLEAN} -o out/")
    assert len(list(Path("out").iterdir())) > 2
    assert sorted(points(pq.read_table("out").to_pylist())) == ORDERED
    assert pq.read_table("out.rejected").num_rows == 1

    Path("out/part-00000.parquet").write_text("someone else's")
    fleet.write_text(good)
    mtcsc(f"{CLEAN} -o out --output-format csv")
    (shard,) = set(files()) - {"fleet.csv", "out", "out/_SUCCESS", "out/part-00000.parquet"}
    assert shard.endswith("-00000.csv")
    assert "would replace the input" in mtcsc(f"clean {shard} {COLUMNS} -o out/").err


@pytest.mark.parametrize("output", ["out.parquet", "out/"])
@pytest.mark.parametrize("rows", ["", "a,1,2\n"])
@pytest.mark.parametrize("command", ["clean", "stream --window 5"])
def test_no_rows_and_one_row(mtcsc, command, rows, output):
    Path("in.csv").write_text("id,t,x\n" + rows)
    summary = mtcsc(f"{command} in.csv {COLUMNS} -o {output} --summary json").summary
    table = pq.read_table(output)
    assert summary["rows"] == table.num_rows == rows.count("\n")
    assert "mtcsc_status" in table.column_names


def test_mostly_unusable_rows_fail_the_job(mtcsc, files):
    times = [1, *[None] * 99]
    pq.write_table(pa.table({"id": ["a"] * 100, "t": times, "x": [1.0] * 100}), "in.parquet")
    assert mtcsc(f"clean in.parquet {COLUMNS} -o out.csv").status == 2
    assert set(files()) == {"in.parquet"}


@pytest.mark.parametrize("output", ["out.csv", "out/"])
@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), "error: No space left on device\n"),
        (BrokenPipeError(errno.EPIPE, "Broken pipe"), "error: Broken pipe\n"),
        (ZeroDivisionError("oops"), "the job failed: ZeroDivisionError: oops\n"),
    ],
)
def test_a_failing_worker_harms_nothing(mtcsc, fleet, files, monkeypatch, output, failure, message):
    add_bad_row(fleet)
    mtcsc(f"{CLEAN} -o {output}")
    before = files()
    write = staging.FileOutput._write_staged

    def write_and_fail(self, tables):
        write(self, tables)
        raise failure

    monkeypatch.setattr(staging.FileOutput, "_write_staged", write_and_fail)
    outcome = mtcsc(f"{CLEAN} --max-speed 5 -o {output}")
    assert outcome.status == 1
    assert message in outcome.err
    assert "Traceback" not in outcome.err
    assert files() == before


def test_a_bucket_in_and_out(mtcsc, fleet, gcs):
    gcs.write("raw/fleet.csv", fleet.read_text() + "001,soon,3,bad\n")
    for output in ["one.parquet", "shards/", "shards/"]:
        summary = mtcsc(
            f"clean {gcs.url}/raw/ {COLUMNS} -o {gcs.url}/{output} --summary json"
        ).summary
        assert summary["rows"] == 81
    one, one_rejected, _, _, shard_rejected, _, shard = gcs.names()
    tables = {name: pq.read_table(io.BytesIO(gcs.read(name))) for name in (one, shard)}
    assert points(tables[one].to_pylist()) == sorted(points(tables[shard].to_pylist())) == ORDERED
    assert one_rejected == "one.rejected.parquet"
    assert shard_rejected.startswith("shards.rejected/mtcsc-")
