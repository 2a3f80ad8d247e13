"""Opens the two outputs of a job: one for the cleaned rows, one for the rejected."""

from __future__ import annotations

import argparse
import functools
import os
from dataclasses import dataclass

import pyarrow as pa
from apache_beam.io.filesystems import FileSystems

from mtcsc._errors import OptionError
from mtcsc._table.columns import output_schema
from mtcsc.pipelines._ends import Sink, Source, rejected_schema
from mtcsc.pipelines._io import bigquery, live
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._io.write.console import PrintRows
from mtcsc.pipelines._io.write.staging import FileOutput
from mtcsc.pipelines._io.write.targets import Target
from mtcsc.pipelines._jobs import _rows
from mtcsc.pipelines._jobs._addresses import (
    STANDARD_OUTPUT,
    is_bigquery,
    is_broker,
    is_live,
    is_path,
)

Output = FileOutput | Sink


@dataclass(frozen=True)
class Destinations:
    """Where rows go, as far as that is known before any input is read.

    A `Target` takes the files of a finite job. None, for the rejected, is standard error.
    """

    cleaned: Target | str
    rejected: Target | str | None

    @classmethod
    def of(cls, args: argparse.Namespace, scratch: str) -> Destinations:
        if args.rejected == STANDARD_OUTPUT:
            raise OptionError("`rejected` cannot be standard output: name a file or a folder")
        if args.output == STANDARD_OUTPUT and not is_live(args):
            # Written whole and in order first, so that a failed job prints nothing.
            cleaned: Target | str = Target.at(os.path.join(scratch, "rows"), args.format or "csv")
        else:
            cleaned = _destination(args.output, args)
        if args.format and isinstance(cleaned, Target) and cleaned.format.family != args.format:
            raise OptionError(f"{args.output} does not go with `output_format` {args.format}")
        rejected = _destination(args.rejected, args) if args.rejected else _beside(cleaned, args)
        if str(rejected) == str(cleaned):
            raise OptionError(f"the cleaned and the rejected rows cannot both go to {cleaned}")
        return cls(cleaned, rejected)

    @property
    def targets(self) -> list[Target]:
        return [place for place in (self.cleaned, self.rejected) if isinstance(place, Target)]

    def kind_of_file(self, args: argparse.Namespace) -> str:
        """As the reader wants to know it: text keeps its spelling, anything else has types."""
        if not isinstance(self.cleaned, Target):
            return "parquet" if is_bigquery(self.cleaned) else args.format or "jsonl"
        return self.cleaned.format.family

    def check_spared(self, inputs: list[str]) -> None:
        for target in self.targets:
            if lost := next(filter(target.replaces, inputs), None):
                raise OptionError(
                    f"writing {target} would replace the input {lost}: write elsewhere"
                )

    def open(self, args: argparse.Namespace, source: Source) -> tuple[Output, Output]:
        return self._open_cleaned(args, source), self._open_rejected(args)

    def _open_cleaned(self, args: argparse.Namespace, source: Source) -> Output:
        finish = functools.partial(_rows.as_written, options=source.options)
        if source.schema is None:
            return _open_sink(str(self.cleaned), args, None)
        schema = output_schema(source.schema, source.options)
        if isinstance(self.cleaned, Target):
            order = functools.partial(_rows.by_key_and_time, options=source.options)
            return FileOutput(self.cleaned, schema, order, finish)
        return _open_sink(self.cleaned, args, finish(pa.Table.from_batches([], schema)).schema)

    def _open_rejected(self, args: argparse.Namespace) -> Output:
        if isinstance(self.rejected, Target):
            named = bool(args.rejected)
            return FileOutput(
                self.rejected, rejected_schema(), _rows.by_every_column, keep_empty=named
            )
        if self.rejected is None:
            return PrintRows("stderr")
        return _open_sink(self.rejected, args, rejected_schema())


def _destination(address: str, args: argparse.Namespace) -> Target | str:
    if not is_path(address):
        return address
    if not filesystem.is_local(address):
        _check_file_system(address)
    if is_live(args):
        return address
    target = Target.at(address, args.format)
    target.check_writable()
    return target


def _check_file_system(address: str) -> None:
    try:
        FileSystems.get_filesystem(address)
    except ValueError as error:
        raise OptionError(
            f"cannot write to {address}: use a path, gs://, kafka://, pubsub:// or bigquery://, "
            "or install the extra of apache-beam that has this file system"
        ) from error


def _beside(cleaned: Target | str, args: argparse.Namespace) -> Target | str | None:
    if args.output == STANDARD_OUTPUT:
        return None
    if isinstance(cleaned, Target):
        return cleaned.beside("rejected")
    if is_path(cleaned):
        return f"{filesystem.resolve(cleaned)}.rejected/"
    raise OptionError(
        f"rejected rows cannot go beside {cleaned}: name a place for them with `rejected`"
    )


def _open_sink(address: str, args: argparse.Namespace, schema: pa.Schema | None) -> Sink:
    if address == STANDARD_OUTPUT:
        if args.format not in (None, "jsonl"):
            raise OptionError("a live stream is printed as JSON Lines: leave out `output_format`")
        return PrintRows("stdout")
    if is_bigquery(address):
        return bigquery.open_sink(address, args, schema)
    if args.command == "clean" and is_broker(address):
        raise OptionError(f"mtcsc clean writes files and tables: use mtcsc stream for {address}")
    return live.open_sink(address, args, schema)
