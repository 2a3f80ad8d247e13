import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtcsc.pipelines._report import _axes
from mtcsc.pipelines._report._axes import Axis
from mtcsc.pipelines._report._canvas import Canvas

UNIT = Axis(0, 1)


def outline(canvas):
    return canvas.svg.find("g/path").get("d")


def corners(canvas):
    return np.array(re.findall(r"-?\d+", outline(canvas)), int).reshape(-1, 2).cumsum(axis=0)


def test_a_line_of_a_million_rows_is_short_and_keeps_its_one_spike():
    y = np.random.default_rng(0).uniform(0.1, 0.2, 1_000_000)
    y[654_321] = 1
    canvas = Canvas(UNIT, UNIT, 150, "")
    canvas.line("", np.linspace(0, 1, len(y)), y)
    points = corners(canvas)
    (spike,) = points[points[:, 1] == 0]
    assert spike[0] / points[-1, 0] == pytest.approx(0.654, abs=0.003)
    assert len(outline(canvas)) < 15_000


def test_crowded_dots_merge_and_a_lone_one_stays():
    x, y = np.random.default_rng(0).uniform(0.5, 1, (2, 200_000))
    x[777], y[777] = 0, 1
    canvas = Canvas(UNIT, UNIT, 290, "")
    canvas.dots("", x, y)
    assert "M0 0h0" in outline(canvas)
    assert 200 < outline(canvas).count("M") <= 600


def test_a_long_track_is_thinned_and_keeps_its_ends():
    x, y = np.random.default_rng(0).uniform(0.1, 0.9, (2, 500_000))
    x[[0, -1]], y[[0, -1]] = [0, 0.5], [1, 1]
    canvas = Canvas(UNIT, UNIT, 290, "")
    canvas.track("", x, y)
    points = corners(canvas)
    assert len(points) <= 4000
    assert points[0].tolist() == [0, 0]
    assert points[-1, 1] == 0


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2))
def test_any_range_has_a_few_ticks_with_different_labels(ends):
    axis = _axes.linear_axis(*sorted(ends))
    assert axis.low < axis.high
    assert 1 <= len(axis.ticks) <= 6
    assert len(set(axis.ticks.values())) == len(axis.ticks)


@given(st.integers(-(2**62), 2**62), st.integers(0, 61), st.floats(1, 1.99))
def test_any_span_of_time_has_a_few_ticks_within_it(start, power, factor):
    axis = _axes.date_axis(start, start + int(factor * 2**power))
    assert 1 <= len(axis.ticks) <= 6
    assert all(axis.low - 1e-6 <= at <= axis.high + 1e-6 for at in axis.ticks)


@pytest.mark.parametrize(
    ("start", "end", "labels"),
    [
        (
            "2024-05-01T06:00:01",
            "2024-05-01T06:00:21",
            ["06:00:05", "06:00:10", "06:00:15", "06:00:20"],
        ),
        ("2024-05-01T22:30", "2024-05-02T01:30", ["23:00", "2024-05-02", "01:00"]),
        ("2023-11-15", "2024-02-10", ["2023-12", "2024-01", "2024-02"]),
        ("1965-06-01", "1985-06-01", ["1970", "1975", "1980", "1985"]),
    ],
)
def test_ticks_fall_on_round_times(start, end, labels):
    ends = np.array([start, end], "datetime64[ns]").astype(int).tolist()
    assert list(_axes.date_axis(*ends).ticks.values()) == labels


@pytest.mark.parametrize(
    ("part", "whole", "text"),
    [
        (0, 0, "0%"),
        (1, 10**7, "<0.01%"),
        (10**7 - 1, 10**7, ">99.99%"),
        (1, 8, "12.5%"),
        (5, 5, "100%"),
    ],
)
def test_a_share_is_never_rounded_to_none_or_all(part, whole, text):
    assert _axes.share(part, whole) == text
