"""CleanStream on Beam's own runners, and what a job's update relies on."""

import time

import apache_beam as beam
import pyarrow as pa
import pytest
from apache_beam.portability.api import beam_runner_api_pb2
from apache_beam.testing import test_stream
from apache_beam.transforms.window import FixedWindows

from mtcsc.transforms import CleanBatch, CleanStream
from tests.transforms.support import (
    OPTIONS,
    batches,
    collect,
    exactly,
    feed,
    finish,
    fleet,
    in_memory,
    pipeline,
    reasons,
    run,
)

ROWS = fleet(series=2, rows=30)

pytestmark = pytest.mark.usefixtures("with_and_without_shards")


def run_live(stream, **changes):
    p = pipeline("BundleBasedDirectRunner", streaming=True)
    result = p | stream | CleanStream(**{**OPTIONS, **changes})
    cleaned, rejected = collect(result.cleaned), collect(result.rejected)
    finish(p)
    return cleaned, [row for row, _ in rejected]


def test_a_live_stream_equals_the_batch_and_a_late_row_is_rejected():
    stream = feed(ROWS).advance_watermark_to(1100).add_elements([ROWS[7]])
    cleaned, rejected = run_live(stream.advance_watermark_to_infinity())
    assert exactly(row for row, _ in cleaned) == exactly(in_memory(ROWS, **OPTIONS))
    assert all(timestamp == row["ts"] + 11 for row, timestamp in cleaned)
    assert reasons(rejected) == {"late": 1}


def test_a_backlog_of_batches_stamped_on_arrival_equals_the_batch():
    stream = test_stream.TestStream().advance_watermark_to(5000)
    for batch in batches(ROWS, 7, pa.RecordBatch):
        stream.add_elements([batch])
    cleaned, rejected = run_live(stream.advance_watermark_to(5011))
    assert exactly(batch for batch, _ in cleaned) == exactly(in_memory(ROWS, **OPTIONS))
    assert {float(timestamp) for _, timestamp in cleaned} == {5011}
    assert rejected == []


def test_a_silent_series_is_flushed_when_the_grace_has_run_out():
    stream = feed(ROWS[:20]).advance_watermark_to(1100).add_elements(ROWS[20:24])
    stream.advance_watermark_to(1200).advance_processing_time(int(time.time()) + 3600)
    cleaned, rejected = run_live(stream.add_elements(ROWS[:1]), grace=10)
    assert exactly(row for row, _ in cleaned) == exactly(in_memory(ROWS[:24], **OPTIONS))
    assert reasons(rejected) == {"late": 1}


def test_a_drain_flushes_rows_that_wait_for_the_grace():
    cleaned, _ = run_live(feed(ROWS[:20]).advance_watermark_to_infinity(), grace="1h")
    assert exactly(row for row, _ in cleaned) == exactly(in_memory(ROWS[:20], **OPTIONS))


def test_a_downstream_window_drops_no_row():
    stream = feed(ROWS)
    for second in range(1030, 1046):  # No leaps: on this runner, timers hold no watermark.
        stream.advance_watermark_to(second)
    p = pipeline("BundleBasedDirectRunner", streaming=True)
    windowed = p | stream | "Before" >> beam.WindowInto(FixedWindows(3))
    groups = collect(
        (windowed | CleanStream(**OPTIONS)).cleaned
        | "After" >> beam.WindowInto(FixedWindows(5))
        | beam.GroupBy(lambda row: row["id"])
    )
    finish(p)
    rows = [row for (_, group), _ in groups for row in group]
    assert exactly(rows) == exactly(in_memory(ROWS, **OPTIONS))


@pytest.mark.parametrize("grace", [0, 10])
def test_a_file_that_runs_newest_first_has_no_late_row(grace):
    rows = fleet(series=2, rows=300)
    result = run(batches(rows[::-1], 11), CleanStream(**OPTIONS, grace=grace))
    assert exactly(result.cleaned) == exactly(in_memory(rows, **OPTIONS))


def test_the_default_method_is_adaptive():
    options = {**OPTIONS, "method": None, "interval": 5, "max_speed": 50}
    expected = in_memory(ROWS, **{**options, "method": "adaptive"})
    assert exactly(run(ROWS, CleanStream(**options)).cleaned) == exactly(expected)


def graph_of(transform):
    p = pipeline()
    p | beam.Create(ROWS) | beam.WindowInto(FixedWindows(5)) | transform
    return p.to_runner_api().components


def steps(graph, prefix):
    names = (t.unique_name for t in graph.transforms.values() if not t.subtransforms)
    return sorted(name for name in names if name.startswith(prefix))


def test_step_labels_stay_as_running_jobs_know_them():
    assert steps(graph_of(CleanStream(**OPTIONS)), "CleanStream") == [
        "CleanStream/Clean/ParDo(_CleanSeriesFn)",
        "CleanStream/LeaveWindows",
        "CleanStream/MergeRejected",
        "CleanStream/Pack/ParDo(_PackBySeriesFn)",
    ]
    assert steps(graph_of(CleanBatch(**OPTIONS)), "CleanBatch") == [
        "CleanBatch/Clean",
        "CleanBatch/ForwardCleaned",
        "CleanBatch/ForwardRejected",
        "CleanBatch/GroupByBucket",
        "CleanBatch/LeaveWindows",
        "CleanBatch/Pack/ParDo(_PackByBucketFn)",
    ]


def test_state_timers_and_coders_stay_as_running_jobs_know_them():
    graph = graph_of(CleanStream(**OPTIONS))
    [step] = [t for t in graph.transforms.values() if "_CleanSeriesFn" in t.unique_name]
    payload = beam_runner_api_pb2.ParDoPayload.FromString(step.spec.payload)

    def coder(coder_id):
        found = graph.coders[coder_id]
        return [found.spec.urn, *map(coder, found.component_coder_ids)]

    as_bytes = ["beam:coder:bytes:v1"]
    assert set(payload.state_specs) == {"memory", "rows"}
    assert coder(payload.state_specs["memory"].read_modify_write_spec.coder_id) == as_bytes
    assert coder(payload.state_specs["rows"].bag_spec.element_coder_id) == as_bytes
    domain = beam_runner_api_pb2.TimeDomain
    assert {name: spec.time_domain for name, spec in payload.timer_family_specs.items()} == {
        "ts-mtcsc-deadline": domain.EVENT_TIME,
        "ts-mtcsc-grace": domain.PROCESSING_TIME,
        "ts-mtcsc-expiry": domain.EVENT_TIME,
        "ts-mtcsc-end": domain.EVENT_TIME,
    }
    [shuffled] = step.inputs.values()
    expected = ["beam:coder:kv:v1", ["beam:coder:string_utf8:v1"], as_bytes]
    assert coder(graph.pcollections[shuffled].coder_id) == expected
