"""Opens the source that an address names."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import dataclass

import apache_beam as beam
import pyarrow as pa

from mtcsc._errors import OptionError
from mtcsc._options import Options
from mtcsc.pipelines._ends import Source
from mtcsc.pipelines._io import bigquery, live
from mtcsc.pipelines._io.read import ReadOptions
from mtcsc.pipelines._io.read.planning import InputPlan, plan_input
from mtcsc.pipelines._io.read.transform import ReadInput
from mtcsc.pipelines._jobs._addresses import is_bigquery, is_broker, is_live
from mtcsc.pipelines._jobs._table_coder import TableCoder

beam.coders.registry.register_coder(pa.Table, TableCoder)


@dataclass(frozen=True)
class FileSource:
    plan: InputPlan
    bounded = True

    @property
    def options(self) -> Options:
        return self.plan.options

    @property
    def schema(self) -> pa.Schema:
        return self.plan.schema

    @property
    def notes(self) -> Sequence[str]:
        return self.plan.notes

    def read(self, pipeline: beam.Pipeline) -> tuple[beam.PCollection, beam.PCollection]:
        read = pipeline | "Read" >> ReadInput(self.plan)
        read.rows.element_type = pa.Table
        return read.rows, read.rejected


def open_source(args: argparse.Namespace, options: Options) -> Source:
    first, *others = args.inputs
    if not is_live(args) and not any(map(is_bigquery, args.inputs)):
        reading = ReadOptions.from_mapping(vars(args))
        return FileSource(plan_input(args.inputs, options, reading, output=args.carrying))
    if others:
        raise OptionError(
            f"a live source or a table is read alone, but {len(args.inputs)} are named"
        )
    if is_bigquery(first):
        return bigquery.open_source(first, args, options)
    if args.command == "clean" and is_broker(first):
        raise OptionError(f"{first} never ends: read it with mtcsc stream")
    return live.open_source(first, args, options)
