import pytest

from mtcsc.pipelines._io.read.inference import scan
from tests.pipelines.io.read.inputs import csv_with_times, read


@pytest.fixture
def large(monkeypatch, small_pieces):
    """Makes any input too large to scan whole."""
    monkeypatch.setattr(scan, "FULL_SCAN_BYTES", 0)
    monkeypatch.setattr(scan, "_SAMPLED_BATCHES", 2)


def test_a_sample_never_types_other_columns(write, large):
    path = write("id,time,v\n" + "".join(f"7,{time},1\n" for time in range(99)) + "007,1,1\n")
    result = read(path, key="id")
    assert (result.plan.rows, result.columns["id"][-2:]) == (None, ["7", "007"])


@pytest.mark.parametrize("early", [["01/02/2024"], ["01/02/2024", "01/03/2024"]])
def test_a_sample_that_leaves_the_date_order_open_is_not_trusted(write, large, early):
    assert read(write(csv_with_times([*early * 50, "01/13/2024"]))).columns["time"][0].month == 1


@pytest.mark.parametrize("late", ['"n": "x"', '"n": 1.5', '"m": 1'])
def test_what_a_sample_missed_is_rejected_not_changed(write, large, late):
    lines = [f'{{"time": {time}, "v": 1, "n": 1}}\n' for time in range(50)]
    path = write("".join(lines) + f'{{"time": 50, "v": 1, {late}}}\n' + lines[0])
    [(line, reason, _)] = read(path, values="v").rejected
    assert (line, "--scan-all" in reason) == (51, True)
    assert read(path, values="v", scan_all=True).rejected == []
