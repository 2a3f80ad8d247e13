import apache_beam as beam
from apache_beam.testing.util import assert_that, equal_to

from mtcsc.pipelines._io.read.transform import ReadInput
from tests.pipelines.io.read.inputs import csv_with_times, plan


def test_the_transform_reads_every_row_once(write, small_pieces):
    path = write(csv_with_times([*range(150), "never", *range(150, 200)]))
    with beam.Pipeline("FnApiRunner") as pipeline:
        result = pipeline | ReadInput(plan(path))
        times = result.rows | "Times" >> beam.FlatMap(lambda rows: rows["time"].to_pylist())
        lines = result.rejected | "Lines" >> beam.FlatMap(lambda r: r["mtcsc_line"].to_pylist())
        assert_that(times, equal_to(range(200)), label="Check times")
        assert_that(lines, equal_to([152]), label="Check lines")
