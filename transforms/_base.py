"""What `CleanBatch` and `CleanStream` share: their base class and their result."""

from __future__ import annotations

from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import GlobalWindows
from apache_beam.typehints.decorators import IOTypeHints

from mtcsc._options import Options


class CleanResult(dict[str, Any]):
    """The outputs of `CleanBatch` or `CleanStream`, by attribute or by name.

    It is a dict because Beam YAML needs one.
    """

    @property
    def cleaned(self) -> beam.PCollection[Any]:
        """The rows with their cleaned values and the added columns."""
        return self["cleaned"]

    @property
    def rejected(self) -> beam.PCollection[Any]:
        """The rows that could not be cleaned, each with a `mtcsc_reason`."""
        return self["rejected"]


class CleaningTransform(beam.PTransform):
    """A transform that holds checked options, and gives them as its display data."""

    def __init__(self, options: Options) -> None:
        super().__init__()
        options.require_columns()
        self._options = options

    def default_type_hints(self) -> IOTypeHints:
        """Returns no hints, or Beam would warn that `expand` returns no PCollection."""
        return IOTypeHints.empty()

    def display_data(self) -> dict[str, Any]:
        return {
            name: ", ".join(map(str, value)) if isinstance(value, list) else value
            for name, value in self._options.as_kwargs().items()
        }


def in_global_window(rows: beam.PCollection[Any]) -> beam.PCollection[Any]:
    """Returns the rows in the global window, since a series runs on across windows."""
    if rows.windowing.is_default():
        return rows
    return rows | "LeaveWindows" >> beam.WindowInto(GlobalWindows())


def typed(rows: beam.PCollection[Any], element_type: Any) -> beam.PCollection[Any]:
    """Sets the element type of a PCollection, and returns it.

    A hint on the step would not do: runtime checks hold all its outputs to the main one's.
    """
    rows.element_type = element_type
    return rows
