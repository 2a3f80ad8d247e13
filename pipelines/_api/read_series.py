"""`ReadSeries`: the command line's reader, as a transform."""

from __future__ import annotations

import difflib
import logging
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict
from zoneinfo import ZoneInfo

import apache_beam as beam
import pyarrow as pa
from typing_extensions import Unpack

from mtcsc._errors import InputError, OptionError
from mtcsc._options import OPTIONS, Options
from mtcsc._options.table import Ends, Marks
from mtcsc.pipelines._io.read import ReadOptions
from mtcsc.pipelines._io.read.planning import plan_input
from mtcsc.pipelines._io.schemes import is_path
from mtcsc.pipelines._jobs.sources import FileSource
from mtcsc.transforms import _metrics
from mtcsc.transforms._base import typed
from mtcsc.transforms._origin import Origin, set_origin

_LOG = logging.getLogger(__name__)
_Path = str | os.PathLike[str]


class ReadKeywords(TypedDict, total=False):
    """The options that say what the columns are, and how the files are written."""

    key: str | Sequence[str] | None
    time: str | None
    time_unit: str | None
    time_zone: str | ZoneInfo | None
    values: str | Sequence[str] | None
    lat: str | None
    lon: str | None
    columns: str | Sequence[str] | None
    na_values: Marks | Mapping[str, Marks] | None
    valid_range: Ends | Mapping[str, Ends] | None
    time_format: str | None
    sheet: str | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    one_series: bool | str | None
    scan_all: bool | str | None


class ReadSeries(beam.PTransform):
    """Reads files as `mtcsc clean` does, and gives a PCollection of Arrow tables.

    The files are sampled when the transform is applied, which finds their format, the columns'
    types, the time and the values. A `CleanBatch` or `CleanStream` that follows at once takes
    the columns' roles from here, and adds the unreadable rows to its `rejected`. Otherwise those
    are the PCollection's own `rejected`.

        p | ReadSeries("fleet.csv", key="vehicle") | CleanBatch() | WriteSeries("clean.csv")

    Args:
        path: A file, a folder or a glob, or a list of them.
        options: The command line's flags that name columns or describe the files.
    """

    def __init__(self, path: _Path | Sequence[_Path], **options: Unpack[ReadKeywords]) -> None:
        super().__init__()
        paths = [path] if isinstance(path, str | os.PathLike) else path
        self._paths = [os.fspath(each) for each in paths]
        if not self._paths or not all(map(is_path, self._paths)):
            raise OptionError(f"ReadSeries reads files, folders and globs, not {path!r}.")
        for name in options.keys() - ReadKeywords.__optional_keys__:
            raise OptionError(f"ReadSeries has no option {name!r}. {_advice(name)}")
        given: dict[str, Any] = dict(options)
        self._options = Options.parse(**{name: given[name] for name in given if name in OPTIONS})
        self._reading = ReadOptions.from_mapping(given)

    def display_data(self) -> dict[str, Any]:
        return {"path": ", ".join(self._paths)}

    def expand(self, begin: Any) -> beam.PCollection[pa.Table]:
        try:
            plan = plan_input(self._paths, self._options, self._reading)
        except InputError as error:
            if "`" not in str(error):
                raise
            raise InputError(f"{error} (These are options of ReadSeries.)") from None
        for note in plan.notes:
            _LOG.info(note)
        rows, unreadable = FileSource(plan).read(begin)
        rows.rejected = typed(unreadable | "NoteUnreadable" >> beam.Map(_note), pa.Table)
        set_origin(rows, Origin(plan.options, False, plan.schema, plan.paths, rows.rejected))
        return rows


def _advice(name: str) -> str:
    if name in OPTIONS:
        return "Give it to CleanBatch or CleanStream."
    known = list(ReadKeywords.__annotations__)
    close = difflib.get_close_matches(name, known, n=1)
    return f"Did you mean `{close[0]}`?" if close else f"Use {', '.join(known)}."


def _note(unreadable: pa.Table) -> pa.Table:
    """Counts and logs the rows, in case nothing reads them."""
    _metrics.count("rejected_unreadable", len(unreadable))
    source, line, reason, _ = unreadable[:1].to_pylist()[0].values()
    _LOG.warning(
        "Rejected %d of the rows of %s. For one, line %s: %s", len(unreadable), source, line, reason
    )
    return unreadable
