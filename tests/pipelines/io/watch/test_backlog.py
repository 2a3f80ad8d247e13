import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.test_stream import TestStream
from apache_beam.testing.util import assert_that, equal_to

from mtcsc.pipelines._io.watch.backlog import QueueFiles

TestStream.__test__ = False


def found_at(seconds, **megabytes):
    files = [(0, (name.encode(), size << 20)) for name, size in megabytes.items()]
    return [beam.window.TimestampedValue(file, seconds) for file in files]


def test_files_leave_in_order_a_bounded_few_for_each_timer():
    stream = (
        TestStream()
        .add_elements(found_at(1, part10=20, part3=500))
        .add_elements(found_at(2, later=1))
        .add_elements(found_at(1, part11=20, part2=1, part1=1))
        .advance_watermark_to(10)
        .advance_watermark_to_infinity()
    )
    timers = {1000: ["part1", "part2"], 1001: ["part3"], 1002: ["part10"], 1003: ["part11"]}
    expected = [(ms, name) for ms, names in (timers | {2000: ["later"]}).items() for name in names]

    def stamped(path, timestamp=beam.DoFn.TimestampParam):
        return timestamp.micros // 1000, path.decode()

    with beam.Pipeline("BundleBasedDirectRunner", PipelineOptions(["--streaming"])) as pipeline:
        paths = pipeline | stream | beam.ParDo(QueueFiles())
        assert_that(paths | beam.Map(stamped), equal_to(expected))
