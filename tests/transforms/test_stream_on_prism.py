"""The live path on Prism, whose timers hold the watermark as a cluster's do."""

import apache_beam as beam
import pytest
from apache_beam.testing.util import assert_that, equal_to
from apache_beam.transforms.window import FixedWindows, GlobalWindows

from mtcsc.transforms import CleanStream
from tests.support import fetching
from tests.transforms.support import OPTIONS, exactly, feed, fleet, in_memory, pipeline

pytestmark = [pytest.mark.integration, pytest.mark.usefixtures("with_and_without_shards")]


def test_a_leap_of_the_watermark_makes_no_row_late_downstream():
    rows = fleet(series=2, rows=30)
    stream = feed(rows).advance_watermark_to(5000).advance_watermark_to_infinity()
    with pipeline("PrismRunner", prism_location=str(fetching.prism()), streaming=True) as p:
        grouped = (
            (p | stream | CleanStream(**OPTIONS)).cleaned
            | "Fixed" >> beam.WindowInto(FixedWindows(5))
            | beam.GroupBy(lambda row: row["id"])
            | beam.FlatMapTuple(lambda _, group: exactly(group))
            | "Global" >> beam.WindowInto(GlobalWindows())
        )
        assert_that(grouped, equal_to(exactly(in_memory(rows, **OPTIONS))))
