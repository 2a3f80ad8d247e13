"""Opens the two outputs of a job: one for the cleaned rows, one for the rejected."""

from __future__ import annotations

import functools
import os
from dataclasses import dataclass
from typing import cast

import pyarrow as pa
from apache_beam.io.filesystems import FileSystems

from mtcsc._errors import OptionError
from mtcsc._table.columns import output_schema
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.base import Sink, Source, StagedSink, rejected_schema
from mtcsc.pipelines._io.schemes import SCHEMES, STANDARD_OUTPUT, is_live, is_path, load, scheme_of
from mtcsc.pipelines._io.windowed_files.sink import WindowedFiles
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._io.write.console import PrintRows
from mtcsc.pipelines._io.write.staging import FileOutput
from mtcsc.pipelines._io.write.targets import Target
from mtcsc.pipelines._jobs import rows

Output = StagedSink | Sink


@dataclass(frozen=True)
class Destinations:
    """Where rows go, as far as that is known before any input is read.

    A `Target` takes the files of a bounded job. None, for the rejected, is standard error.
    """

    cleaned: Target | str
    rejected: Target | str | None

    @classmethod
    def of(cls, config: JobConfig, scratch: str) -> Destinations:
        output, format = config.output, config.output_format
        if config.rejected == STANDARD_OUTPUT:
            raise OptionError("`rejected` cannot be standard output: name a file or a folder")
        if output == STANDARD_OUTPUT and not is_live(config):
            # Written whole and in order first, so that a failed job prints nothing.
            cleaned: Target | str = Target.at(os.path.join(scratch, "rows"), format or "csv")
        else:
            cleaned = _destination(output, config)
        if format and isinstance(cleaned, Target) and cleaned.format.family != format:
            raise OptionError(f"{output} does not go with `output_format` {format}")
        rejected = (
            _destination(config.rejected, config) if config.rejected else _beside(cleaned, config)
        )
        if isinstance(rejected, Target) and rejected.format.edits_input:
            raise OptionError(f"`rejected` cannot be {rejected}: name a .csv or a .parquet file")
        if rejected and _identity(rejected) == _identity(cleaned):
            raise OptionError(f"the cleaned and the rejected rows cannot both go to {cleaned}")
        return cls(cleaned, rejected)

    @property
    def targets(self) -> list[Target]:
        return [place for place in (self.cleaned, self.rejected) if isinstance(place, Target)]

    def format_family(self, config: JobConfig) -> str:
        """Returns the family of file formats whose types the cleaned rows are written with."""
        if isinstance(self.cleaned, Target):
            return self.cleaned.format.family
        scheme = scheme_of(self.cleaned)
        return "parquet" if scheme and not scheme.is_broker else config.output_format or "jsonl"

    def refuse_replacing(self, inputs: list[str]) -> None:
        """Raises if publishing an output would overwrite or remove one of the input files."""
        for target in self.targets:
            if lost := next(filter(target.replaces, inputs), None):
                raise OptionError(
                    f"writing {target} would replace the input {lost}: write elsewhere"
                )

    def open(self, config: JobConfig, source: Source) -> tuple[Output, Output]:
        return self._open_cleaned(config, source), self._open_rejected(config)

    def _open_cleaned(self, config: JobConfig, source: Source) -> Output:
        finish = functools.partial(rows.as_written, options=source.options)
        if source.schema is None:
            return _open_sink(str(self.cleaned), config, None)
        schema = output_schema(source.schema, source.options)
        if isinstance(self.cleaned, Target):
            order = functools.partial(rows.by_key_and_time, options=source.options)
            return FileOutput(self.cleaned, schema, order, finish)
        return _open_sink(self.cleaned, config, finish(pa.Table.from_batches([], schema)).schema)

    def _open_rejected(self, config: JobConfig) -> Output:
        if isinstance(self.rejected, Target):
            named = bool(config.rejected)
            return FileOutput(
                self.rejected, rejected_schema(), rows.by_every_column, keep_empty=named
            )
        if self.rejected is None:
            return PrintRows("stderr")
        return _open_sink(self.rejected, config, rejected_schema())


def _destination(address: str, config: JobConfig) -> Target | str:
    if not is_path(address):
        return address
    if not filesystem.is_local(address):
        _check_file_system(address)
    if is_live(config):
        return address
    target = Target.at(address, config.output_format)
    target.check_writable()
    return target


def _identity(place: Target | str) -> str:
    return filesystem.resolve(str(place)) if is_path(str(place)) else str(place)


def _check_file_system(address: str) -> None:
    try:
        FileSystems.get_filesystem(address)
    except ValueError as error:
        *others, last = (scheme.prefix for scheme in SCHEMES)
        raise OptionError(
            f"cannot write to {address}: use a path, gs://, {', '.join(others)} or {last}, "
            "or install the extra of apache-beam that has this file system"
        ) from error


def _beside(cleaned: Target | str, config: JobConfig) -> Target | str | None:
    """Returns the default destination of the rejected rows."""
    if config.output == STANDARD_OUTPUT:
        return None
    if isinstance(cleaned, Target):
        return cleaned.beside("rejected")
    if is_path(cleaned):
        return f"{filesystem.resolve(cleaned)}.rejected/"
    raise OptionError(
        f"rejected rows cannot go beside {cleaned}: name a place for them with `rejected`"
    )


def _open_sink(address: str, config: JobConfig, schema: pa.Schema | None) -> Output:
    if address == STANDARD_OUTPUT:
        if config.output_format not in (None, "jsonl"):
            raise OptionError("a live stream is printed as JSON Lines: leave out `output_format`")
        return PrintRows("stdout")
    if not (scheme := scheme_of(address)):
        return WindowedFiles(address, config, schema)
    if scheme.is_broker and config.command == "clean":
        raise OptionError(f"mtcsc clean writes files and tables: use mtcsc stream for {address}")
    if scheme.is_broker and address in config.inputs:
        raise OptionError("The source is also a sink, so the job would read its own output.")
    return cast(Output, load(scheme.sink)(address, config, schema))
