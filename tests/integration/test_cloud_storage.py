"""Generations, content encodings and odd names, against fake-gcs-server, which knows them."""

import datetime
import gzip

import pytest

from mtcsc.pipelines._cli import main
from mtcsc.pipelines._io.watch.listing import list_ready_files
from tests.pipelines.faults.places import OPTIONS, ROWS, Folder, as_lines, points
from tests.pipelines.io.watch.conftest import watch  # noqa: F401
from tests.support.gcs_emulator import fake_gcs_server
from tests.support.google_cloud import only_loopback  # noqa: F401

# The name, the content's type, and how many times it is gzipped under a gzip content encoding.
OBJECTS = [
    ("1[a].jsonl", "text/plain", 0),
    ("1a.jsonl", "text/plain", 0),
    ("2*?.jsonl", "text/plain", 0),
    ("3.jsonl", "text/plain", 1),
    ("4.jsonl.gz", "application/gzip", 1),
    ("5.jsonl.gz", "application/x-gzip", 2),
    ("6 #%20é.jsonl", "text/plain", 0),
]


@pytest.fixture
def bucket(tmp_path):
    with fake_gcs_server(tmp_path) as bucket:
        yield bucket


def upload(bucket, folder, numbers):
    for number in numbers:
        name, content_type, layers = OBJECTS[number]
        data, blob = as_lines(ROWS[20 * number :][:20]), bucket.blob(f"{folder}/{name}")
        for _ in range(layers):
            data, blob.content_encoding = gzip.compress(data), "gzip"
        blob.upload_from_string(data, content_type)


def test_a_batch_reads_every_object_and_replaces_its_earlier_output(bucket):
    upload(bucket, "in[1]", range(7))
    output = Folder(bucket, "out[1]")
    flags = [*OPTIONS, "-o", output.address, "--output-format=jsonl"]

    for source, rows in ("in[1]/1[a].jsonl", ROWS[:20]), ("in[1]", ROWS):
        assert main(["clean", f"{bucket.url}/{source}", *flags]) == 0
        assert points(output.rows()) == points(rows)
        assert output.is_finished()


def test_a_watch_reads_every_object_once(bucket, watch):  # noqa: F811
    upload(bucket, "in", [0])

    def user(job):
        job.wait_until(lambda: "Watching" in job.said())
        upload(bucket, "in", range(1, 7))

    job = watch(f"{bucket.url}/in -o - {' '.join(OPTIONS)} --window=1000", user)

    assert points(job.printed()) == points(ROWS)


def test_an_object_arrives_again_with_a_new_generation_and_not_with_new_metadata(
    bucket, monkeypatch
):
    upload(bucket, "in", [1])
    first, blob = list_ready_files(f"{bucket.url}/in"), bucket.blob("in/1a.jsonl")

    blob.metadata = {"checked": "yes"}
    blob.patch()
    # The service then advances `updated`, but fake-gcs-server does not.
    later = blob.updated + datetime.timedelta(minutes=1)
    monkeypatch.setattr(type(blob), "updated", later)
    assert list_ready_files(f"{bucket.url}/in") == first

    upload(bucket, "in", [1])
    [again] = list_ready_files(f"{bucket.url}/in")
    assert [again] != first
