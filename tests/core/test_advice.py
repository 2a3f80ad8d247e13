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


SPELL = (TICKS >= 300) & (TICKS < 500)


@pytest.mark.parametrize(
    ("values", "options", "code"),
    [
        (PULSE, {"action": "flag"}, 0),
        (PULSE, {"kind": "level"}, 0),
        (PULSE + 1 / 3, {}, 1 / 3),
        (np.where(SPELL, 511, TICKS * 1.7 % 360), {"kind": "angle"}, 511),
        (np.where(SPELL, 0, 5000 + 0.1 * TICKS), {"kind": "counter"}, 0),
        (np.where(TICKS < 10, -999, 19 + TICKS // 50 % 3), {"method": "adaptive"}, -999),
    ],
)
def test_a_code_that_is_left_is_named_whatever_the_options(values, options, code):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cleaned = mtcsc.clean(pd.DataFrame({"t": 900 * TICKS, "x": values}), **options)
    is_left = (cleaned["x"] == code).sum() >= 3
    assert any(f"`na_values` to x={code};" in text for text in advice(values, **options)) == is_left
    assert advice(values, na_values=code, **options) == []


def test_a_code_that_was_flagged_needs_no_advice():
    assert advice(np.where(SPELL, -9999, NOISE), action="flag") == []


def test_rows_are_not_made_null_on_a_guess_without_a_word():
    values = np.where(SPELL, -9999, NOISE)
    (text,) = advice(values)
    assert text.startswith("-9999 in 'x' was taken for a code")
    assert advice(values, na_values=-9999) == advice(values, valid_range=(-9, 9)) == []


def test_a_range_in_another_unit():
    (text,) = advice(290 + NOISE, valid_range=(-40, 60))
    assert "hardly a value of 'x'" in text
    assert advice(np.where(TICKS > 50, -9999, NOISE), valid_range=(-40, 60)) == []
    frame = pd.DataFrame({"t": TICKS, "x": NOISE, "volts": 3600})
    with pytest.warns(UserWarning, match="hardly a value of 'volts'"):
        mtcsc.clean(frame, values="x", valid_range={"volts": (3, 4)})


def test_a_track_that_is_left_at_0_north_0_east():
    degrees = np.where(TICKS < 300, 0, 50 + TICKS / 1e5)
    frame = pd.DataFrame({"t": TICKS, "lat": degrees, "lon": degrees})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        is_left = (mtcsc.clean(frame)["lat"] == 0).any()
    assert any("`na_values` to lat=0" in str(warning.message) for warning in caught) == is_left


@pytest.mark.parametrize(("action", "status"), [("repair", "repaired"), ("flag", "flagged")])
def test_many_wrong_rows_cast_doubt_on_what_was_declared(action, status):
    options = {"valid_range": (-1, 1), "action": action}
    cleaned = mtcsc.clean(pd.DataFrame({"t": TICKS, "x": NOISE}), **options)
    (text,) = mtcsc.summary(cleaned, **options).warnings
    assert f"are {status}. If the data is not that dirty, `valid_range` does not fit it" in text
