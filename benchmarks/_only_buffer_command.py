"""The `mtcsc` command, with a DoFn that only buffers and releases in place of `CleanStream`."""

import sys
from unittest import mock

import apache_beam as beam

from benchmarks.stream_rate import only_buffer
from mtcsc.pipelines import _cli
from mtcsc.transforms import CleanResult


class OnlyBufferStream(beam.PTransform):
    def __init__(self, **options):
        super().__init__()

    def expand(self, rows):
        nothing = rows | beam.Filter(lambda row: False)
        return CleanResult(cleaned=only_buffer(rows), rejected=nothing)


if __name__ == "__main__":
    with mock.patch("mtcsc.pipelines._jobs.graph.CleanStream", OnlyBufferStream):
        sys.exit(_cli.main())
