"""Cleans a fleet's GPS fixes in a Beam pipeline, and counts the repairs of each vehicle."""

import typing

import apache_beam as beam
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from mtcsc.transforms import CleanBatch


class Fix(typing.NamedTuple):
    vehicle: str
    seconds: int
    lat: float
    lon: float


def drive(vehicle: str, lost_at: set[int]) -> list[Fix]:
    """Ten minutes north-east at about 50 km/h. A receiver without a fix reports (0, 0)."""
    return [
        Fix(vehicle, second, 0.0, 0.0)
        if second in lost_at
        else Fix(vehicle, second, 52.5 + second * 1e-4, 13.4 + second * 1e-4)
        for second in range(0, 600, 5)
    ]


def main() -> None:
    fixes = drive("van-1", lost_at={0, 300}) + drive("van-2", lost_at={100, 105, 110})
    with beam.Pipeline(FnApiRunner()) as pipeline:
        result = (
            pipeline
            | beam.Create(fixes)
            | CleanBatch(key="vehicle", time="seconds", lat="lat", lon="lon", max_speed="150km/h")
        )
        _ = (
            result.cleaned
            | beam.Filter(lambda fix: fix.mtcsc_status == "repaired")
            | beam.GroupBy("vehicle").aggregate_field(lambda fix: 1, sum, "repairs")
            | beam.Map(lambda row: print(f"{row.vehicle}: {row.repairs} fixes repaired"))
        )


if __name__ == "__main__":
    main()
