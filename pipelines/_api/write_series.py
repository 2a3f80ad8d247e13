"""`WriteSeries`: the command line's file output, as a transform."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import apache_beam as beam
import pyarrow as pa
from apache_beam.pvalue import PDone
from apache_beam.transforms.window import GlobalWindows
from apache_beam.typehints.decorators import IOTypeHints

from mtcsc._errors import OptionError
from mtcsc._options import Options
from mtcsc.pipelines._api.staged_write import write_staged
from mtcsc.pipelines._api.tables import as_rows
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.base import REJECTED_FIELDS, rejected_schema
from mtcsc.pipelines._io.schemes import IO_SETTINGS, is_path
from mtcsc.pipelines._io.windowed_files.sink import WindowedFiles
from mtcsc.pipelines._io.write.formats import FAMILIES, format_of
from mtcsc.pipelines._io.write.staging import FileOutput
from mtcsc.pipelines._io.write.targets import Target
from mtcsc.pipelines._jobs.outputs import Destinations
from mtcsc.pipelines._jobs.rows import by_every_column, rejected_records
from mtcsc.transforms._origin import origin_of

_Path = str | os.PathLike[str]
_Rows: TypeAlias = beam.PCollection[Any]


class WriteSeries(beam.PTransform):
    """Writes rows as `mtcsc clean` does: whole or not at all, with every column that they have.

    It takes a `CleanResult`, whose rejected rows it writes too, or one PCollection of dicts,
    schema'd rows or Arrow batches. For bounded input it gives a PCollection of the path, once
    that has been written.

    Args:
        path: A file, whose ending names the format, or a folder ending in /. Unbounded input
            needs a folder.
        rejected: Where a `CleanResult`'s rejected rows go. Left out: beside `path`.
        output_format: Of a folder's files: parquet, csv or jsonl. Left out: parquet, or for
            unbounded input jsonl.
        file_interval: How often unbounded input is written. Left out: 1min.
    """

    def __init__(
        self,
        path: _Path,
        *,
        rejected: _Path | None = None,
        output_format: str | None = None,
        file_interval: str | float | None = None,
    ) -> None:
        super().__init__()
        self._path, self._rejected = os.fspath(path), os.fspath(rejected or "")
        self._output_format, self._file_interval = output_format, file_interval
        for address in filter(None, (self._path, self._rejected)):
            if not is_path(address):
                raise OptionError(f"WriteSeries writes files and folders, not {address}.")
        if (format := format_of(self._path)) and format.edits_input:
            raise OptionError(f"Only `mtcsc clean` writes {format.extension}: name another ending.")
        if output_format not in (None, *FAMILIES):
            raise OptionError(
                f"`output_format` must be one of {', '.join(FAMILIES)}, not {output_format!r}."
            )

    def default_type_hints(self) -> IOTypeHints:
        """Returns no hints, or Beam would warn that `expand` may take a dict."""
        return IOTypeHints.empty()

    def display_data(self) -> dict[str, Any]:
        return {"path": self._path}

    def expand(self, given: _Rows | Mapping[str, _Rows]) -> Any:
        rows, rejected = self._inputs(given)
        origin = origin_of(rows)
        settings = {"watch": not rows.is_bounded, "file_interval": self._file_interval}
        config = JobConfig(
            command="clean" if rows.is_bounded else "stream",
            inputs=(),
            output=self._path,
            rejected=self._rejected or None,
            output_format=self._output_format,
            options=origin.options if origin else Options(),
            given={},
            settings=tuple(kind.from_mapping(settings) for kind in IO_SETTINGS),
        )
        places = Destinations.of(config, scratch="")
        records = None
        if rejected is not None:
            records = rejected | "Describe" >> beam.FlatMap(_records)
            if not records.windowing.is_default():
                records |= "LeaveRejectedWindows" >> beam.WindowInto(GlobalWindows())
        if rows.is_bounded:
            places.refuse_replacing(list(origin.paths if origin else ()))
            return self._publish(rows, records, *places.targets)
        cleaned = WindowedFiles(str(places.cleaned), config, None)
        cleaned.write(rows | "AsRows" >> beam.Map(as_rows), "WriteCleaned")
        if records is not None:
            sink = WindowedFiles(str(places.rejected), config, rejected_schema())
            sink.write(records, "WriteRejected")
        return PDone(rows.pipeline)

    def _inputs(self, given: _Rows | Mapping[str, _Rows]) -> tuple[_Rows, _Rows | None]:
        if isinstance(given, Mapping):
            if set(given) != {"cleaned", "rejected"}:
                raise OptionError("WriteSeries takes one PCollection, or cleaned and rejected.")
            return given["cleaned"], given["rejected"]
        origin = origin_of(given)
        unreadable = origin.unreadable if origin else None
        if self._rejected and unreadable is None:
            raise OptionError(
                "With `rejected`, apply WriteSeries to the result, not its `cleaned`."
            )
        return given, unreadable

    def _publish(self, rows: _Rows, records: _Rows | None, main: Target, side: Target) -> _Rows:
        if records is None:
            return write_staged(rows, main, None)
        is_named = bool(self._rejected)
        beside = FileOutput(side, rejected_schema(), by_every_column, keep_empty=is_named)
        return write_staged(rows, main, (records, beside))


def _records(element: Any) -> Iterable[Any]:
    rows = as_rows(element)
    is_record = isinstance(rows, pa.Table) and tuple(rows.column_names) == REJECTED_FIELDS
    return [rows] if is_record else rejected_records(rows)
