"""The `mtcsc` command, with a reference in place of `CleanStream`. The first argument names it."""

import sys
from typing import Any
from unittest import mock

import apache_beam as beam
from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import (
    BagStateSpec,
    ReadModifyWriteStateSpec,
    TimerSpec,
    on_timer,
)

from benchmarks.stream_rate import only_buffer
from mtcsc.pipelines import _cli
from mtcsc.transforms import CleanResult

VALUE = ReadModifyWriteStateSpec("value", beam.coders.BytesCoder())
BAG = BagStateSpec("bag", beam.coders.BytesCoder())
TIMER = TimerSpec("timer", TimeDomain.WATERMARK)


class OnlyState(beam.DoFn):
    """Passes each row on, after it reads and writes a value, adds to a bag and sets a timer."""

    def process(
        self,
        element,
        timestamp=beam.DoFn.TimestampParam,
        value=beam.DoFn.StateParam(VALUE),  # noqa: B008
        bag=beam.DoFn.StateParam(BAG),  # noqa: B008
        timer=beam.DoFn.TimerParam(TIMER),  # noqa: B008
    ):
        value.write(value.read() or b"value")
        bag.add(b"row")
        timer.set(timestamp + 3600)
        yield element[1]

    @on_timer(TIMER)
    def forget(self, bag=beam.DoFn.StateParam(BAG)):  # noqa: B008
        bag.clear()


def only_state(rows):
    keyed = rows | beam.Map(lambda row: (row["id"], row)).with_output_types(tuple[str, Any])
    return keyed | beam.ParDo(OnlyState())


REFERENCES = {"copy": lambda rows: rows, "only-state": only_state, "only-buffer": only_buffer}


class Reference(beam.PTransform):
    def __init__(self, name):
        super().__init__()
        self._name = name

    def expand(self, rows):
        nothing = rows | beam.Filter(lambda row: False)
        return CleanResult(cleaned=REFERENCES[self._name](rows), rejected=nothing)


def program(name):
    return f"{sys.executable} -m benchmarks._reference_command {name}"


def main():
    reference = Reference(sys.argv.pop(1))
    with mock.patch("mtcsc.pipelines._jobs.graph.CleanStream", return_value=reference):
        return _cli.main()


if __name__ == "__main__":
    from benchmarks import _reference_command  # So that workers can import the classes by name.

    sys.exit(_reference_command.main())
