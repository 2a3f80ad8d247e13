import random
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest

from mtcsc._errors import InputError, OptionError
from mtcsc._inference.datetimes.parser import TimeKind, TimeParser
from mtcsc.pipelines._io.read import ReadOptions
from tests.pipelines.io.read.inputs import TIMES, delimited, plan, read

UTC = timezone.utc


@pytest.fixture
def times(write):
    def times(cells, name="time"):
        return write(delimited([[name, "v"], *([str(cell), "1"] for cell in cells)]))

    return times


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y/%m/%d %H:%M:%S.%f",
        "%Y.%m.%d %H.%M.%S",
        "%Y:%m:%d %H:%M:%S",
        "%Y-%m-%d_%H-%M-%S",
        "%Y-%m-%d %H:%M:%S,000",
        "%Y年%m月%d日 %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%d.%m.%y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y, %I:%M:%S\u202f%p",
        "%d-%b-%y %H:%M:%S",
        "%d-%b-%y %I.%M.%S.000000000 %p",
        "%d%b%Y:%H:%M:%S",
        "%a, %d %b %Y %H:%M:%S",
        "%B %d, %Y at %I:%M:%S%p",
        "%a %b %d %H:%M:%S %Y",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M%S",
        " %Y-%m-%d %H:%M:%S ",
    ],
)
def test_usual_spellings_are_read_and_written_back(times, spelling):
    cells = [time.strftime(spelling) for time in TIMES]
    result = read(times(cells), output="csv")
    assert result.columns["time"] == TIMES
    assert result.written == {"time": cells, "v": [1] * 6}


def test_random_times_agree_with_the_standard_library(times):
    draw = random.Random(0)
    moments = [
        datetime(1970, 1, 1) + timedelta(seconds=draw.randrange(3 * 10**9)) for _ in range(500)
    ]
    zoned = [
        m.replace(tzinfo=timezone(timedelta(minutes=15 * draw.randint(-48, 56)))) for m in moments
    ]
    cells = [moment.strftime("%m/%d/%Y %I:%M:%S %p %z") for moment in zoned]
    assert read(times(cells)).columns["time"] == zoned


def test_offsets_in_any_spelling(times):
    endings = [
        "10:00:00Z",
        "10:00 UTC",
        "15:30:00+05:30",
        "05:00:00-0500",
        "12:00:00+02",
        "11:00 CET",
    ]
    endings += ["11:00:00 GMT+1", "10:00:00 +0000 UTC", "11:00+01:00[Europe/Paris]", "05:00 EST"]
    result = read(times([f"2024-03-01 {ending}" for ending in endings]))
    assert result.columns["time"] == [datetime(2024, 3, 1, 10, tzinfo=UTC)] * len(endings)


def test_one_offset_and_nanoseconds_are_kept(times):
    column = read(times(["2024-03-01T10:00:00.123456789+05:30"])).table["time"]
    assert column.type == pa.timestamp("ns", "+05:30")
    assert column[0].value == 1_709_267_400_123_456_789


def test_times_with_and_without_offsets_need_a_zone(times):
    path = times(["2024-03-01 10:00:00Z", "2024-03-01 11:00:00"])
    with pytest.raises(InputError, match=r"line 2.*line 3.*`time_zone`"):
        plan(path)
    assert (
        read(path, time_zone="Europe/Paris").columns["time"]
        == [datetime(2024, 3, 1, 10, tzinfo=UTC)] * 2
    )


@pytest.mark.parametrize(
    "cell", ["2024-02-30", "2024-03-01 25:00", "0001-01-01", "31/31/2024", "x"]
)
def test_impossible_times_are_rejected(times, cell):
    assert [line for line, *_ in read(times([*TIMES, cell])).rejected] == [8]


def test_the_last_row_decides_the_date_order_of_the_first(times, small_pieces):
    early = ["01/02/2024 10:00"] * 40
    assert read(times([*early, "13/02/2024 10:00"])).columns["time"][0].month == 2
    assert read(times([*early, "01/13/2024 10:00"])).columns["time"][0].month == 1


def test_an_open_date_order_is_refused(times):
    path = times(["01/02/2024", "02/02/2024"])
    with pytest.raises(InputError, match=r"'01/02/2024' \(.*line 2\).*`time_format` day-first"):
        plan(path)
    assert read(path, time_format="day-first").columns["time"][0] == datetime(2024, 2, 1)
    assert read(path, time_format="%m/%d/%Y").columns["time"][0] == datetime(2024, 1, 2)


def test_two_date_orders_are_refused(times):
    with pytest.raises(InputError, match="two orders"):
        plan(times(["13/02/2024", "02/14/2024"]))


def test_a_short_year_may_come_first(times):
    path = times(["24/03/01 10:00", "24/03/02 10:00"])
    with pytest.raises(InputError, match="may start with the year"):
        plan(path)
    assert read(path, time_format="year-first").columns["time"][1] == datetime(2024, 3, 2, 10)


def test_a_single_date_needs_no_order_and_stays_text(times):
    cells = ["01/06/2018 00:00:00", "01/06/2018 00:00:09"]
    assert read(times(cells)).written["time"] == cells


def test_dotted_dates_have_the_day_first(times):
    assert read(times(["01.02.2024", "02.02.2024"])).columns["time"][0] == datetime(2024, 2, 1)


