"""One set of checks over both transforms: every kind of element goes in and comes back."""

import dataclasses
import datetime as dt
import decimal
import functools
import json
import random
import uuid
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import apache_beam as beam
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from apache_beam.dataframe.convert import to_dataframe, to_pcollection
from apache_beam.transforms.display import DisplayData
from apache_beam.typehints.row_type import RowTypeConstraint
from apache_beam.typehints.schemas import named_fields_from_element_type
from apache_beam.utils.timestamp import Timestamp

from mtcsc.transforms import CleanBatch, CleanStream
from tests.transforms.support import (
    COLUMNS,
    OPTIONS,
    as_dicts,
    batches,
    collect,
    exactly,
    finish,
    fleet,
    in_memory,
    pipeline,
    reasons,
    run,
)

ROWS = fleet()


class Fix(NamedTuple):
    id: str
    ts: int
    x: float
    y: float
    note: str


@dataclasses.dataclass
class FixRecord:
    id: str
    ts: int
    x: float
    y: float
    note: str


GeneratedFix = RowTypeConstraint.from_fields(list(Fix.__annotations__.items())).user_type

KINDS = {
    "dicts": (lambda rows: rows, dict),
    "named tuples": (lambda rows: [Fix(**row) for row in rows], tuple),
    "generated named tuples": (lambda rows: [GeneratedFix(**row) for row in rows], tuple),
    "dataclasses": (lambda rows: [FixRecord(**row) for row in rows], tuple),
    "rows": (lambda rows: [beam.Row(**row) for row in rows], tuple),
    "tables": (lambda rows: batches(rows, 25), pa.Table),
    "record batches": (lambda rows: batches(rows, 25, pa.RecordBatch), pa.RecordBatch),
}


@pytest.fixture(
    params=[CleanBatch, CleanStream, functools.partial(CleanStream, shards=2)],
    ids=["batch", "stream", "shards"],
)
def clean(request):
    return lambda **changes: request.param(**{**OPTIONS, **changes})


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_comes_back_as_cleaned_in_memory_under_runtime_checks(clean, kind):
    convert, output_kind = KINDS[kind]
    rows = random.Random(1).sample(ROWS, len(ROWS))
    timeless = {**ROWS[0], "ts": 2**62}
    result = run(convert([*rows, timeless]), clean(), runtime_type_check=True)
    expected = in_memory(ROWS, **OPTIONS)
    assert exactly(result.cleaned) == exactly(expected)
    assert list(as_dicts(result.cleaned)[0]) == list(expected[0])
    assert all(isinstance(element, output_kind) for element in result.cleaned + result.rejected)
    [rejected] = as_dicts(result.rejected)
    assert rejected.pop("mtcsc_reason").startswith("time: 'ts'")
    assert rejected == timeless
    statuses = Counter(row["mtcsc_status"] for row in expected)
    assert statuses["repaired"] > 10
    assert +result.counters == statuses + Counter(rejected_time=1)


