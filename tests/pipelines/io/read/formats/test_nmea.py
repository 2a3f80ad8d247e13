from datetime import datetime, timedelta, timezone

import pytest

from tests.pipelines.io.read.inputs import SAVED, read, sentence

TIMES = [
    datetime(2023, 12, 31, 23, 59, 57, tzinfo=timezone.utc) + timedelta(0, t) for t in range(6)
]


def gga(time, place="3330.000,S,07015.000,W"):
    return sentence(f"GNGGA,{time:%H%M%S}.00,{place},1,08,0.9,120.5,M,47.0,M,,")


def rmc(time):
    return sentence(f"GPRMC,{time:%H%M%S}.00,A,3330.000,S,07015.000,W,14.5,72.5,{time:%d%m%y},,,A")


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_the_sentences_of_a_moment_are_one_row(write, small_pieces, save):
    others = sentence("GPGSV,1,1,00") + sentence("PGRMC,A,2")
    text = sentence("GPRMC,,V,,,,,,,,,,N") + "".join(gga(t) + others + rmc(t) for t in TIMES)
    result = read(write(save(text)))
    assert (result.columns["time"], result.rejected) == (TIMES, [])
    assert list(result.table.to_pylist()[0].values())[1:] == [
        *(-33.5, -70.25, 120.5, 14.5, 72.5, "A", 1, "08", 0.9)
    ]


@pytest.mark.parametrize("dated", [0, 2, 4])
def test_one_date_serves_both_sides_of_midnight(write, dated):
    zda = sentence(f"GPZDA,{TIMES[dated]:%H%M%S.00,%d,%m,%Y},00,00")
    text = "".join(gga(t) + (zda if t == TIMES[dated] else "") for t in TIMES)
    assert read(write(text)).columns["time"] == TIMES


def test_a_log_without_dates_runs_past_midnight(write):
    times = read(write("".join(map(gga, TIMES)))).columns["time"]
    assert [time - times[0] for time in times] == [time - TIMES[0] for time in TIMES]


def test_damaged_sentences_are_rejected_and_no_fix_is_missing(write):
    lines = [*map(gga, TIMES), "Logger stopped\n", gga(TIMES[5])[:30]]
    lines[1] = lines[1].replace("3330", "3331")
    lines[2], lines[3] = gga(TIMES[2], ",,,"), gga(TIMES[3], "3390.0,S,07015.0,W")
    result = read(write("".join([*lines[:6], rmc(TIMES[5]), *lines[6:]])))
    assert result.columns["lat"] == [-33.5, None, -33.5, -33.5]
    assert [row[:2] for row in result.rejected] == [
        (2, "the checksum is wrong"),
        (4, "the position is not degrees and minutes with a hemisphere"),
        (8, "not a sentence"),
        (9, "the sentence is cut short"),
    ]


@pytest.mark.parametrize("prefix", ["2024-01-01 00:00:00.123 ", "1704067200;", "[COM3] ", "NMEA,"])
def test_a_logger_may_write_something_before_each_sentence(write, prefix):
    result = read(write("".join(prefix + rmc(time) for time in TIMES)))
    assert (result.columns["time"], result.columns["lat"]) == (TIMES, [-33.5] * 6)
    assert result.rejected == []


def test_sentences_in_the_cells_of_a_table_are_text(write):
    rows = (f'{row},1.5,"{rmc(time).strip()}"\n' for row, time in enumerate(TIMES))
    assert read(write("t,v,raw\n" + "".join(rows))).table.column_names == ["t", "v", "raw"]
