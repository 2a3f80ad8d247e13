"""What the user knows: ranges, marks, stuck values, counters, angles, actions and causes."""

import itertools

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mtcsc
from mtcsc import OnlineCleaner, OptionError, Status
from mtcsc._options import Options
from tests.core.series import METHODS, ONLINE_METHODS, rows_with, wander

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
every_method = pytest.mark.parametrize("method", METHODS)

WINDOW = 20
FACTS = {
    "range": {"valid_range": {"0": (-50, 400)}},
    "guard": {"valid_range": {"2": (None, 50)}},
    "marks": {"na_values": [-99]},
    "stuck": {"stuck": {"1": 4}},
    "counter": {"kind": {"0": "counter"}},
    "angle": {"kind": {"1": "angle"}},
    "flag": {"action": "flag"},
    "blank": {"action": "blank"},
    "drop": {"action": "drop"},
    "apart": {"per_column": True},
}
PAIRS = list(itertools.combinations_with_replacement(FACTS, 2))


def merged(names):
    options = {}
    for name, value in itertools.chain(*(FACTS[each].items() for each in names)):
        options[name] = options.get(name, {}) | value if isinstance(value, dict) else value
    return options


def station(seed, rows=150):
    """Times, and three columns: a count, a heading and an accuracy; with runs of each fault."""
    random = np.random.default_rng(seed)
    times = np.cumsum(random.choice([1, 1, 1, 2], rows)) + 30 * (np.arange(rows) > 120)
    count = np.cumsum(random.uniform(0.1, 1, rows))
    heading = (350 + np.cumsum(random.uniform(-1, 2, rows))) % 360
    values = np.column_stack([count, heading, random.uniform(3, 20, rows)])
    for column, value in [(0, 900), (0, 0), (0, -99), (1, 180), (1, None), (2, 80), (0, np.nan)]:
        start = random.integers(rows)
        run = slice(start, start + random.choice([1, 1, 3, 8, 30]))
        values[run, column] = values[start, column] if value is None else value
    return times, values


def cleaned_frame(times, values, **options):
    frame = pd.DataFrame(values, columns=["0", "1", "2"]).assign(t=times)
    return mtcsc.clean(frame, time="t", values=["0", "1"], window=WINDOW, explain=True, **options)