@pytest.mark.parametrize(
    "changes",
    [
        {"method": "local"},
        {"method": "adaptive", "interval": 10},
        {"method": "trend", "max_speed": None},
        {"max_speed": None},
        {"safeguards": False},
        {"per_column": True, "max_speed": {"x": 1.0, "y": 2.0}},
        {"scale": "auto"},
        {"values": None, "lat": "x", "lon": "y", "max_speed": "900000km/h"},
        {"key": None},
        {"key": ["id", "note"]},
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", ["named tuples", "tables"])
def test_options_mean_what_they_do_in_memory(clean, kind, changes):
    rows = [{**row, "note": str(row["ts"] // 30)} for row in ROWS]
    result = run(KINDS[kind][0](rows[::-1]), clean(**changes))
    assert exactly(result.cleaned) == exactly(in_memory(rows, **{**OPTIONS, **changes}))


@pytest.mark.parametrize("kind", ["dicts", "tables"])
def test_the_same_row_stands_for_a_time_whatever_the_order(clean, kind):
    copies = [{**row, "note": note} for row in ROWS[30:36] for note in ("~", "!!!!!!!!!!")]
    same_times = [{**row, "x": row["x"] - 0.1} for row in ROWS[33:40]]
    rows = ROWS + copies + same_times + ROWS[:5]
    for ordered in rows, rows[::-1]:
        result = run(KINDS[kind][0](ordered), clean())
        assert exactly(result.cleaned) == exactly(in_memory(rows, **OPTIONS))


@pytest.mark.parametrize("kind", ["dicts", "named tuples", "tables", "record batches"])
def test_keyed_input_comes_back_keyed(clean, kind):
    pairs = [
        ((name, 7), element)
        for name in ("v0", "v1", "v2")
        for element in KINDS[kind][0]([row for row in ROWS if row["id"] == name])
    ]
    result = run(pairs, clean(key=None), runtime_type_check=True)
    assert exactly(element for _, element in result.cleaned) == exactly(in_memory(ROWS, **OPTIONS))
    assert all(key == (row["id"], 7) for key, rows in result.cleaned for row in as_dicts([rows]))


def test_rows_of_unknown_type_come_back_as_beam_rows(clean):
    result = run([Fix(**row) for row in ROWS], clean(), element_type=Any)
    assert {type(row) for row in result.cleaned} == {beam.Row}
    assert exactly(result.cleaned) == exactly(in_memory(ROWS, **OPTIONS))


def test_other_fields_of_a_dict_come_out_untouched(clean):
    extras = [
        {"a": 1},
        {"a": "001", "b": {"c": [1, None, {"d": 2.0}]}},
        {"a": 2**80, "b": b"\xff", 3: (True, -0.0)},
        {"a": dt.datetime(2024, 3, 1, tzinfo=dt.timezone.utc), "b": decimal.Decimal("1.50")},
        {"a": uuid.UUID(int=5), "b": Fix("a", 1, 2.0, 3.0, "b"), "c": np.float32(1.5)},
        {},
    ]
    rows = [{"id": 1, "ts": t, "x": 0.0, "y": 0.0, **extra} for t, extra in enumerate(extras)]
    cleaned = sorted(run(rows, clean()).cleaned, key=lambda row: row["ts"])
    for before, after in zip(rows, cleaned, strict=True):
        assert repr({name: after[name] for name in list(after)[:-4]}) == repr(before)
    assert "mtcsc_status" not in rows[0]


def test_one_series_may_spell_its_key_time_and_values_in_many_ways(clean):
    start = dt.datetime(2024, 3, 1, tzinfo=dt.timezone.utc)
    plain = [{**row, "id": 7} for row in fleet(series=1, start=int(start.timestamp()))]
    spell_time = [
        float,
        Timestamp,
        lambda t: dt.datetime.fromtimestamp(t, dt.timezone.utc),
        lambda t: dt.datetime.fromtimestamp(t, dt.timezone(dt.timedelta(hours=2))).isoformat(),
        lambda t: pd.Timestamp(t, unit="s").strftime("%Y-%m-%dT%H:%M:%SZ"),
        lambda t: pd.Timestamp(t, unit="s", tz="Asia/Tokyo"),
        lambda t: np.datetime64(t, "s"),
        np.int64,
    ]
    rows = [
        {
            **row,
            "id": [7, 7.0, np.int32(7)][i % 3],
            "ts": spell_time[i % len(spell_time)](row["ts"]),
            "x": [float, repr, decimal.Decimal, np.float64][i % 4](row["x"]),
        }
        for i, row in enumerate(plain)
    ]
    result = run(rows, clean(), element_type=dict)

    def outcomes(cleaned):
        return {row["note"]: (row["x"], row["y"], row["mtcsc_status"]) for row in cleaned}

    assert outcomes(result.cleaned) == outcomes(in_memory(plain, **OPTIONS))
    originals = {row["note"]: repr(row["x_original"]) for row in result.cleaned}
    assert originals == {row["note"]: repr(row["x"]) for row in rows}


def test_a_bad_dict_is_rejected_with_its_reason_and_harms_no_other(clean):
    good = {"id": "w", "ts": 1, "x": 0.0, "y": 0.0}
    bad = {
        "time": [{"ts": t} for t in (None, "noon", True, [1], {}, 1e300, 2**70, float("nan"))],
        "key": [{"id": None}, {"id": float("nan")}, {"id": {1}}],
        "value": [{"x": v} for v in ("far", True, [1.0], {"a": 1}, 10**400, "1_0")],
    }
    rows = [{**good, **change, "want": code} for code in bad for change in bad[code]]
    rows += [{"want": "time"}, {"ts": 1, "want": "key"}, {"id": "w", "ts": 1, "want": "value"}]
    result = run([*ROWS, *rows], clean(), element_type=dict)
    assert exactly(result.cleaned) == exactly(in_memory(ROWS, **OPTIONS))
    explained = [row.pop("mtcsc_reason") for row in result.rejected]
    assert [text.split(":")[0] for text in explained] == [row["want"] for row in result.rejected]
    assert exactly(result.rejected) == exactly(rows)
    assert "value: there is no field 'x' among 'id', 'ts', 'want'" in explained
    assert result.counters["rejected_value"] == 7


def test_an_empty_value_is_missing_and_not_invented(clean):
    changes = [{"x": None}, {"x": ""}, {"x": float("inf")}, {}]
    rows = [{"id": 1, "ts": t, "y": 1.0, **change} for t, change in enumerate(changes)]
    cleaned = run(rows, clean()).cleaned
    assert [row["mtcsc_status"] for row in cleaned] == ["missing"] * 4
    assert [row["x"] for row in cleaned] == [None, None, float("inf"), None]


def test_an_element_that_is_no_row_is_rejected(clean):
    result = run([ROWS[0], "text", None, [1, 2]], clean(), element_type=Any)
    assert [row["mtcsc_element"] for row in result.rejected] == ["text", None, [1, 2]]
    assert reasons(result.rejected) == {"element": 3}
    assert len(result.cleaned) == 1


def test_odd_but_valid_json_never_stops_the_job(clean):
    deep = "[" * 600 + "]" * 600
    changes = [f'"id": {deep}', f'"ts": {deep}', f'"x": {deep}']
    changes += ['"x_original": 1', '"ts": "2024-02-30T00:00:00"', f'"ts": "{"9" * 30}"']
    lines = ['{"id": "w", "ts": 1, "x": 0.0, "y": 0.0, ' + change + "}" for change in changes]
    p = pipeline()
    rows = p | beam.Create(lines) | beam.Map(json.loads)
    rejected = collect((rows | clean()).rejected | beam.Map(lambda row: row["mtcsc_reason"]))
    finish(p)
    codes = sorted(reason.split(":")[0] for reason, _ in rejected)
    assert codes == ["key", "schema", "time", "time", "time", "value"]


class Place(NamedTuple):
    name: str


class Reading(NamedTuple):
    at: Timestamp
    level: int | None
    place: Place
    tags: Sequence[str]


def test_a_schema_with_nulls_timestamps_and_nested_rows_survives_a_shuffle(clean):
    levels = [1, 1, None, 90, 1, 1, 1, 1]
    rows = [Reading(Timestamp(t), v, Place("dam"), ["a"]) for t, v in enumerate(levels)]
    p = pipeline(performance_runtime_type_check=True)
    transform = clean(key="place", time="at", values="level")
    result = p | beam.Create(rows).with_output_types(Reading) | transform
    shuffled = collect(result.cleaned | beam.Reshuffle())
    finish(p)
    cleaned = sorted(row for row, _ in shuffled)
    assert [row.level for row in cleaned] == [1, 1, None, 1, 1, 1, 1, 1]
    assert [row.level_original for row in cleaned] == levels
    assert [(r.at, r.place, list(r.tags)) for r in cleaned] == [(r.at, *r[2:]) for r in rows]


def test_views_and_repeated_column_names_pass_through(clean):
    table = pa.Table.from_pylist(ROWS)
    table = table.set_column(0, "id", table["id"].cast(pa.string_view()))
    table = table.append_column("note", table["x"])
    cleaned = pa.concat_tables(run([table[:99], table[99:]], clean()).cleaned)
    assert cleaned["id"].type == pa.large_string()
    assert cleaned.column(5) == cleaned["x_original"]
    assert cleaned.num_rows == len(ROWS)


def test_batches_may_hold_one_key_in_different_types(clean):
    table = pa.Table.from_pylist([{**row, "id": int(row["id"][1])} for row in ROWS])
    narrow = table.schema.set(0, pa.field("id", pa.int8()))
    parts = [table[:90].cast(narrow), table[90:]]
    assert exactly(run(parts, clean()).cleaned) == exactly(in_memory(table, **OPTIONS))


def test_arrow_columns_keep_their_types_and_metadata(clean):
    table = pa.Table.from_pylist(ROWS).replace_schema_metadata({"owner": "fleet"})
    table = table.set_column(0, "id", table["id"].dictionary_encode())
    table = table.set_column(1, "ts", table["ts"].cast(pa.timestamp("s", "Europe/Oslo")))
    table = table.append_column("tags", pa.array([[{"n": n}] for n in range(len(ROWS))]))
    result = run([table[:100], table[100:]], clean())
    assert exactly(result.cleaned) == exactly(in_memory(table, **OPTIONS))
    for piece in result.cleaned:
        assert piece.schema.types[:6] == table.schema.types
        assert piece.schema.metadata == {b"owner": b"fleet"}


def test_empty_input_and_a_single_row(clean):
    assert run([], clean()).cleaned == []
    assert run([pa.Table.from_pylist(ROWS)[:0]], clean()).cleaned == []
    assert exactly(run(ROWS[:1], clean()).cleaned) == exactly(in_memory(ROWS[:1], **OPTIONS))


@pytest.mark.parametrize("kind", ["dicts", "named tuples", "tables"])
def test_more_than_once_in_one_pipeline(clean, kind):
    p = pipeline()
    rows = p | beam.Create(KINDS[kind][0](ROWS))
    once = rows | "Coarse" >> clean(max_speed=9)
    twice = collect((once.cleaned | "Fine" >> clean()).cleaned)
    beside = collect((rows | "Beside" >> clean()).cleaned)
    finish(p)
    assert exactly(row for row, _ in beside) == exactly(in_memory(ROWS, **OPTIONS))
    expected = in_memory(in_memory(ROWS, **{**OPTIONS, "max_speed": 9}), **OPTIONS)
    assert exactly(row for row, _ in twice) == exactly(expected)


def test_a_series_runs_on_across_the_windows_of_its_input(clean):
    p = pipeline()
    stamped = p | beam.Create(ROWS) | beam.Map(lambda r: beam.window.TimestampedValue(r, r["ts"]))
    result = stamped | beam.WindowInto(beam.window.Sessions(0.5)) | clean()
    cleaned = collect(result.cleaned)
    finish(p)
    assert result.cleaned.windowing.is_default()
    assert exactly(row for row, _ in cleaned) == exactly(in_memory(ROWS, **OPTIONS))


def test_outputs_have_schemas_that_beam_s_own_transforms_take(clean, tmp_path):
    p = pipeline()
    result = p | beam.Create([Fix(**row) for row in ROWS] + [Fix("v", 2**62, 0, 0, "")]) | clean()
    counts = collect(
        result.cleaned
        | beam.Reshuffle()
        | beam.Select("mtcsc_status", "x")
        | beam.GroupBy("mtcsc_status").aggregate_field("x", beam.combiners.CountCombineFn(), "n")
    )
    tops = collect(to_pcollection(to_dataframe(result.cleaned).groupby("id").x.max()))
    result.rejected | beam.io.WriteToCsv(str(tmp_path / "rejected"))
    finish(p)
    expected = pd.DataFrame(in_memory(ROWS, **OPTIONS))
    assert {row.mtcsc_status: row.n for row, _ in counts} == Counter(expected.mtcsc_status)
    assert sorted(top for top, _ in tops) == sorted(expected.groupby("id").x.max())
    [written] = tmp_path.glob("rejected*")
    assert written.read_text().startswith("id,ts,x,y,note,mtcsc_reason\nv,")
    fields = dict(named_fields_from_element_type(result.cleaned.element_type))
    assert list(fields) == list(expected.columns)
    assert fields["mtcsc_status"] is str


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [({"values": ["x", "z"]}, r"'z'.*\bnote\b"), ({"values": ["note"]}, "'note'")],
)
def test_a_wrong_column_is_refused_as_early_as_it_can_be(clean, changes, complaint):
    with pytest.raises(ValueError, match=complaint):
        pipeline() | beam.Create([Fix(**ROWS[0])]) | clean(**changes)
    with pytest.raises(Exception, match=complaint):
        run(batches(ROWS, 50), clean(**changes))


def test_unparsed_lines_are_refused_before_the_job(clean):
    with pytest.raises(ValueError, match="Parse them into dicts"):
        pipeline() | beam.Create(["a,b"]) | clean()


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: CleanBatch(**COLUMNS, max_speed=-1), "max_speed"),
        (lambda: CleanBatch(**COLUMNS, max_sped=1), "Did you mean `max_speed`"),
        (lambda: CleanBatch(values="x"), "`time` is needed"),
        (lambda: CleanStream(**COLUMNS), "needs `window`"),
        (lambda: CleanStream(**COLUMNS, window=5, method="global"), "whole series"),
    ],
)
def test_wrong_options_are_refused_at_construction(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()


def test_an_ordinary_run_logs_no_warning(clean, caplog):
    assert len(run(ROWS, clean()).cleaned) == len(ROWS)
    assert caplog.messages == []


def test_display_data_shows_the_options(clean):
    shown = {item.key: item.value for item in DisplayData.create_from(clean()).items}
    assert shown.items() >= {"values": "x, y", "max_speed": 2.2, "window": "10s"}.items()
