"""Files damaged at random are read or refused, and never lose a row unnoticed."""

import json
import random
from contextlib import suppress

import pytest

from mtcsc._errors import InputError
from tests.pipelines.io.read.inputs import read

ROWS = [
    {"id": "001", "time": f"{13 + row}/03/2024 10:00", "lat": 55 + row / 8, "lon": 12.5, "n": row}
    for row in range(12)
]
LINES = {
    "csv": [",".join(ROWS[0]), *(",".join(map(str, row.values())) for row in ROWS)],
    "jsonl": [json.dumps(row) for row in ROWS],
}
DEBRIS = [
    '"',
    ",",
    ";",
    " ",
    "\0",
    "\\",
    "é",
    "-",
    "9" * 25,
    "e999",
    "{",
    "[",
    "null",
    ":",
    ".",
    "\r",
]


@pytest.mark.parametrize("kind", LINES)
@pytest.mark.parametrize("output", ["csv", "parquet"])
def test_every_line_is_read_or_rejected(write, kind, output):
    draw, files_read = random.Random(output), 0
    for _ in range(10):
        lines = list(LINES[kind])
        for index in draw.sample(range(1, len(lines)), 3):
            start = draw.randrange(1, len(lines[index]))
            rest = lines[index][start + draw.choice([0, 1, 5, 999]) :]
            lines[index] = lines[index][:start] + draw.choice(DEBRIS) + rest
        with suppress(InputError):
            result = read(write("\n".join(lines)), key="id", output=output)
            joined = sum(
                str(row).count("\\n") for row in [*result.table.to_pylist(), *result.rejected]
            )
            assert len(result.table) + len(result.rejected) + joined == len(ROWS), lines
            files_read += 1
    assert files_read > 5
