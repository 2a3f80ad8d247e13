"""Cleans a thermometer's readings as they arrive. A TestStream stands in for Kafka or Pub/Sub."""

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.test_stream import TestStream

from mtcsc.transforms import CleanStream


def feed() -> TestStream:
    """A reading a minute for an hour, with one error code, and one reading that comes too late."""
    stream = TestStream()
    for minute in range(60):
        celsius = -9999.0 if minute == 20 else 18 + minute / 100
        stream.advance_watermark_to(minute * 60)
        stream.add_elements([{"sensor": "cellar", "time": minute * 60, "celsius": celsius}])
    stream.advance_watermark_to(3600)
    stream.add_elements([{"sensor": "cellar", "time": 90, "celsius": 18.0}])
    return stream.advance_watermark_to(7200).advance_watermark_to_infinity()


def main() -> None:
    options = PipelineOptions(runner="BundleBasedDirectRunner", streaming=True)
    with beam.Pipeline(options=options) as pipeline:
        result = (
            pipeline
            | feed()
            | CleanStream(
                key="sensor", time="time", values=["celsius"], max_speed="4/h", window="10min"
            )
        )
        _ = (
            result.cleaned
            | beam.Filter(lambda row: row["mtcsc_status"] == "repaired")
            | beam.Map("{0[time]} s: {0[celsius_original]} became {0[celsius]:.2f}".format)
            | "PrintRepairs" >> beam.Map(print)
        )
        _ = result.rejected | beam.Map(lambda row: print(f"{row['time']} s: {row['mtcsc_reason']}"))


if __name__ == "__main__":
    main()
