import pyarrow as pa
import pytest
from apache_beam.testing import test_stream

import mtcsc
from mtcsc.transforms import CleanBatch, CleanStream
from tests.core.local_times import AUTUMN, NIGHTS, OPTIONS, SPRING, night
from tests.transforms.support import as_dicts, exactly, in_memory, pipeline, reasons, run

ONLINE = OPTIONS | {"method": "cluster", "window": "1h"}
each_transform = pytest.mark.parametrize("transform", [CleanBatch, CleanStream])


def local_table(zone, start):
    return pa.Table.from_pandas(night(zone, start)[1]).replace_schema_metadata()


@each_transform
@pytest.mark.parametrize(("zone", "start"), NIGHTS)
def test_a_batch_that_holds_the_night_is_cleaned_as_a_frame(transform, zone, start):
    table = local_table(zone, start)
    result = run([table[80:], table[:80]], transform(**ONLINE, time_zone=zone))
    assert exactly(result.cleaned) == exactly(in_memory(table, **ONLINE, time_zone=zone))


def test_a_pairs_key_tells_series_apart():
    table, options = local_table(*AUTUMN)[::2], ONLINE | {"key": None, "time_zone": AUTUMN[0]}
    result = run([(1, table), (2, table)], CleanBatch(**options))
    cleaned = [rows for key, rows in result.cleaned if key == 2]
    assert exactly(cleaned) == exactly(in_memory(table, **options))


@each_transform
@pytest.mark.parametrize("spell", [lambda time: time.to_pydatetime(), str])
def test_dicts_cross_the_hour_that_is_skipped(transform, spell):
    rows = [row | {"time": spell(row["time"])} for row in night(*SPRING)[1].to_dict("records")]
    never = rows[0] | {"time": "2024-03-10 02:30"}
    result = run([never, *rows[::-1]], transform(**ONLINE, time_zone=SPRING[0]))
    assert exactly(result.cleaned) == exactly(in_memory(rows, **ONLINE, time_zone=SPRING[0]))
    reason = "time: 'time' does not exist in America/New_York"
    assert result.rejected == [never | {"mtcsc_reason": reason}]


@pytest.mark.parametrize(
    "elements",
    [
        pa.Table.to_pylist,
        lambda table: [table[:48], table[48:]],
        lambda table: [table.sort_by("x").take([row * 37 % 96 for row in range(96)])],
    ],
    ids=["dicts", "split", "shuffled"],
)
def test_the_hour_that_repeats_is_rejected_where_no_order_tells_it_apart(elements):
    table, options = local_table(*AUTUMN), ONLINE | {"time_zone": AUTUMN[0]}
    result = run(elements(table), CleanBatch(**options))
    assert reasons(result.rejected) == {"time": 24}
    rejected = as_dicts(result.rejected)
    assert {(row["time"].hour, *row) for row in rejected} == {
        (2, "id", "time", "x", "mtcsc_reason")
    }
    others = [row for row in table.to_pylist() if row["time"].hour != 2]
    assert [row["x"] for row in sorted(as_dicts(result.cleaned), key=by_time)] == [
        row["x"] for row in in_memory(others, **options)
    ]


def by_time(row):
    return row["time"], row["id"]


def test_a_live_stream_refuses_it():
    with pytest.raises(mtcsc.OptionError, match="needs bounded input"):
        pipeline() | test_stream.TestStream() | CleanStream(**ONLINE, time_zone="UTC")
