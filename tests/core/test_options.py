import datetime
import json

import numpy as np
import pandas as pd
import pytest

from mtcsc._options import Options


@pytest.mark.parametrize(
    ("given", "per_second"),
    [
        (2.2, 2.2),
        (np.float32(2), 2),
        ("1e-3", 0.001),
        ("36km/h", 10),
        (" 36 KM / H ", 10),
        ("30kn", 30 * 1852 / 3600),
        ("60mph", 26.8224),
        ("2 m/s", 2),
        ("4/h", 4 / 3600),
        ("3/15min", 3 / 900),
    ],
)
def test_speeds(given, per_second):
    assert Options.parse(max_speed=given).max_speed == pytest.approx(per_second)


@pytest.mark.parametrize(
    "given",
    [
        90,
        90.0,
        "90",
        "90s",
        "1.5min",
        "1min 30s",
        "90000 ms",
        datetime.timedelta(seconds=90),
        pd.Timedelta("90s"),
        np.timedelta64(90, "s"),
    ],
)
def test_durations(given):
    assert Options.parse(window=given).window_ns == 90 * 10**9


@pytest.mark.parametrize(
    ("name", "values"),
    [
        (
            "max_speed",
            [0, -1, np.nan, np.inf, True, "fast", "5 furlongs/s", "5km", "1 5", "2,2", "0kn"],
        ),
        (
            "window",
            [0, -5, "-5", "soon", "5 parsecs", "1 30", np.nan, True, "1e30", np.timedelta64("NaT")],
        ),
        ("method", ["best"]),
        ("time_unit", ["h"]),
        ("safeguards", ["maybe"]),
        ("buckets", [1, 2.5, 10**6]),
        ("factor", [0, "x"]),
        ("scale", [[1], [1, 0], "z=1", "big"]),
        ("key", [[""], [1.5], "x"]),
        ("lat", ["y"]),
    ],
)
def test_a_bad_option_is_refused_by_name(name, values):
    for value in values:
        with pytest.raises(ValueError, match=f"`{name}`"):
            Options.parse(values="x,y", **{name: value})


def test_an_unknown_option_gets_a_suggestion():
    with pytest.raises(ValueError, match=r"no option 'maxspeed'. Did you mean `max_speed`"):
        Options.parse(maxspeed=1)


@pytest.mark.parametrize("extra", [{"per_column": True}, {"scale": "auto"}])
def test_a_position_is_cleaned_as_one(extra):
    with pytest.raises(ValueError, match="`lat` and `lon`"):
        Options.parse(lat="a", lon="b", **extra)


@pytest.mark.parametrize("limits", ["x=2, y=60/min", "2,1", [2, 1], {"y": 1, "x": "2/s"}])
def test_a_limit_for_each_column(limits):
    assert Options.parse(values="x,y", per_column="true", max_speed=limits).max_speed == (2, 1)


@pytest.mark.parametrize(
    "given",
    [
        {"lat": "a", "lon": "b", "key": ["with, comma"], "max_speed": "50km/h", "window": "1.5us"},
        {"values": "x,y", "per_column": True, "max_speed": {"y": 3}, "scale": "x=2", "grace": 10},
        {
            "values": "x",
            "per_column": True,
            "max_speed": "x=3",
            "scale": "auto",
            "safeguards": False,
        },
    ],
)
def test_options_pass_through_json(given):
    options = Options.parse("adaptive", **given)
    again = Options.parse(**json.loads(json.dumps(options.as_kwargs())))
    assert again.column_groups() == options.column_groups()
