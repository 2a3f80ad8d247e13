import datetime
import decimal
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtcsc
from mtcsc import Status
from mtcsc._engine.tables import clean_table
from mtcsc._options import Options
from tests.core.series import METHODS, troubled_series

OPTIONS = {"time": "t", "values": "x", "max_speed": 2}
SPIKE = {"t": [0, 1, 2, 3, 4], "x": [0, 1, 90, 3, 4]}
ADDED = ["x_original", "mtcsc_max_speed", "mtcsc_status"]


@pytest.mark.parametrize("kind", [pa.table, pa.record_batch, pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("rows", [0, 1, 5])
def test_gives_back_the_kind_it_was_given(kind, rows):
    frame = kind(SPIKE | {"note": ["001", None, "", "=1+1", "é"]})[:rows]
    cleaned = mtcsc.clean(frame, **OPTIONS)
    assert type(cleaned) is type(frame)
    columns = pa.table(cleaned).to_pydict()
    assert list(columns) == ["t", "x", "note", *ADDED]
    assert columns["x"] == [0.0, 1.0, 2.0, 3.0, 4.0][:rows]
    assert columns["x_original"] == SPIKE["x"][:rows]
    assert columns["note"] == ["001", None, "", "=1+1", "é"][:rows]


@given(
    st.lists(troubled_series(60, width=2, untidy=True), min_size=1, max_size=5),
    st.sampled_from(METHODS),
    st.sampled_from([{"max_speed": 1.5}, {}, {"scale": "auto"}, {"per_column": True}]),
    st.integers(0, 99),
)
def test_each_series_is_cleaned_as_if_alone(many, method, options, seed):
    ids = np.concatenate([np.full(len(times), index) for index, (times, _) in enumerate(many)])
    times, values = (np.concatenate(arrays) for arrays in zip(*many, strict=True))
    columns = {
        "a": ids // 2,
        "b": (ids % 2).astype(str),
        "t": times,
        "x": values[:, 0],
        "y": values[:, 1],
    }
    order = np.random.default_rng(seed).permutation(len(ids))
    table = pa.table(columns | {"row": np.arange(len(ids))}).take(order)
    named = {"key": ["a", "b"], "time": "t", "values": ["x", "y"], "method": method, **options}
    cleaned = mtcsc.clean(table, **named)
    assert cleaned["row"].to_pylist() == order.tolist()
    in_order = clean_table(table, Options.parse(**named))
    assert in_order.select(["a", "b", "t"]) == pa.table(columns).select(["a", "b", "t"])
    alone = [mtcsc.repair(*series, method=method, **options) for series in many]
    status = [Status(code).label for result in alone for code in result.status]
    for result in (cleaned.sort_by("row"), in_order.sort_by("row")):
        assert result["mtcsc_status"].to_pylist() == status
        np.testing.assert_array_equal(
            result["y"], np.concatenate([each.values[:, 1] for each in alone])
        )
        limits = np.concatenate([each.max_speed for each in alone])
        np.testing.assert_array_equal(result["mtcsc_max_speed"].to_numpy(), limits)


def test_more_series_than_one_radix_digit_holds():
    ids = np.tile(np.random.default_rng(0).permutation(70_000), 3)
    table = pa.table({"id": ids, "t": np.repeat([0, 2, 1], 70_000), "x": ids * 100.0})
    assert set(mtcsc.clean(table, key="id", **OPTIONS)["mtcsc_status"].unique().to_pylist()) == {
        "kept"
    }


@pytest.mark.parametrize(
    "keys",
    [
        pa.array(["001", "1"]),
        pa.array(["a", "b"], pa.string_view()),
        pa.array(["a", "b"]).dictionary_encode(),
        pa.array([b"\xff", b""]),
        pa.array([2**63, 2**63 + 1], pa.uint64()),
        pa.array([0.5, 1.5]),
        pa.array([True, False]),
        pa.array([datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)]),
        pa.array([decimal.Decimal("1.5"), decimal.Decimal("2.5")]),
        pa.array([[1], [1, 2]]),
        pa.array([{"a": 1}, {"a": 2}]),
        pa.array([uuid.UUID(int=1).bytes, uuid.UUID(int=2).bytes], pa.uuid()),
    ],
    ids=lambda keys: str(keys.type),
)
def test_keys_of_any_type(keys):
    column = pa.chunked_array([keys, keys, keys[:1], pa.nulls(1, keys.type)])
    table = pa.table({"id": column, "t": [0, 0, 1, 1, 1, 2], "x": [0, 50, 1, 51, 1, 2]})
    cleaned = mtcsc.clean(table, key="id", **OPTIONS)
    assert cleaned["mtcsc_status"].to_pylist() == ["kept"] * 4 + ["duplicate", "rejected"]
    assert cleaned["id"].equals(column)


@pytest.mark.parametrize("kind", [pa.int8(), pa.uint64(), pa.float32(), pa.decimal128(22, 2)])
def test_cleaned_columns_are_float64_and_originals_keep_their_type(kind):
    original = pa.array([0, 1, 90, 2, None]).cast(kind)
    cleaned = mtcsc.clean(pa.table({"t": SPIKE["t"], "x": original}), **OPTIONS)
    assert cleaned["x"].combine_chunks() == pa.array([0, 1, 1.5, 2, None], pa.float64())
    assert cleaned["x_original"].combine_chunks() == original


def test_text_times_are_read_row_by_row():
    times = ["1970-01-01", " 1 ", "1970-01-01T01:00:02+01", "1970-01-01 00:00:03.0", "4.0"]
    unusable = ["1970-02-30", "9999-01-01", "1/2/1970", "", None, "9" * 30]
    table = pa.table({"t": times + unusable, "x": SPIKE["x"] + [0] * 6})
    status = mtcsc.clean(table, **OPTIONS)["mtcsc_status"].to_pylist()
    assert status == ["kept", "kept", "repaired", "kept", "kept"] + ["rejected"] * 6


def test_a_pandas_frame_keeps_its_index_types_and_objects():
    index = pd.date_range(
        "2024-01-01 00:00:00.000000001", periods=5, freq="s", tz="Asia/Tokyo", name="t"
    )
    columns = {"x": pd.array([0, 1, 90, 3, None], "Int16"), 7: [{}, 1, "a", None, len]}
    frame = pd.DataFrame(columns | {"id": pd.Categorical(["a"] * 5)}, index)
    before = frame.copy()
    cleaned = mtcsc.clean(frame, key="id", **OPTIONS)
    assert cleaned["x"].tolist()[:4] == [0, 1, 2, 3]
    restored = cleaned.assign(x=cleaned["x_original"]).drop(columns=ADDED)
    pd.testing.assert_frame_equal(restored, before)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("kind", [pa.table, pd.DataFrame, pl.DataFrame])
def test_which_twin_is_the_duplicate_depends_on_content_alone(kind):
    for notes in (["a", "b"], ["b", "a"]):
        cleaned = pa.table(mtcsc.clean(kind({"t": [0, 0], "x": [1, 1], "note": notes}), **OPTIONS))
        assert cleaned["mtcsc_status"][notes.index("b")].as_py() == "duplicate"


@pytest.mark.parametrize("kind", [pa.table, pd.DataFrame, pl.DataFrame])
def test_cleaning_our_own_output_replaces_the_added_columns(kind):
    once = mtcsc.clean(kind(SPIKE), **OPTIONS, per_column=True)
    twice = pa.table(mtcsc.clean(once, **OPTIONS)).to_pydict()
    assert list(twice) == ["t", "x", *ADDED]
    assert twice["x"] == twice["x_original"] == [0, 1, 2, 3, 4]


def test_per_column_reports_on_each_column():
    table = pa.table(SPIKE | {"y": [5, None, 5, 5, 5]})
    cleaned = mtcsc.clean(table, time="t", values="x,y", per_column=True, max_speed="x=2,y=60/min")
    assert cleaned["mtcsc_status"].to_pylist() == ["kept", "kept", "repaired", "kept", "kept"]
    assert cleaned["mtcsc_status_y"].to_pylist() == ["kept", "missing", "kept", "kept", "kept"]
    assert [cleaned[f"mtcsc_max_speed{name}"][0].as_py() for name in ("", "_x", "_y")] == [2, 2, 1]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"values": "X"}, "`values` names the column 'X'.*are: t, x. Did you mean 'x'"),
        ({}, {"key": "id"}, "`key` names the column 'id'"),
        ({"ts": SPIKE["t"], "u": SPIKE["t"]}, {"time": None, "values": None}, "Name the columns"),
        ({"x": list("abcde")}, {}, "'x', which holds .*string, not numbers.*Numeric columns: t"),
        ({"t": [True] * 5}, {}, "'t', which holds bool"),
        ({"t": ["soon"] * 5}, {}, "No time in column 't' can be used; one is 'soon'"),
        ({"t": [1_700_000_000_000] * 5}, {}, "set `time_unit`"),
        ({"x": [2**60 + 1] * 5}, {}, "beyond 2"),
        ({"x_original": [0] * 5}, {}, "'x_original', and cleaning adds one"),
    ],
)
@pytest.mark.parametrize("kind", [pa.table, pd.DataFrame, pl.DataFrame])
def test_bad_columns_are_refused(kind, columns, options, message):
    with pytest.raises(ValueError, match=message):
        mtcsc.clean(kind(SPIKE | columns), **OPTIONS | options)


@pytest.mark.parametrize("frame", [SPIKE, np.zeros((5, 2))])
def test_other_containers_are_refused(frame):
    with pytest.raises(ValueError, match="takes an Arrow table"):
        mtcsc.clean(frame, **OPTIONS)
