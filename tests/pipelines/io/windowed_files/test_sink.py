import json

import apache_beam as beam
import pyarrow.parquet as pq
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.test_stream import TestStream

from mtcsc.pipelines._io.windowed_files import sink
from mtcsc.pipelines._io.windowed_files.sink import _Folder, _WriteWindowedFiles
from tests.support.google_cloud import only_loopback  # noqa: F401

TestStream.__test__ = False
# Past any interval that starts at the wall clock's time.
A_LONG_WAIT = 10**11


def write(stream, folder, format="jsonl", shards=1):
    with beam.Pipeline("BundleBasedDirectRunner", PipelineOptions(["--streaming"])) as pipeline:
        target = _Folder(str(folder), format, None, ("x",))
        _ = pipeline | stream | _WriteWindowedFiles(target, 60, shards)


def contents(folder):
    files = [file.read_text().splitlines() for file in folder.iterdir()]
    return sorted([json.loads(line)["x"] for line in lines] for lines in files)


def test_an_interval_ends_by_the_clock_while_the_watermark_stalls(tmp_path):
    stream = TestStream().add_elements([{"x": 1}]).add_elements([{"x": 2}])
    write(stream.advance_processing_time(A_LONG_WAIT).add_elements([{"x": 3}]), tmp_path)

    assert contents(tmp_path) == [[1, 2], [3]]


def test_a_row_far_behind_the_watermark_is_written(tmp_path):
    late = beam.window.TimestampedValue({"x": 1}, 0)
    write(TestStream().advance_watermark_to(10**9).add_elements([late]), tmp_path)

    assert contents(tmp_path) == [[1]]


def test_a_full_file_is_closed_early(tmp_path, monkeypatch):
    monkeypatch.setattr(sink, "_MAX_FILE_BYTES", 10)
    stream = TestStream()
    for x in range(5):
        stream.add_elements([{"x": x}])
    write(stream, tmp_path)

    assert contents(tmp_path) == [[0, 1], [2, 3], [4]]


def test_messages_become_parquet_over_several_shards(tmp_path):
    stream = TestStream()
    for x in range(40):
        stream.add_elements([{"x": x, "id": "a"}])
    write(stream, tmp_path, "parquet", shards=2)

    assert len(list(tmp_path.iterdir())) == 2
    assert sorted(pq.read_table(tmp_path)["x"].to_pylist()) == list(map(float, range(40)))


def test_a_retry_replaces_its_own_file_and_no_other(tmp_path):
    target = _Folder(str(tmp_path), "jsonl", None, ())
    for token, row in (7, b'{"x":1}'), (7, b'{"x":1}'), (7, b'{"x":2}'), (8, b'{"x":2}'):
        target.write(86_400, token, [row])

    assert contents(tmp_path) == [[1], [2], [2]]
    assert all(file.name.startswith("mtcsc-19700102T000000Z-") for file in tmp_path.iterdir())
