"""Where cleaning holds back, it says which option would settle it."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mtcsc

TICKS = np.arange(960)
NOISE = np.random.default_rng(0).normal(size=len(TICKS))
PULSE = np.where(TICKS % 300 < 250, (75 + 8 * np.sin(TICKS / 50) + NOISE).round(), 0)


def advice(values, times=900 * TICKS, **options):
    """The warnings of `clean`, which `summary` and `report` must give too."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cleaned = mtcsc.clean(pd.DataFrame({"t": times, "x": values}), time="t", **options)
    found = [str(warning.message) for warning in caught]
    assert set(found) <= set(mtcsc.summary(cleaned, time="t", **options).warnings)
    page = mtcsc.report(cleaned, time="t", **options)._repr_html_()
    assert all(text.split()[-1] in page for text in found)
    return found


@pytest.mark.parametrize(
    ("values", "remedy", "settled"),
    [
        (PULSE, "`na_values` to x=0", {"na_values": 0}),
        (TICKS % 96 * 0.15, "`kind` to x=counter", {"kind": "counter"}),
        (20 * NOISE % 360, "`kind` to x=angle", {"kind": "angle"}),
    ],
)
def test_the_option_that_is_named_ends_the_advice(values, remedy, settled):
    (text,) = advice(values)
    assert remedy in text
    assert advice(values, **settled) == []


def test_dates_after_a_week_rollover():
    times = 1.7e9 + TICKS - (TICKS > 500) * 1024 * 7 * 86_400
    (text,) = advice(NOISE, times)
    assert "1,024 weeks" in text
    assert advice(NOISE, 1.7e9 + TICKS - (TICKS > 500) * 700 * 7 * 86_400) == []


@pytest.mark.parametrize(
    "values",
    [NOISE, np.cumsum(NOISE + 1), np.maximum(NOISE, 0), TICKS // 40 % 2 * 355.0, TICKS * 1.0],
)
def test_ordinary_series_get_none(values):
    assert advice(values) == []


def test_a_limit_is_called_too_low_only_if_it_was_given():
    frame = pd.DataFrame({"t": TICKS, "x": NOISE + (TICKS % 5 == 2) * 1e4 * np.sign(NOISE)})
    for limit in (None, 10):
        cleaned = mtcsc.clean(frame, max_speed=limit)
        (text,) = (w for w in mtcsc.summary(cleaned, max_speed=limit).warnings if "repaired" in w)
        assert ("too low" in text) == bool(limit)
