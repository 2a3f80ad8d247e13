import pytest

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc.pipelines._io.read import planning
from mtcsc.pipelines._io.read.planning import list_columns
from tests.pipelines.io.read.inputs import csv_with_times, plan, read


def test_files_may_differ_in_layout_and_columns(write):
    first = write("time,v\n1,1.5\n", "a.csv")
    second = write("Export\nNote;V;Time\nx;2,5;2\n".encode("utf-16"), "b.csv")
    assert read(first, second).columns == {"time": [1, 2], "v": [1.5, 2.5], "Note": [None, "x"]}
    assert list_columns([first]) == ["time", "v"]
    with pytest.raises(InputError, match=r"c\.csv lacks 'v'"):
        plan(first, write("time,w\n3,1\n", "c.csv"), values="v")
    with pytest.raises(InputError, match="mixes formats"):
        plan(first, write('{"time": 3, "v": 1}', "d.jsonl"))


def test_a_later_file_is_read_by_the_same_plan(write):
    planned = plan(write(csv_with_times(["13/02/2024"])))
    [chunk] = planned.read_file(str(write("V;Time\n2,5;01/03/2024\n", "later.csv")))
    assert chunk.rows.schema == planned.schema
    assert (chunk.rows["time"][0].as_py().month, chunk.rows["v"][0].as_py()) == (3, 2.5)


def test_a_growing_input_keeps_its_ids_as_text(write):
    first = write("id,time,v\n7,1,1\n")
    planned = planning.plan_input([first], Options.parse(key="id"), growing=True)
    [chunk] = planned.read_file(str(write("id,time,v\n007,2,1\n", "later.csv")))
    assert chunk.rows["id"].to_pylist() == ["007"]


def test_a_later_file_does_not_inherit_a_guessed_date_order(write):
    planned = plan(write(csv_with_times(["01/02/2024"])))
    [chunk] = planned.read_file(
        str(write(csv_with_times(["01/02/2024 10:00", "01/03/2024"]), "later.csv"))
    )
    assert len(chunk.rows) == 1
    assert "--time-format" in chunk.rejected["mtcsc_reason"][0].as_py()