def stuck_rows(times, column, longest):
    """The slow way: every repeat in a run of one value that lasts for longer."""
    found = np.zeros(len(times), bool)
    for _, run in itertools.groupby(range(len(times)), key=column.__getitem__):
        first, *repeats = run
        for row in repeats:  # Over a silence, a repeat cannot know that it will last.
            seen = max(times[later] for later in repeats if times[later] <= times[row] + WINDOW)
            found[row] = seen - times[first] > longest
    return found


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.sampled_from(PAIRS), st.sampled_from(ONLINE_METHODS), st.data())
def test_any_chunking_and_order_gives_the_bits_of_a_batch(seed, names, method, data):
    times, values = station(seed)
    options = merged(names) | {"method": method, "max_speed": data.draw(st.sampled_from([None, 3]))}
    random = np.random.default_rng(seed)
    shuffled = random.permutation(len(times))
    whole = cleaned_frame(times[shuffled], values[shuffled], **options).sort_values("t")

    cleaner = OnlineCleaner(
        values=[0, 1], window=WINDOW, allowed_lateness=5, explain=True, **options
    )
    arrivals, results = np.argsort(times + random.uniform(0, 4, len(times))), []
    for rows in np.array_split(arrivals, data.draw(st.sampled_from([2, 11, 150]))):
        results.append(cleaner.push(times[rows], values[rows]))
        cleaner = OnlineCleaner.from_bytes(cleaner.to_bytes()) if len(rows) > 1 else cleaner
    results.append(cleaner.flush())
    streamed = {name: np.concatenate([vars(r)[name] for r in results]) for name in vars(results[0])}
    assert streamed["times"].tolist() == times.tolist()
    np.testing.assert_array_equal(streamed["values"], whole[["0", "1", "2"]])
    np.testing.assert_array_equal(streamed["max_speed"], whole["mtcsc_max_speed"])
    assert [Status(code).label for code in streamed["status"]] == whole["mtcsc_status"].tolist()
    assert [cause or "" for cause in streamed["cause"]] == whole["mtcsc_cause"].fillna("").tolist()


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.sampled_from(PAIRS), st.sampled_from(METHODS))
def test_rows_known_to_be_wrong_are_those_of_a_slow_check(seed, names, method):
    times, values = station(seed)
    options = merged(names) | {"method": method, "action": "flag", "per_column": True}
    cleaned = cleaned_frame(times, values, **options)
    for column in (0, 1):
        own, causes = values[:, column], cleaned[f"mtcsc_cause_{column}"].to_numpy()
        missing = np.isnan(own) | (own == -99) & ("marks" in names)
        outside = (values[:, 2] > 50) & ("guard" in names)
        outside |= ((own < -50) | (own > 400)) & ("range" in names and column == 0)
        assert (causes == "no_value").tolist() == missing.tolist()
        assert (causes == "range").tolist() == (outside & ~missing).tolist()
        if "stuck" in names and column == 1 and "guard" not in names:
            found, repeats = causes == "stuck", stuck_rows(times, own, 4)
            after_leap = np.append(repeats[1:], False) & (own == 180)  # Such a run's first row too.
            assert found[~after_leap].tolist() == repeats[~after_leap].tolist()
            assert found[repeats].all()
        np.testing.assert_array_equal(cleaned[str(column)], np.where(missing, np.nan, own))


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from(PAIRS), st.sampled_from(METHODS))
def test_every_action_finds_the_same_rows(seed, names, method):
    times, values = station(seed)
    repair, flag, blank, drop = (
        cleaned_frame(times, values, **merged(names) | {"method": method, "action": action})
        for action in ("repair", "flag", "blank", "drop")
    )
    wrong = flag["mtcsc_status"] == "flagged"
    assert (blank["mtcsc_status"] == "flagged").equals(wrong)
    assert (drop["mtcsc_status"] == "rejected").equals(wrong)
    assert set(repair["mtcsc_status"][wrong]) <= {"repaired", "missing"}
    assert blank[wrong][["0", "1"]].isna().any(axis=1).all()
    for other in (flag, blank, drop):
        pd.testing.assert_frame_equal(other[~wrong], repair[~wrong])
        assert other["mtcsc_cause"].equals(repair["mtcsc_cause"])


@every_method
@pytest.mark.parametrize("safeguards", [True, False])
def test_a_short_run_out_of_range_is_repaired_and_a_long_one_is_null(method, safeguards):
    truth = 70 + np.arange(300) / 10
    values = truth.copy()
    values[[*range(50, 58), *range(100, 200)]] = 0
    options = {"window": WINDOW, "max_speed": 1, "method": method, "safeguards": safeguards}
    table = pa.table({"t": range(300), "pulse": values})
    cleaned = mtcsc.clean(table, valid_range=(20, 250), **options)
    assert cleaned["pulse"][100:200].null_count == cleaned["pulse"].null_count == 100
    assert cleaned["pulse"][:100].to_numpy() == pytest.approx(truth[:100])
    assert cleaned["pulse_original"].to_pylist() == values.tolist()


@every_method
@pytest.mark.parametrize("limit", [None, 1])
def test_a_counter_with_resets_a_rollover_and_a_new_meter_is_unchanged(method, limit):
    rises = np.random.default_rng(0).gamma(2, 0.07, 960).clip(0, 0.9)
    daily = np.concatenate([np.cumsum(day) for day in np.split(rises, 10)])
    total = (99_950 + np.cumsum(rises)) % 100_000
    total[700:] += 5_432 - total[700]
    total[850:] -= 5_000
    for values in (daily, total):
        result = mtcsc.repair(range(960), values, kind="counter", method=method, max_speed=limit)
        assert result.values.tolist() == values.tolist()
        assert (result.status[1:][np.diff(values) < 0] == Status.JUMP).all()


