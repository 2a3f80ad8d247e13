"""What `CleanBatch` and `CleanStream` share: their base class, and its helpers."""

from __future__ import annotations

from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindows
from apache_beam.typehints.decorators import IOTypeHints

from mtcsc._options import Options
from mtcsc._table.columns import check_names, output_schema


class CleaningTransform(beam.PTransform):
    """A transform that holds checked options, and gives them as its display data."""

    def __init__(self, options: Options) -> None:
        super().__init__()
        options.require_columns()
        self._options = options

    def output_schema(self, schema: pa.Schema) -> pa.Schema:
        """Returns the Arrow schema of the cleaned rows, given that of the input.

        `WriteToParquet` writes only the columns of the schema that it is given, so give it this.
        """
        if not isinstance(schema, pa.Schema):
            raise TypeError(f"output_schema takes a pyarrow.Schema, not a {type(schema).__name__}.")
        check_names(schema.names, self._options)
        return output_schema(schema, self._options)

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
