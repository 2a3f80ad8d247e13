"""templates/flink as it is shipped, with plain processes for containers. One worker is killed."""

import json
import subprocess

import pyarrow.parquet as pq
import pytest

from tests.integration import feeds
from tests.support import fetching
from tests.support.flink_cluster import TEMPLATE


def test_a_batch_that_loses_a_worker_as_it_ends_publishes_every_row_once(flink, tmp_path):
    rows, output = feeds.rows_of(seconds=60), tmp_path / "out"
    feeds.write_parts(rows, tmp_path / "in", 1800)
    output.mkdir()

    job = flink.submit("clean", tmp_path / "in", "-o", output, *feeds.FLAGS, "--max-speed=100")
    job.wait_until(lambda: list(output.glob(".mtcsc-*/*")), "the first staged file")
    flink.kill_worker()
    flink.start_workers()
    job.command.wait_for_success()

    assert job.get("/exceptions")["exceptionHistory"]["entries"]
    listed = json.loads((output / "_SUCCESS").read_text())["files"]
    assert sorted(path.name for path in output.iterdir()) == ["_SUCCESS", *listed]
    written = pq.read_table(output).to_pylist()
    assert len(written) == len(rows)
    feeds.assert_cleaned_as_at_once(written, rows, method="global", max_speed=100)
    assert all(flink.pool_logs())


def test_a_watched_backlog_and_a_lost_worker_give_the_bits_of_clean(flink, tmp_path):
    rows = feeds.rows_of(seconds=60)
    # Seven rows a file, so that the backlog takes more than one bundle.
    backlog, later = rows[:4200], rows[4200:]
    # So much later that they release the other rows, and none of those looks ahead to them.
    last = [{**row, "t": row["t"] + 3_600_000} for row in rows[:600]]
    feeds.write_parts(backlog, tmp_path / "in", 7)
    flags = ["--watch", "--output-format=parquet", "--file-interval=1s", "--grace=1h"]
    flags += [feeds.LATENESS, *feeds.FLAGS]

    def written():
        files = (tmp_path / "out").glob("*.parquet")
        every = (row for file in files for row in pq.read_table(file).to_pylist())
        return [row for row in every if row["t"] < feeds.START_MS + 3_600_000]

    def wait_for(count):
        job.wait_until(lambda: feeds.count_distinct(written()) >= count, f"{count} rows")

    job = flink.submit("stream", tmp_path / "in", "-o", tmp_path / "out", *flags)
    # The last window and the lateness wait for later rows.
    wait_for(len(backlog) - 2 * feeds.SERIES * feeds.ROWS_A_SECOND)
    assert feeds.count_copies(written()) == 0
    job.take_checkpoint()
    flink.kill_worker()
    feeds.write_parts(later + last, tmp_path / "in", 600)
    flink.start_workers()
    wait_for(len(rows))
    assert job.get("/checkpoints")["counts"]["restored"] >= 1
    with pytest.raises(RuntimeError, match="cannot drain a job that watches"):
        job.stop("--drain")
    job.stop()

    feeds.assert_cleaned_as_at_once(written(), rows)
    assert not (tmp_path / "out.rejected").exists()


def test_a_checkpoint_during_the_first_bundle_does_not_keep_a_watch_from_starting(flink, tmp_path):
    feeds.write_parts(feeds.rows_of(seconds=5), tmp_path / "in", 600)
    flags = ["--watch", "--output-format=parquet", "--file-interval=1s", *feeds.FLAGS]
    flags += ["--checkpointing_interval=100"]  # Far less than a worker takes to start.

    job = flink.submit("stream", tmp_path / "in", "-o", tmp_path / "out", *flags)
    files = job.wait_until(lambda: list((tmp_path / "out").glob("*.parquet")), "the first file")

    assert pq.read_table(files[0]).num_rows
    assert job.get("/checkpoints")["counts"]["completed"]


def test_compose_takes_the_file_and_no_service_restarts_with_anothers_network(tmp_path):
    if not (compose := fetching.compose()):
        pytest.skip("neither Docker Compose nor micromamba is installed")
    command = [compose, "--file", TEMPLATE / "compose.yaml", "config", "--format=json"]
    # The check needs no engine, and must not reach this machine's.
    apart = {"DOCKER_HOST": f"unix://{tmp_path}/none", "DOCKER_CONFIG": str(tmp_path)}
    done = subprocess.run(command, capture_output=True, text=True, env=apart)
    assert (done.returncode, done.stderr) == (0, "")

    services = json.loads(done.stdout)["services"]
    [network] = {services[name].get("network_mode") for name in ("taskmanager", "worker")}
    # A container's network ends with it, so the one that owns it must run nothing that can crash.
    assert services[network.removeprefix("service:")]["entrypoint"] == ["sleep", "infinity"]
