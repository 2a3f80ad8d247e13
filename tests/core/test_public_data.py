"""Figures on the paper's two GPS tracks, and on files from the field."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import mtcsc
from mtcsc import Status
from tests.core.series import PAPER_METHODS, rmse, rows_with


class Labelled(NamedTuple):
    times: np.ndarray
    values: np.ndarray
    truth: np.ndarray

    def repair(self, method, max_speed=2.2, **options):
        result = mtcsc.repair(*self[:2], method=method, max_speed=max_speed, window=100, **options)
        return result, rmse(result.values, self.truth)


def read(path):
    rows = np.loadtxt(path, delimiter=",")
    return Labelled(rows[:, 0], rows[:, 1:3], rows[:, 3:])


@pytest.fixture(scope="module")
def walk(public_data):
    return read(public_data / "paper/GPS/walk_final_xy-e4.data")


@pytest.fixture(scope="module")
def mixed(public_data):
    return read(public_data / "paper/DynamicSpeed/dynamicSpeed2.data")


@pytest.mark.parametrize(
    ("track", "method", "options", "error", "changed"),
    [
        ("walk", "global", {}, 0.4115, 163),
        ("walk", "local", {}, 2.1569, 286),
        ("walk", "cluster", {}, 0.3386, 184),
        ("walk", "cluster", {"per_column": True}, 0.4098, 160),
        ("mixed", "adaptive", {"max_speed": 2.2}, 0.4055, 124),
        ("mixed", "adaptive", {"max_speed": 4.4}, 0.4173, 114),
        ("mixed", "adaptive", {"max_speed": 6.6}, 0.4811, 112),
    ],
)
def test_the_papers_figures(request, track, method, options, error, changed):
    result, found = request.getfixturevalue(track).repair(method, safeguards=False, **options)
    assert (round(found, 4), len(rows_with(result, Status.REPAIRED))) == (error, changed)


def test_the_safeguards_cost_no_accuracy(walk, mixed):
    assert walk.repair("cluster")[1] <= 0.345
    assert walk.repair("global")[1] <= 0.412
    assert mixed.repair("adaptive")[1] <= 0.42


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize("max_speed", [0.5, 2.2, None])
def test_no_method_makes_a_track_worse(walk, mixed, method, max_speed):
    for track in (walk, mixed):
        assert track.repair(method, max_speed)[1] <= rmse(track.values, track.truth)


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize("count", range(1, 21))
def test_bad_rows_at_either_end_harm_no_others(walk, method, count):
    usual = set(rows_with(walk.repair(method)[0], Status.REPAIRED))
    for moved in (range(count), range(len(walk.times) - count, len(walk.times))):
        values = walk.values.copy()
        values[moved, 0] += 7000
        repaired = set(rows_with(walk._replace(values=values).repair(method)[0], Status.REPAIRED))
        assert repaired >= set(moved)
        assert len(repaired - usual - set(moved)) <= 5


@pytest.mark.parametrize("method", ["global", "cluster", "adaptive"])
@pytest.mark.parametrize("metres", [2800, 5e6])
def test_a_true_shift_is_one_jump(walk, method, metres):
    shift = np.outer(np.arange(len(walk.times)) >= 3000, [metres, 0])
    result, error = Labelled(walk.times, walk.values + shift, walk.truth + shift).repair(method)
    assert rows_with(result, Status.JUMP) == [3000]
    assert error == pytest.approx(walk.repair(method)[1], rel=0.05)


@pytest.mark.parametrize("start", [0.5, 0.8, 1.2, 1.6, 3, 5, 8, 12, 20, 35, 50, None])
def test_adaptive_recovers_from_any_starting_limit(mixed, start):
    assert mixed.repair("adaptive", start)[1] < (0.6 if start == 1.6 else 1.407)


@pytest.mark.parametrize("method", ["global", "adaptive"])
def test_nothing_is_repaired_in_sound_ship_tracks(public_data, method):
    harbour = pd.read_csv(public_data / "field/NYHarbor_2020_06_30_first_hour.csv")
    boats = pd.read_csv(public_data / "field/boat-positions.csv")
    boats["time"] = pd.to_datetime(boats["ais_pos_timestamp"], dayfirst=True)
    for frame, columns, limit, duplicates in [
        (harbour, ["MMSI", "BaseDateTime", "LAT", "LON"], "60kn", 2),
        (boats, ["ID", "time", "latitude", "longitude"], "40kn", 455),
    ]:
        named = dict(zip(["key", "time", "lat", "lon"], columns, strict=True))
        status = mtcsc.clean(frame, **named, max_speed=limit, method=method)["mtcsc_status"]
        assert ((status == "repaired").sum(), (status == "duplicate").sum()) == (0, duplicates)


def test_geolife_needs_no_more_than_the_minimum(public_data):
    frame = pd.read_csv(public_data / "field/geolife_sample.txt.gz")
    cleaned = mtcsc.clean(
        frame, key="uid", time="datetime", lat="lat", lon="lng", max_speed="500km/h"
    )
    assert 25 <= (cleaned["mtcsc_status"] == "repaired").sum() <= 33


def test_no_error_code_is_left_in_the_river_temperatures(public_data):
    frame = pd.read_csv(public_data / "field/MainStreet2019.csv", parse_dates=["datetime"])
    cleaned = mtcsc.clean(frame, time="datetime", values="temp", max_speed="4/h")
    assert cleaned["temp_original"].isin([-9999, 7999]).sum() == 129
    assert cleaned["temp"].abs().max() < 40
