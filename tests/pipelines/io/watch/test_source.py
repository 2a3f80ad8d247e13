import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mtcsc
from mtcsc.pipelines._io.watch.listing import list_ready_files

FLAGS = "--key id --time t --values x --max-speed 2"


def rows(times):
    return [
        {"id": key, "t": t, "x": 900.0 if t % 7 == 3 else float(t)} for t in times for key in "ab"
    ]


def as_csv(times):
    return "id,t,x\n" + "".join(f"{row['id']},{row['t']},{row['x']}\n" for row in rows(times))


def put(path, text):
    """Writes a file that is old enough to be read at once."""
    draft = Path(f"{path}.tmp")
    draft.parent.mkdir(exist_ok=True)
    draft.write_text(text)
    os.utime(draft, (time.time() - 5,) * 2)
    draft.replace(path)


def in_order(output):
    return sorted(output, key=lambda row: (row["t"], row["id"]))


def expected(times, window):
    table = pa.Table.from_pylist(rows(times))
    options = {"key": "id", "time": "t", "values": "x", "max_speed": 2, "window": window}
    return mtcsc.clean(table, method="adaptive", **options).to_pylist()


def lines_in(folder):
    files = sorted(Path(folder).glob("mtcsc-*.jsonl"))
    return [json.loads(line) for file in files for line in file.read_text().splitlines()]


def test_rows_are_printed_as_they_are_decided_and_ctrl_c_decides_the_rest(watch):
    put("in/part-2.csv", as_csv(range(200)))
    put("in/part-10.csv", as_csv(range(200, 400)))

    def user(job):
        job.wait_until(lambda: len(job.printed()) >= 2 * 90)
        put("in/day-2/part-1.csv", as_csv(range(400, 600)))
        job.wait_until(lambda: len(job.printed()) >= 2 * 290)
        assert len(job.printed()) < 2 * 300
        Path("in/last.csv").write_text(as_csv(range(600, 610)))

    job = watch(f"in -o - {FLAGS} --window 300", user)

    assert in_order(job.printed()) == expected(range(610), window=300)


def test_a_silent_series_is_written_without_stopping_the_job(watch):
    def user(job):
        job.wait_until(lambda: "Waiting for the first file" in job.said())
        put("in/1.csv", as_csv(range(20)))
        job.wait_until(lambda: len(lines_in("out")) == 40)

    watch(f"in -o out/ {FLAGS} --window 2 --grace 0.2 --file-interval 1s", user)

    assert in_order(lines_in("out")) == expected(range(20), window=2)


def test_bad_files_and_rows_are_rejected_and_the_job_goes_on(watch):
    Path("in/0.csv").write_bytes(b"\x1f\x8b cut short")
    put("in/1.csv", as_csv(range(400)))
    put("in/2.csv", "id,t,x\na,never,1\na,5,5\n")
    put("in/3.csv", "other,columns\n1,2\n")
    put("in/4.csv", as_csv(range(400, 410)))
    os.utime("in/0.csv", (0, 0))

    watch(f"in -o out/ {FLAGS} --window 300 --output-format parquet")

    assert in_order(pq.read_table("out").to_pylist()) == expected(range(410), window=300)
    rejected = pq.read_table("out.rejected").to_pylist()
    sources = sorted(Path(record["mtcsc_source"] or "late").name for record in rejected)
    assert sources == ["0.csv", "2.csv", "3.csv", "late"]


def test_a_file_that_grows_is_read_again_so_that_no_row_is_lost(watch):
    put("in/log.csv", as_csv(range(400)))

    def user(job):
        job.wait_until(job.printed)
        put("in/log.csv", as_csv(range(410)))

    job = watch(f"in -o - {FLAGS} --window 300 --rejected late/", user)

    originals = [row for row in job.printed() if row["mtcsc_status"] != "duplicate"]
    assert in_order(originals) == expected(range(410), window=300)
    assert len(job.printed()) + len(lines_in("late")) == 2 * (400 + 410)


def test_a_bucket_is_watched_and_written(watch, gcs):
    gcs.write("in/1.csv", as_csv(range(400)))
    gcs.write("input-of-another-job.csv", as_csv([1000]))

    def written():
        names = [name for name in gcs.names() if name.startswith("out/mtcsc-")]
        return [json.loads(line) for name in names for line in gcs.read(name).splitlines()]

    def user(job):
        job.wait_until(written)
        gcs.write("in/2.csv", as_csv(range(400, 410)))

    watch(f"{gcs.url}/in -o {gcs.url}/out/ {FLAGS} --window 300 --file-interval 1s", user)

    assert in_order(written()) == expected(range(410), window=300)


def test_the_example_feed_is_cleaned(watch):
    example = Path(__file__).parents[4] / "examples" / "live_feed.py"
    subprocess.run([sys.executable, example, "in", "--seconds", "3"], check=True)

    job = watch("in -o - --key boat --max-speed 30kn --window 5s")

    assert sorted(row["boat"] for row in job.printed()) == sorted(["Astrid", "Bora", "Cielo"] * 3)


@pytest.mark.parametrize("name", ["a.csv.tmp", "a.csv.part", ".a.csv", "_SUCCESS"])
def test_unfinished_and_hidden_files_do_not_arrive(tmp_path, name):
    put(tmp_path / name, "t,x\n")

    assert list_ready_files(str(tmp_path)) == []


def test_a_file_arrives_only_once_it_has_stopped_changing(tmp_path, monkeypatch):
    path = tmp_path / "a.csv"
    path.write_text("t,x\n")
    modified = path.stat().st_mtime

    for age, count in [(0.1, 0), (1, 1), (-3600, 1)]:
        monkeypatch.setattr(time, "time", lambda age=age: modified + age)
        assert len(list_ready_files(str(tmp_path))) == count


def test_a_stray_file_is_rejected_and_does_not_hide_those_that_follow(watch):
    put("in/1.log", as_csv(range(400)))

    def user(job):
        job.wait_until(job.printed)
        put("in/stray.csv", "id,t\na,400\n")
        put("in/2.log", as_csv(range(400, 410)))

    job = watch(f"in -o - {FLAGS} --window 300 --rejected rejected/", user)

    assert in_order(job.printed()) == expected(range(410), window=300)
    [record] = lines_in("rejected")
    assert "stray.csv lacks 'x'" in record["mtcsc_reason"]


def test_files_that_are_passed_over_are_warned_of_once(tmp_path, caplog):
    for name in "1.csv", "2.txt", "3.txt", "4.csv.part":
        put(tmp_path / name, "t,x\n")

    for _ in range(2):
        assert len(list_ready_files(str(tmp_path))) == 1

    [message] = caplog.messages
    assert "2.txt and its like are passed over" in message


@pytest.mark.parametrize(
    ("outputs", "message"),
    [("-o out/ --rejected ./out", "cannot both go to"), ("-o table/", "belongs to a Delta table")],
)
def test_a_folder_whose_readers_would_be_misled_is_refused(watch, tmp_path, outputs, message):
    put("in/1.csv", as_csv(range(400)))
    (tmp_path / "table" / "_delta_log").mkdir(parents=True)

    assert message in watch(f"in {outputs} {FLAGS} --window 300", status=2).said()
