"""Dates and times of day as bare numbers, and the cadence as evidence of a date's order."""

from datetime import datetime, timedelta

import pytest

from mtcsc._errors import InputError
from tests.pipelines.io.read.inputs import csv_with_times, plan, read


def moments(step, start=datetime(2024, 3, 1, 23, 58, 40), count=200):
    return [start + timedelta(seconds=step * row) for row in range(count)]


def table(times, form, header="DATE,TIME", strip=False):
    rows = ([c.lstrip("0") or "0" if strip else c for c in f"{t:{form}}".split(",")] for t in times)
    return f"{header},v\n" + "".join(",".join(row) + ",1.5\n" for row in rows)


@pytest.mark.parametrize("date", ["%y%m%d", "%d%m%y", "%m%d%y", "%Y%m%d", "%Y-%m-%d"])
@pytest.mark.parametrize(
    ("clock", "times"),
    [
        ("%H%M%S", moments(1)),
        ("%H%M%S.%f", moments(0.5)),
        ("%H%M%S", moments(3600, datetime(2024, 3, 1))),
        ("%H%M", moments(900, datetime(2024, 3, 1))),
        ("%H:%M:%S", moments(1)),
    ],
    ids=["seconds", "fractions", "hours", "quarters", "colons"],
)
@pytest.mark.parametrize("strip", [False, True], ids=["padded", "as a spreadsheet saves it"])
def test_packed_dates_and_times_run_on_over_midnight(write, date, clock, times, strip):
    text = table(times, f"{date},{clock}", strip=strip and ":" not in clock).replace(",.", ",0.")
    result = read(write(text))
    assert result.columns["TIME"] == times
    assert result.written["TIME"] == [line.split(",")[1] for line in text.splitlines()[1:]]


def test_a_packed_time_needs_no_date(write):
    times = moments(1, datetime(1970, 1, 1, 9, 58, 40))
    assert read(write(table(times, "%H%M%S", "TIME"))).columns["TIME"] == times


@pytest.mark.parametrize("counts", [range(50), range(120_000, 120_050), range(0, 5000, 100)])
def test_a_count_of_seconds_is_no_clock(write, counts):
    assert read(write(csv_with_times(counts))).columns["time"] == list(counts)


def test_an_hour_joins_its_date(write):
    times = moments(3600, datetime(2024, 3, 1))
    assert read(write(table(times, "%Y-%m-%d,%H", "Date,Hour"))).columns["Hour"] == times


def test_a_count_from_midnight_needs_its_unit(write):
    times = moments(977, datetime(2024, 3, 1))
    rows = (f"{t:%F},{t.hour * 3600 + t.minute * 60 + t.second},1.5\n" for t in times)
    path = write("date,time,v\n" + "".join(rows))
    with pytest.raises(InputError, match="count from midnight"):
        plan(path)
    assert read(path, time_unit="s").columns["time"] == times


@pytest.mark.parametrize("form", ["%m.%d.%Y", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%y-%m-%d"])
def test_an_even_cadence_shows_the_order_of_a_date(write, form):
    times = moments(4 * 3600, datetime(2024, 3, 1), 60)
    assert read(write(table(times, f"{form} %H:%M", "time"))).columns["time"] == times


def test_dotted_dates_that_may_be_daily_ask_for_their_order(write):
    with pytest.raises(InputError, match="day or the month first"):
        plan(write(csv_with_times(f"03.{day:02}.2024 12:00" for day in range(1, 9))))
    monthly = read(write(csv_with_times(f"01.{month:02}.2024" for month in range(1, 9))))
    assert monthly.columns["time"][1] == datetime(2024, 2, 1)


@pytest.mark.parametrize("year", ["%Y", "%y"])
def test_a_buoy_table_has_its_time_in_five_columns_over_a_row_of_units(write, year):
    times = moments(1800, datetime(2024, 3, 1), 9)
    rows = (f"{t:{year} %m %d %H %M}   MM {'MM' if t.hour == 1 else 12.5}\n" for t in times)
    text = "#YY  MM DD hh mm WDIR  WTMP\n#yr  mo dy hr mn degT  degC\n" + "".join(rows)
    result = read(write(text), values="WTMP")
    assert (result.columns["mm"], result.rejected) == (times, [])
    assert result.columns["WTMP"][1:5] == [12.5, None, None, 12.5]


@pytest.mark.parametrize("form", ["'%F %T'", "'%F %T", '"=""%F %T"""', "'%F','%T'"])
def test_times_may_be_in_quotes(write, form):
    times = moments(60, count=5)
    text = table(times, form, "date,time" if "," in form else "time")
    assert read(write(text)).columns["time"] == times


@pytest.mark.parametrize(("last", "cell"), [("hour,mm", "5,3"), ("hr", "72")])
def test_a_measurement_is_no_part_of_the_time(write, last, cell):
    path = write(f"year,month,day,{last}\n2024,3,1,{cell}\n2024,3,2,{cell}\n")
    assert plan(path).options.values == (last[-2:],)


@pytest.mark.parametrize(("form", "step"), [("%Y%m%d%H", 3600), ("%y%m%d%H%M%S", 1)])
def test_the_digits_of_a_date_and_its_time_are_no_epoch(write, form, step):
    times = moments(step, datetime(2024, 3, 1, 23))
    assert read(write(table(times, form, "time"))).columns["time"] == times


@pytest.mark.parametrize(("start", "step"), [(2_024_030_100, 300), (240_301_100_000, 1000)])
def test_an_epoch_may_start_with_the_digits_of_a_date(write, start, step):
    counts = range(start, start + 200 * step, step)
    assert read(write(csv_with_times(counts))).columns["time"] == list(counts)
