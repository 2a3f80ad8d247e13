import math

import pyarrow as pa
import pytest

from mtcsc._errors import InputError
from tests.pipelines.io.read.inputs import delimited, plan, read


@pytest.fixture
def column(write):
    """A file whose column `v` has these cells, beside a column `w`."""

    def column(cells, other="1", separator=";"):
        rows = [[str(time), cell, other] for time, cell in enumerate(cells)]
        return write(delimited([["time", "v", "w"], *rows], separator))

    return column


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1e3", "+2.", " .5 ", "-1.5E-2", "007"], [1000, 2, 0.5, -0.015, 7]),
        (["1,234.5", "1,234", "1,234,567"], [1234.5, 1234, 1234567]),
        (["1.234,5", "1.234", "1,234", "0,5"], [1234.5, 1234, 1.234, 0.5]),
        (["1\xa0234,5", "1 234", "12'345,5"], [1234.5, 1234, 12345.5]),
        (["1.234", "5.678"], [1.234, 5.678]),
        (["12,5", "12.5"], [12.5, 12.5]),
        (["\u22121.5", "(2.5)", "3.5-", "\uff14.\uff15"], [-1.5, -2.5, -3.5, 4.5]),
        (["1", "", "NA", "n/a", "NULL", "#DIV/0!", "-", "None"], [1, *[None] * 7]),
        (["inf", "-Infinity", "1,5"], [math.inf, -math.inf, 1.5]),
    ],
)
def test_spellings(column, cells, numbers):
    assert read(column(cells), values="v").columns["v"] == numbers


def test_a_mark_that_reads_both_ways_is_refused(column):
    path = column(["1,234", "5"], separator=",")
    with pytest.raises(InputError, match=r"'1,234' may set off decimals or thousands.*`decimal`"):
        plan(path, values="v")
    assert read(path, values="v", decimal="comma").columns["v"] == [1.234, 5]
    assert read(path, values="v", decimal="point").columns["v"] == [1234, 5]


def test_semicolons_and_degrees_settle_the_mark(column, write):
    assert read(column(["1,234"]), values="v").columns["v"] == [1.234]
    columns = read(write("time\tlat\tlon\n1\t55,123\t-12,456\n2\t55.124\t12,5\n")).columns
    assert (columns["lat"], columns["lon"]) == ([55.123, 55.124], [-12.456, 12.5])


def test_another_column_or_a_late_row_settles_the_mark(column, small_pieces):
    assert read(column(["1,234"], "0,5", "|"), values="v,w").columns["v"] == [1.234]
    assert (
        read(column(["1,234"] * 40 + ["1,5"], separator="|"), values="v").columns["v"][0] == 1.234
    )


def test_na_values_match_as_text_and_as_numbers(column):
    path = column(["-9999", "-9999.0", "err", "1.5"])
    assert read(path, values="v", na_values="-9999,ERR").columns["v"] == [None, None, None, 1.5]


def test_a_column_of_words_is_refused_with_the_numeric_ones(column):
    with pytest.raises(InputError, match=r"'v' is not numeric.*line 2, has 'on'.*'time', 'w'"):
        plan(column(["on", "off"]), values="v")


def test_degrees_with_hemispheres_and_minutes(write):
    rows = [["time", "lat", "lon"], ["1", "55.5N", "W 12.25"], ["2", "55°30'36\"S", "12° 15.0' E"]]
    columns = read(write(delimited(rows))).columns
    assert columns["lat"] == pytest.approx([55.5, -55.51])
    assert columns["lon"] == [-12.25, 12.25]


def test_positions_that_are_not_degrees_are_refused(write):
    with pytest.raises(InputError, match="'latitudeE7' is not in degrees"):
        plan(
            write("time,latitudeE7,longitudeE7\n1,555000000,125000000\n"),
            lat="latitudeE7",
            lon="longitudeE7",
        )


CARRIED = [
    (["001", "002"], None),
    (["1.10", "1.1"], None),
    (["+4512345678", "+4587654321"], None),
    (["12345678901234567890", "1"], None),
    (["9007199254740993", "0.5"], None),
    (["0.12345678901234567890123", "1"], None),
    (["12E3", "1"], None),
    (["1,5", "2"], None),
    (["Unknown", "1"], None),
    (["NA", "NULL", " x ", "=1+1"], None),
    (["9007199254740993", "-1", "NULL"], [9007199254740993, -1, None]),
    (["12.50", "13.25"], [12.5, 13.25]),
    (["0.30000000000000004", "2", "1e-05"], [0.1 + 0.2, 2.0, 1e-5]),
    (["true", "FALSE"], [True, False]),
]


@pytest.mark.parametrize(("cells", "typed"), CARRIED)
def test_other_columns_get_a_type_only_if_nothing_is_lost(column, cells, typed):
    path = column(cells)
    assert read(path, values="w", one_series=True, output="csv").written["v"] == cells
    assert repr(read(path, values="w", one_series=True).written["v"]) == repr(typed or cells)


def test_an_empty_cell_and_empty_text_stay_apart(write):
    assert read(write('time,v,note\n1,1,\n2,1,""\n'), output="csv").written["note"] == [None, ""]


def test_the_last_row_decides_the_type_of_the_first(column, small_pieces):
    assert read(column(["7"] * 60 + ["007"]), key="v", values="w").columns["v"][0] == "7"
    assert plan(column(["7"] * 61), key="v", values="w").schema.field("v").type == pa.int64()


@pytest.mark.parametrize(
    "form", ["{} °C", "{}%", "{}\xa0m/s", "{} µg/m³", "${}", "{} €", "{}km/h", "{} m3/s", "{}°"]
)
@pytest.mark.parametrize("mark", ".,")
def test_numbers_may_carry_their_unit(write, form, mark):
    cells = [form.format(f"21{mark}5"), form.format("-3"), "n/a", "7"]
    result = read(write("t;v\n" + "".join(f"{t};{cell}\n" for t, cell in enumerate(cells))))
    assert result.columns["v"] == [21.5, -3, None, 7]


@pytest.mark.parametrize("cells", [["900 W", "950 W", "1.2 kW"], ["1.1k", "1.2k", "900"]])
def test_a_number_in_another_unit_is_rejected(write, cells):
    result = read(write("t,v\n" + "".join(f"{t},{cell}\n" for t, cell in enumerate(cells))))
    assert [(line, "is not a number in" in why) for line, why, _ in result.rejected] == [(4, True)]
