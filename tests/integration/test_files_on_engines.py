"""Both transforms on Flink, with parallelism 2, and on Prism: files in, files out."""

import contextlib

import pyarrow.parquet as pq
import pytest

from tests.integration import feeds
from tests.support import fetching
from tests.support.processes import Process, wait_until


@pytest.fixture(params=["prism", "flink"])
def start(request, tmp_path):
    """Starts a command of mtcsc on the engine."""
    if request.param == "flink":
        flink = request.getfixturevalue("flink")
        jobs = []
        yield lambda *words: jobs.append(flink.submit(*words)) or jobs[-1].command
        assert max(vertex["parallelism"] for vertex in jobs[0].get()["vertices"]) == 2
        return
    runner = ["--runner=PrismRunner", f"--prism_location={fetching.prism()}"]
    with contextlib.ExitStack() as commands:
        yield lambda *words: commands.enter_context(
            Process(["mtcsc", *words, *runner], tmp_path / "mtcsc.log")
        )


@pytest.mark.parametrize(
    ("command", "method", "limit"), [("clean", "global", 100), ("stream", "adaptive", 30)]
)
def test_bounded_input_gives_the_bits_of_clean(start, tmp_path, command, method, limit):
    rows = feeds.rows_of(seconds=60)
    feeds.write_parts(rows, tmp_path / "in", 1800)
    flags = [*feeds.FLAGS, f"--max-speed={limit}"]

    start(command, tmp_path / "in", "-o", tmp_path / "out.parquet", *flags).wait_for_success()

    output = pq.read_table(tmp_path / "out.parquet").to_pylist()
    assert len(output) == len(rows)
    feeds.assert_cleaned_as_at_once(output, rows, method=method, max_speed=limit)


@pytest.mark.parametrize("start", ["prism"], indirect=True)  # Flink: test_flink_deployment.py
def test_a_watched_folder_gives_the_bits_of_clean(start, tmp_path):
    rows = feeds.rows_of(seconds=30)
    # So much later that no row of the first files looks ahead to them.
    later = [{**row, "t": row["t"] + 3_600_000} for row in rows[:600]]
    feeds.write_parts(rows, tmp_path / "in", 1200)
    flags = ["--watch", "--output-format=parquet", "--file-interval=1s", feeds.LATENESS]

    def written():
        files = (tmp_path / "out").glob("*.parquet")
        return [row for file in files for row in pq.read_table(file).to_pylist()]

    job = start("stream", tmp_path / "in", "-o", tmp_path / "out", *flags, *feeds.FLAGS)
    wait_until(lambda: len(written()) >= len(rows), "the first files' rows", job)
    feeds.write_parts(later, tmp_path / "in", 600)
    wait_until(lambda: len(written()) >= len(rows + later), "a new file's rows", job)

    assert len(written()) == len(rows + later)
    feeds.assert_cleaned_as_at_once(written(), rows + later)
