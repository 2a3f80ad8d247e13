import sys
from datetime import date, time

import pytest

from mtcsc._errors import InputError
from tests.pipelines.io.read.inputs import (
    HEADER,
    LATS,
    LONS,
    NOTES,
    TIMES,
    delimited,
    plan,
    read,
    sample_rows,
    workbook,
    zipped,
)

ROWS = [HEADER, *(["001", *cells] for cells in zip(TIMES, LATS, LONS, NOTES, strict=True))]


@pytest.mark.parametrize("above", [[], [["Export of March"], [], ["By", "logger"]]])
@pytest.mark.parametrize("pack", [bytes, lambda content: zipped({"a.xlsx": content})])
def test_a_sheet_reads_like_its_csv(write, small_pieces, above, pack):
    result = read(write(pack(workbook(Notes=[["Read me"]], Data=[*above, *ROWS, [], [None]]))))
    assert (result.table, result.rejected) == (read(write(delimited(sample_rows()))).table, [])
    assert "The sheet is 'Data'" in result.notes


def test_cells_keep_their_digits_and_line_breaks_and_rows_their_numbers(write):
    rows = [[date(2024, 3, 1), time(10, 0, t), 1 / 3 + t, "a\nb"] for t in range(3)]
    rows[1][2] = "broken"
    result = read(write(workbook(A=[["date", "time", "v", "my\nnote"], *rows])))
    assert [str(moment) for moment in result.columns["time"]][1] == "2024-03-01 10:00:02"
    assert result.columns["v"] == pytest.approx([1 / 3, 7 / 3], rel=1e-15)
    assert result.columns["my\nnote"] == ["a\nb"] * 2
    assert [line for line, *_ in result.rejected] == [3]


def test_one_of_several_tables_must_be_named(write):
    path = write(workbook(March=ROWS, April=ROWS[:4]))
    with pytest.raises(InputError, match=r"sheets 'March', 'April'\. Name one"):
        plan(path)
    assert len(read(path, sheet="april").table) == 3


def test_a_workbook_needs_its_extra(write, monkeypatch):
    path = write(workbook(A=ROWS))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install 'mtcsc\[excel\]'"):
        plan(path)