@settings(max_examples=100)
@given(st.integers(0, 2**32), st.sampled_from(METHODS), st.sampled_from([None, 2]))
def test_a_counter_never_falls_but_at_a_jump(seed, method, limit):
    times, values = station(seed)
    values = values[:, 0] + np.random.default_rng(seed).choice(
        [0, 30, -3], 150, p=[0.9, 0.05, 0.05]
    )
    result = mtcsc.repair(times, values, kind="counter", method=method, max_speed=limit)
    known = np.isfinite(result.values)
    assert (result.status[known][1:][np.diff(result.values[known]) < 0] == Status.JUMP).all()


@every_method
@pytest.mark.parametrize("lowest", [0, -180])
@pytest.mark.parametrize("limit", [None, 5])
def test_an_angle_goes_the_short_way_round(method, lowest, limit):
    turn = (lowest + np.arange(1, 1000) - lowest) % 360 + lowest
    options = {"kind": "angle", "method": method, "max_speed": limit}
    assert set(mtcsc.repair(range(999), turn, **options).status) == {Status.KEPT}
    seam = int(np.argmin(turn))
    values = turn.astype(float)
    values[seam] += 170
    result = mtcsc.repair(range(999), values, **options)
    assert rows_with(result, Status.REPAIRED) == [seam]
    assert result.values[seam] == pytest.approx(lowest)


@every_method
def test_a_position_and_its_values_are_cleaned_side_by_side(method):
    degrees, height = (47, 9) + wander(300) / 1e5, 800 + wander(300, 1)[:, 0]
    degrees[100] += 0.1
    height[200] += 400
    frame = pd.DataFrame(
        {"t": range(300), "lat": degrees[:, 0], "lon": degrees[:, 1], "ele": height}
    )
    position = {"lat": "lat", "lon": "lon", "method": method}
    both = mtcsc.clean(frame, **position, values="ele", max_speed="position=20km/h,ele=15")
    alone = mtcsc.clean(frame, **position, max_speed="20km/h")
    assert both[["lat", "lon"]].equals(alone[["lat", "lon"]])
    assert both["ele"].equals(mtcsc.clean(frame, values="ele", max_speed=15, method=method)["ele"])
    for column, rows in {"": [100, 200], "_position": [100], "_ele": [200]}.items():
        assert np.flatnonzero(both[f"mtcsc_status{column}"] == "repaired").tolist() == rows
    arrays = mtcsc.repair(
        range(300),
        frame[["ele", "lon", "lat"]],
        lat=2,
        lon=1,
        method=method,
        max_speed=["20km/h", 15],
    )
    assert arrays.values.tolist() == both[["ele", "lon", "lat"]].to_numpy().tolist()


def test_marks_and_ends_match_in_a_float32_column():
    table = pa.table({"t": range(4), "x": pa.array([0.1, -3276.7, 0.1, 0.1], pa.float32())})
    cleaned = mtcsc.clean(table, na_values=-3276.7, valid_range=(0, 0.1), max_speed=1)
    assert cleaned["mtcsc_status"].to_pylist() == ["kept", "missing", "kept", "kept"]
    assert cleaned["x"].null_count == 1


