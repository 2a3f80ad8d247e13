"""A time that is split over columns is joined, or refused, and never read by half."""

from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mtcsc._errors import InputError
from tests.core.inference.datetimes.test_packed import moments, table
from tests.pipelines.io.read.inputs import plan, read

# Over a new year, so that every part changes.
TIMES = moments(1800, datetime(2023, 12, 30, 20), 150)
MIDNIGHTS = [time.replace(hour=0, minute=0) for time in TIMES]
SINCE_MIDNIGHT = [time - midnight for time, midnight in zip(TIMES, MIDNIGHTS, strict=True)]


def times_of(path, **given):
    result = read(path, **given)
    assert result.rejected == []
    return result.columns[result.plan.options.time]


def parquet(folder, **columns):
    pq.write_table(pa.table({**columns, "v": [1.5] * len(TIMES)}), folder / "in")
    return folder / "in"


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("year,month,day,time", "%Y,%m,%d,%H:%M"),
        ("year,month,day,time", "%Y,%m,%d,%H%M%S"),
        ("Year,Month,Day,HHMM", "%Y,%m,%d,%H%M"),
        ("year,month,day,hour,time", "%Y,%m,%d,%H,%H:%M:%S"),
        ("Jahr,Monat,Tag,Stunde,Minute", "%Y,%m,%d,%H,%M"),
        ("year,doy,hour,minute", "%Y,%j,%H,%M"),
        ("Year,DOY,time", "%Y,%j,%H%M"),
        ("date,time", "%F,1899-12-30 %T"),
        ("date,time", "%F 00:00:00,1900-01-01 %T"),
        ("Date,Time,AM/PM", "%F,%I:%M:%S,%p"),
        ("time,half", "%F %I:%M,%p"),
        ("Date,Time,shift", "%F,%T,%p"),
        ("Date,Time", "%d.%m.%Y,%H.%M.%S"),
        ("UTC date,UTC time", "%y%m%d,%H%M%S"),
    ],
)
def test_the_parts_are_joined(write, header, form):
    assert times_of(write(table(TIMES, form, header)), values="v") == TIMES


def test_a_named_time_of_day_gets_its_calendar_parts(write):
    path = write(table(TIMES, "%Y,%m,%d,%H:%M", "year,month,day,time"))
    assert times_of(path, time="time") == TIMES


def test_am_and_pm_need_no_date(write):
    times = moments(1800, datetime(1970, 1, 1, 9), 12)
    assert times_of(write(table(times, "%I:%M,%p", "time,half"))) == times


def test_a_year_and_its_day_are_a_date(write):
    days = moments(86_400, datetime(2024, 12, 28), 8)
    assert times_of(write(table(days, "%Y,%j", "year,doy"))) == days


def test_a_whole_time_outweighs_its_parts(write):
    path = write(table(TIMES, "%Y,%m,%d,00:01,%F %T", "year,month,day,lap time,timestamp"))
    assert times_of(path, values="v") == TIMES


@pytest.mark.parametrize("mark", [".", ",", "'", " ", "\xa0"])
def test_packed_parts_may_have_thousands_marks(write, mark):
    def amount(digits):
        return f"{int(digits):,}".replace(",", mark)

    times = moments(1)
    rows = (f"{amount(f'{t:%y%m%d}')};{amount(f'{t:%H%M%S}')};15\n" for t in times)
    assert times_of(write("DATE;TIME;v\n" + "".join(rows))) == times


@pytest.mark.parametrize(
    "clock",
    [
        [f"{time:%T}" for time in TIMES],
        [time.time() for time in TIMES],
        [datetime(1899, 12, 30) + since for since in SINCE_MIDNIGHT],
        SINCE_MIDNIGHT,
    ],
    ids=["text", "time", "timestamp", "duration"],
)
def test_a_timestamp_at_midnight_joins_its_time_of_day(tmp_path, clock):
    assert times_of(parquet(tmp_path, date=MIDNIGHTS, time=clock)) == TIMES


@pytest.mark.parametrize("other", [{"sunrise time": "07:30"}, {"elapsed": timedelta(hours=30)}])
def test_daily_timestamps_stand_alone_beside_other_times(tmp_path, other):
    days = moments(86_400, datetime(2024, 1, 1), len(TIMES))
    others = {name: [cell] * len(days) for name, cell in other.items()}
    assert times_of(parquet(tmp_path, date=days, **others)) == days


@pytest.mark.parametrize("form", ["%a,%T", "%b %d,%T", "%j,%H%M%S"])
def test_a_time_that_starts_again_with_an_unknown_date_is_refused(write, form):
    path = write(table(TIMES, form, "day,time"))
    with pytest.raises(InputError, match="'time' starts again with each 'day'"):
        plan(path, values="v")


def test_a_time_that_counts_on_needs_no_date(write):
    rows = (f"{row // 10},{row * 7},1.5\n" for row in range(50))
    assert times_of(write("day,time,v\n" + "".join(rows)), values="v") == [*range(0, 350, 7)]
