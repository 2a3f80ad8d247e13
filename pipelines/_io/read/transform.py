"""The Beam transform that reads a planned input."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import apache_beam as beam

from mtcsc.pipelines._io.read.files import InputFile
from mtcsc.pipelines._io.read.plan import InputPlan


class ReadInput(beam.PTransform):
    """Reads the pieces of every file in parallel.

    The result has `rows` and `rejected`, both of non-empty Arrow tables. Each row of the input
    is in exactly one of them.
    """

    def __init__(self, plan: InputPlan) -> None:
        super().__init__()
        self._plan = plan

    def expand(self, begin: Any) -> Any:
        # The readers travel as elements, so the DoFn need not carry one for every file.
        plan = replace(self._plan, readers=(), paths=(), unopened=())
        files = [*self._plan.readers, *self._plan.unopened]
        return (
            begin
            | "List files" >> beam.Create(files).with_output_types(Any)
            | "Cut into pieces" >> beam.FlatMap(_pieces, plan)
            | "Spread pieces" >> beam.Reshuffle()
            | "Read pieces" >> beam.ParDo(_ReadPiece(plan)).with_outputs("rejected", main="rows")
        )


def _pieces(file: Any, plan: InputPlan) -> Iterator[Any]:
    for reader in plan.open(file) if isinstance(file, InputFile) else [file]:
        lines = plan.find_repeated_lines(reader) if plan.lacks_repeated_lines else None
        yield from ((reader, piece, lines) for piece in reader.pieces())


class _ReadPiece(beam.DoFn):
    def __init__(self, plan: InputPlan) -> None:
        self._plan = plan

    def process(self, element: Any) -> Iterator[Any]:
        for rows, rejected in self._plan.read_piece(*element):
            if len(rows):
                yield rows
            if len(rejected):
                yield beam.pvalue.TaggedOutput("rejected", rejected)