@pytest.mark.parametrize(
    "options",
    [
        {"valid_range": "x=-40..60,0..,accuracy=..50", "values": "x,y"},
        {"valid_range": (None, 5), "na_values": "n/a,x=1,x=2", "stuck": "90s", "values": "x"},
        {"lat": "a", "lon": "b", "values": "x", "max_speed": "50km/h", "stuck": "position=1h"},
        {"values": "x,y", "kind": "x=counter", "max_speed": {"y": 2}, "action": "drop"},
    ],
)
def test_options_survive_being_written_out(options):
    parsed = Options.parse(**options)
    assert Options.parse(**parsed.as_kwargs()) == parsed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"valid_range": (60, -40)}, r"ends swapped.*Write -40\.\.60"),
        ({"valid_range": "1...5"}, "a low and a high end"),
        ({"valid_range": 5}, "a low and a high end"),
        ({"valid_range": ".."}, "no finite end"),
        ({"valid_range": {"acuracy": (0, 5)}}, "'acuracy'.*Did you mean 'accuracy'"),
        ({"valid_range": "name=0..5"}, "`valid_range` names the column 'name', which holds"),
        ({"valid_range": "t=0..5"}, "the time or a key"),
        ({"kind": "gauge"}, "one of level, counter, angle"),
        ({"kind": "accuracy=counter"}, "not cleaned. Add it to `values`"),
        ({"stuck": "1h", "window": "1min"}, "at least twice `stuck`"),
        ({"stuck": 0}, "longer than zero"),
        ({"na_values": {"x": "n/a"}}, "not a number"),
        ({"action": "delete"}, "one of repair, flag, blank, drop"),
        ({"values": None, "kind": "angle"}, "does not go with a position"),
        ({"lat": "lat", "lon": "lon", "kind": "lon=angle"}, "does not go with a position"),
        ({"values": None, "valid_range": (0, 5)}, "must name its column"),
    ],
)
def test_a_wrong_use_is_refused_with_the_remedy(options, message):
    columns = {name: [1.0, 2.0] for name in ("t", "x", "accuracy", "lat", "lon")}
    with pytest.raises((OptionError, mtcsc.InputError), match=message):
        mtcsc.clean(
            pa.table(columns | {"name": ["a", "a"]}), **{"time": "t", "values": "x"} | options
        )


@every_method
@pytest.mark.parametrize("limit", [None, 1])
def test_a_value_that_sticks_after_a_leap_is_wrong_from_its_first_row(method, limit):
    truth = 30 + np.sin(np.arange(600) / 50)
    values = np.where(abs(np.arange(600) - 300) < 20, 0, truth)
    result = mtcsc.repair(np.arange(600), values, stuck=10, method=method, max_speed=limit)
    assert rows_with(result, Status.REPAIRED) == list(range(281, 320))
    np.testing.assert_allclose(result.values, truth, atol=0.1)


@every_method
@pytest.mark.parametrize("code", [511, -9999])
def test_a_code_in_an_angle_is_not_taken_round_the_circle(method, code):
    values = np.arange(600) * 1.7 % 360
    values[[100, *range(300, 305)]] = code
    result = mtcsc.repair(np.arange(600), values, kind="angle", method=method)
    np.testing.assert_allclose(result.values, np.arange(600) * 1.7 % 360, atol=1e-9)


@every_method
def test_a_counter_that_resets_every_few_rows_is_unchanged(method):
    values = np.random.default_rng(0).gamma(2, 1, (500, 4)).cumsum(axis=1).ravel().round(2)
    result = mtcsc.repair(np.arange(2000), values, kind="counter", method=method)
    np.testing.assert_array_equal(result.values, values)


@every_method
@pytest.mark.parametrize("wrong", [{100: 9e6, 101: 0}, {100: 0, 101: 9e6}, {299: 9e6}], ids=str)
def test_a_wild_count_goes_beside_a_dropout_or_at_the_end(method, wrong):
    truth = 5000 + np.random.default_rng(0).uniform(0, 1, 300).cumsum()
    values = truth.copy()
    values[list(wrong)] = list(wrong.values())
    result = mtcsc.repair(np.arange(300), values, kind="counter", method=method, max_speed=2)
    assert rows_with(result, Status.REPAIRED) == list(wrong)
    np.testing.assert_allclose(result.values, truth, atol=1)
