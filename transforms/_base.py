"""What `CleanBatch` and `CleanStream` share: their base class, and its helpers."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindows
from apache_beam.typehints.decorators import IOTypeHints

from mtcsc._errors import OptionError
from mtcsc._inference.column_names import LATITUDE_WORDS, LONGITUDE_WORDS, quote_names, stem
from mtcsc._inference.positions import restore_position
from mtcsc._options import Options
from mtcsc._table.columns import check_names, check_schema, output_schema
from mtcsc.transforms._origin import Origin, origin_of, set_origin
from mtcsc.transforms._result import CleanResult

_LOG = logging.getLogger(__name__)
_VALUE_ROLES = ("values", "lat", "lon")


class CleaningTransform(beam.PTransform):
    """A transform that holds checked options, and gives them as its display data.

    After `ReadSeries`, it takes the columns' roles from there.
    """

    def __init__(self, default_method: str, given: Mapping[str, Any]) -> None:
        super().__init__()
        self._options = Options.parse(default_method, **given)
        if self._options.time or self._options.values:
            self._options.require_columns()
        # A limit or a scale for each column can be parsed only once the columns are known.
        self._for_columns = {name: given.get(name) for name in ("max_speed", "scale")}

    def expand(self, rows: beam.PCollection[Any]) -> CleanResult:
        if isinstance(rows, Mapping):
            raise TypeError(f"{self.label} takes one PCollection, not a 'dict' of them.")
        origin = origin_of(rows)
        read = origin if origin and not origin.is_cleaned else None
        options = self._with_roles(read.options) if read else self._options
        options.require_columns()
        _warn_of_degrees(options)
        if read is None:
            result = self._clean(rows, options)
            set_origin(result.cleaned, Origin(options, is_cleaned=True))
            return result
        check_schema(read.schema, options)
        result = self._clean(rows, options)
        cleaned = typed(result.cleaned | "RestorePosition" >> beam.Map(restore_position), pa.Table)
        rejected = (read.unreadable, result.rejected) | "AddUnreadable" >> beam.Flatten()
        schema = restore_position(output_schema(read.schema, options).empty_table()).schema
        set_origin(cleaned, Origin(options, True, schema, read.paths))
        return CleanResult(cleaned=cleaned, rejected=typed(rejected, pa.Table))

    def _clean(self, rows: beam.PCollection[Any], options: Options) -> CleanResult:
        raise NotImplementedError

    def _with_roles(self, read: Options) -> Options:
        own = self._options
        if own.time and (own.time, own.values, own.on_globe) != (
            read.time,
            read.values,
            read.on_globe,
        ):
            raise OptionError(
                f"ReadSeries has read {read.time!r} as the time and {quote_names(read.values)} as "
                f"what to clean. Name other columns there, and not in {self.label}."
            )
        if own.time_zone not in (None, read.time_zone) or own.time_unit not in (
            "s",
            read.time_unit,
        ):
            raise OptionError(f"Give `time_zone` and `time_unit` to ReadSeries, not {self.label}.")
        found = read.as_kwargs()
        roles = {name: found.get(name) for name in ("time", "time_unit", *_VALUE_ROLES)}
        known = {name: found.get(name) for name in ("key", "na_values", "valid_range")}
        given = {**known, **own.as_kwargs(), **self._for_columns, **roles}
        return Options.parse(**given)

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
        return {name: _displayed(value) for name, value in self._options.as_kwargs().items()}


def _displayed(value: Any) -> Any:
    if isinstance(value, dict):
        return ", ".join(f"{name}={entry}" for name, entry in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list) else value


def _warn_of_degrees(options: Options) -> None:
    marks = LATITUDE_WORDS | LONGITUDE_WORDS
    degrees = [name for name in options.values if stem(name) in marks]
    if degrees and options.limit_is_length and not options.on_globe:
        _LOG.warning(
            "`max_speed` has a unit of length. If %s are degrees, it will repair nothing: "
            "name them with `lat` and `lon`.",
            quote_names(degrees),
        )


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
