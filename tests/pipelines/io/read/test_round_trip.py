"""What the command writes, read again."""

import csv

import pytest

from mtcsc.pipelines._cli import main
from tests.pipelines.io.read.inputs import LATS, NOTES, TIMES, delimited, read, sample_rows


@pytest.fixture
def export(write):
    """A German spreadsheet's version of the sample."""
    header, *rows = sample_rows()
    for row, time in zip(rows, TIMES, strict=True):
        row[1:4] = f"{time:%d.%m.%Y %H:%M:%S}", *(cell.replace(".", ",") for cell in row[2:4])
    return write(delimited([header, *rows], ";").encode("cp1252"))


def clean(source, output):
    assert main(["clean", str(source), "--key", "id", "--max-speed", "9", "-o", str(output)]) == 0


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl", "out.parquet", "out/"])
def test_our_own_output_reads_back(export, tmp_path, name):
    clean(export, f"{tmp_path}/{name}")
    columns = read(tmp_path / name, key="id").columns
    assert columns["id"] == ["001"] * 6
    assert (columns["time"], columns["note"]) == (TIMES, NOTES)
    assert columns["lat"] == columns["lat_original"] == LATS


def test_cleaning_csv_again_changes_nothing(export, tmp_path):
    once, twice = tmp_path / "once.csv", tmp_path / "twice.csv"
    clean(export, once)
    clean(once, twice)
    assert twice.read_bytes() == once.read_bytes()
    with once.open(encoding="utf-8", newline="") as file:
        assert next(csv.DictReader(file))["time"] == "12.03.2024 09:05:07"
