"""A sink that prints rows as they come."""

import sys
from dataclasses import dataclass
from typing import Any, Literal

import apache_beam as beam

from mtcsc.pipelines._io.write.filesystem import standard_output
from mtcsc.pipelines._io.write.formats.jsonl import json_lines


@dataclass(frozen=True)
class PrintRows:
    """Prints rows as JSON Lines. It works only for workers in this process."""

    stream: Literal["stdout", "stderr"]

    def write(self, rows: beam.PCollection, label: str) -> None:
        _ = rows | label >> beam.Map(self._print)

    def _print(self, rows: Any) -> None:
        lines = b"".join(line + b"\n" for line in json_lines(rows))
        if self.stream == "stderr":
            sys.stderr.write(lines.decode())
        else:
            with standard_output() as output:
                output.write(lines)
