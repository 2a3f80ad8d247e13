"""What `CleanBatch` and `CleanStream` share: their first step, and their result."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import GlobalWindows
from apache_beam.typehints.decorators import IOTypeHints
from apache_beam.utils.timestamp import Timestamp

from mtcsc._options import Options
from mtcsc.transforms._chunks import Packed
from mtcsc.transforms._hints import OutputTypes
from mtcsc.transforms._packing import Packer
from mtcsc.transforms._unpacking import REJECTED, Unpacker


class CleanResult(dict[str, Any]):
    """The two outputs, by attribute or by name. Beam YAML needs a dict."""

    @property
    def cleaned(self) -> beam.PCollection[Any]:
        return self["cleaned"]

    @property
    def rejected(self) -> beam.PCollection[Any]:
        return self["rejected"]


class CleaningTransform(beam.PTransform):
    """Holds checked options, and shows them."""

    def __init__(self, options: Options) -> None:
        super().__init__()
        options.require_columns()
        self._options = options

    def default_type_hints(self) -> IOTypeHints:
        """None: Beam would read the annotation of `expand`, and warn that it is no PCollection."""
        return IOTypeHints.empty()

    def display_data(self) -> dict[str, Any]:
        return {
            name: ", ".join(map(str, value)) if isinstance(value, list) else value
            for name, value in self._options.as_kwargs().items()
        }


class PackFn(beam.DoFn):
    """Packs each bundle into chunks, which a subclass turns into keyed bytes.

    No row is held past its bundle, so nothing waits and nothing needs a checkpoint.
    """

    def __init__(self, options: Options, types: OutputTypes, *, strict: bool) -> None:
        self._options = options
        self._types = types
        self._strict = strict

    def setup(self) -> None:
        self._packer = Packer(self._options, strict=self._strict)
        self._unpacker = Unpacker(self._options, self._types)

    def start_bundle(self) -> None:
        self._packer.clear()

    def process(self, element: Any, windowed: Any = beam.DoFn.WindowedValueParam) -> Any:
        if self._packer.add(element, windowed.timestamp_micros):
            return self.finish_bundle()
        return ()

    def finish_bundle(self) -> Iterator[Any]:
        for item in self._packer.flush():
            if isinstance(item, Packed):
                for element, micros in self.keyed_bytes(item):
                    yield stamped(element, micros)
            else:
                for element in self._unpacker.rejected(item.rows, item.reason):
                    yield beam.TaggedOutput(REJECTED, stamped(element, item.arrival))

    def keyed_bytes(self, packed: Packed) -> Iterator[tuple[tuple[Any, bytes], int]]:
        """The elements to shuffle, each with its Beam timestamp in microseconds."""
        raise NotImplementedError


def stamped(element: Any, micros: int) -> Any:
    return GlobalWindows.windowed_value(element, Timestamp(micros=micros))


def in_global_window(rows: beam.PCollection[Any]) -> beam.PCollection[Any]:
    """A series runs on across the input's windows."""
    if rows.windowing.is_default():
        return rows
    return rows | "LeaveWindows" >> beam.WindowInto(GlobalWindows())


def typed(rows: beam.PCollection[Any], element_type: Any) -> beam.PCollection[Any]:
    """A hint on the step would not do: runtime checks hold all its outputs to the main one's."""
    rows.element_type = element_type
    return rows