def test_a_pattern_of_the_users(times):
    path = times(["day 061 of 2024, 10h05", "day 062 of 2024, 11h06"])
    with pytest.raises(InputError, match=r"Most rows.*`time_format`"):
        plan(path)
    assert read(path, time_format="day %j of %Y, %Hh%M").columns["time"][0] == datetime(
        2024, 3, 1, 10, 5
    )
    for wrong in ("%Q", "DD/MM/YYYY", "%m %m"):
        with pytest.raises(OptionError, match="`time_format`"):
            plan(path, time_format=wrong)


@pytest.mark.parametrize(
    ("unit", "factor"), [("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)]
)
def test_an_epoch_shows_its_unit(times, unit, factor):
    epochs = [1_709_287_200 * factor + row for row in range(3)]
    result = read(times([*epochs, "n/a"]))
    assert (result.plan.options.time_unit, result.columns["time"]) == (unit, epochs)


def test_a_unit_comes_from_the_option_or_the_name_before_the_size(times):
    assert plan(times([1_709_287_200]), time_unit="ms").options.time_unit == "ms"
    assert plan(times([0, 100], "Time (ms)")).options.time_unit == "ms"
    assert plan(times([0, 0.5])).options.time_unit == "s"


@pytest.mark.parametrize("cells", [[5 * 10**10], [1_709_287_200, 1_709_287_200_000]])
def test_an_unclear_unit_is_refused(times, cells):
    with pytest.raises(InputError, match="`time_unit`"):
        plan(times(cells))


def test_spreadsheet_days_are_not_taken_for_seconds(times):
    path = times([45352.4166666667, 45352.5])
    with pytest.raises(InputError, match="`time_format` excel or `time_unit` s"):
        plan(path)
    assert read(path, time_format="excel").columns["time"] == [
        datetime(2024, 3, 1, h) for h in (10, 12)
    ]
    assert read(path, time_unit="s").columns["time"][1] == 45352.5


@pytest.mark.parametrize("time", [None, "Time", "date", "date,time"])
def test_date_and_time_in_two_columns(write, time):
    result = read(write("Date,Time,v\n13/03/2024,23:59:00,1\n14/03/2024,00:01:00,2\n"), time=time)
    assert result.columns["Time"] == [datetime(2024, 3, 13, 23, 59), datetime(2024, 3, 14, 0, 1)]
    assert result.written["Time"] == ["23:59:00", "00:01:00"]


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("Year,Month,Day,Hour,v\n2024,3,1,10,7", None),
        ("#YY MM DD hh mm v\n2024 03 01 10 00 7", "YY,MM,DD,hh,mm"),
        ("date,time,v\n2024-03-01 00:00:00,10:00,7", None),
    ],
)
def test_a_time_in_parts(write, text, time):
    result = read(write(text), time=time)
    assert result.columns[result.plan.options.time] == [datetime(2024, 3, 1, 10)]


@pytest.mark.parametrize("cells", [["9:59:59", "10:00:00.5"], ["99:59:59", "100:00:00.5"]])
def test_a_time_of_day_or_a_stopwatch_alone(times, cells):
    result = read(times(cells))
    first, second = result.columns["time"]
    assert second - first == timedelta(seconds=1.5)
    assert "no date" in result.notes


def night_of_change(zone, minutes):
    start = {
        "Europe/Berlin": datetime(2024, 10, 26, 22),
        "America/New_York": datetime(2024, 11, 3, 3),
    }
    moments = [
        start[zone].replace(tzinfo=UTC) + timedelta(minutes=m) for m in range(0, 360, minutes)
    ]
    return moments, [f"{moment.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M}" for moment in moments]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York"])
@pytest.mark.parametrize("minutes", [10, 30, 60])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_zone_tells_the_repeated_hours_apart(write, small_pieces, zone, minutes, direction):
    moments, cells = (part[::direction] for part in night_of_change(zone, minutes))
    path = write(delimited([["id", "time", "v"], *([key, c, "1"] for c in cells for key in "ab")]))
    result = read(path, key="id", time_zone=zone)
    assert [time.astimezone(UTC) for time in result.columns["time"][::2]] == moments
    assert result.columns["time"][::2] == result.columns["time"][1::2]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York"])
def test_a_repeated_hour_without_a_zone_is_refused(times, zone):
    path = times(night_of_change(zone, 10)[1])
    with pytest.raises(InputError, match=r"line 20, the time steps back an hour.*`time_zone`"):
        plan(path)
    assert len(read(path, time_zone="UTC").table) == 36


def test_utc_times_on_that_night_pass_in_any_order(times):
    cells = [f"{moment:%Y-%m-%d %H:%M}" for moment in night_of_change("Europe/Berlin", 10)[0]]
    for order in (cells, cells[::-1], random.Random(0).sample(cells, len(cells))):
        assert len(read(times(order)).table) == 36


def test_a_skipped_hour_is_rejected(times):
    result = read(times([*TIMES, "2024-03-31 02:30"]), time_zone="Europe/Berlin")
    assert "does not exist in Europe/Berlin" in result.rejected[0][1]


@pytest.mark.parametrize(
    "given",
    [
        {"time_zone": "Mars"},
        {"encoding": "hex"},
        {"separator": "ab"},
        {"decimal": "x"},
        {"columns": "a,a"},
    ],
)
def test_wrong_options_are_refused_by_name(given):
    with pytest.raises(OptionError, match=f"`{next(iter(given))}`"):
        ReadOptions.parse(**given)


def test_a_slice_of_text_keeps_every_digit_of_a_long_epoch():
    epochs = [1_600_000_000_000_000_001 + n for n in range(4)]
    cells = pa.array(map(str, epochs))[1:]
    assert TimeParser(TimeKind.NUMBER, "t").numbers(cells).values.to_pylist() == epochs[1:]
