"""A savepoint that the first release took on Flink, in state format 1, restores in this code."""

import io
import subprocess
import sys
import tarfile

import pytest

from tests.integration import feeds
from tests.integration.test_kafka_on_flink import Topics, shared_expansion
from tests.support.flink_cluster import ROOT, FlinkCluster

RELEASE = "41e1617"
# The safeguards have changed since, but the paper's algorithms give the same bits in both.
FLAGS = ["--no-safeguards", "--grace=1h"]


@pytest.fixture
def release(tmp_path_factory):
    """A folder that holds the release as the package `mtcsc`."""
    folders = ["core", "transforms", "pipelines"]
    archive = subprocess.run(["git", "archive", RELEASE, *folders], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"This checkout's history lacks the release, {RELEASE}.")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    package = (folder / "core").rename(folder / "mtcsc")
    for name in folders[1:]:
        (folder / name).rename(package / name)
    return folder


def test_a_savepoint_of_the_release_restores_with_no_row_lost(
    flink, kafka, release, tmp_path, monkeypatch
):
    topics, rows = Topics(kafka), feeds.rows_of(seconds=20)
    arguments = [*topics.arguments(), shared_expansion(flink), *FLAGS]
    half = len(rows) // 2
    topics.send(rows[:half])
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(release))
        with FlinkCluster(tmp_path) as old, old.lent():
            job = old.submit("stream", *arguments, program=f"{sys.executable} -m mtcsc")
            # All but each series' last 1.6 s, or rows after the savepoint would come out twice.
            waiting = 32 * feeds.SERIES
            job.wait_until(lambda: len(topics.cleaned()) >= half - waiting, "the release's rows")
            savepoint = job.stop("--cancel")  # The topic is quiet.
    assert list(release.rglob("*.nbc")), "the workers did not run the release's kernels"
    assert len(topics.cleaned()) < half

    topics.send(rows[half:])
    job = flink.submit("stream", *arguments, f"--savepoint_path={savepoint}")
    job.wait_until(lambda: len(topics.cleaned()) > len(rows) * 0.9, "the later rows")
    kafka.send(topics.raw, [(partition, b"the end") for partition in range(feeds.PARTITIONS)])
    job.wait_until(lambda: len(topics.rejected()) >= feeds.PARTITIONS, "every message to be read")
    job.stop("--drain")

    assert len(topics.cleaned()) == len(rows)
    feeds.assert_cleaned_as_at_once(topics.cleaned(), rows, safeguards=False)
    assert len(topics.rejected()) == feeds.PARTITIONS
