"""The scoring of real series and of cases, on invented rows whose scores are known."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.evaluation import cases, recordings, spike_tests
from benchmarks.evaluation.distances import distances
from benchmarks.evaluation.recordings import Counts, Recording

DEGREE = 111_195.08  # Metres.


def recording(limit=1.0, **columns):
    frame = pd.DataFrame({"id": "a", **columns})
    return Recording("invented", "labelled", limit, frame.assign(t=frame.index * 1.0))


def test_replaced_and_blanked_rows_count_unless_they_have_no_label():
    rows = recording(v=[1, 1, 1, -9999, -9999, 50, 60, 70], wrong=[0, 0, 0, 1, 1, 1, 1, None])
    counts = Counts.of(rows, np.c_[[1, 1, 2, np.nan, np.nan, 1, 60, 1]])
    assert counts == (3, 1, 4, 3, 2, 2)
    assert (counts.precision, counts.recall, counts.recall_without_codes) == (0.75, 0.75, 0.5)
    assert Counts.total([counts, counts]) == (6, 2, 8, 6, 4, 4)


def test_every_row_of_a_clean_set_is_good(tmp_path):
    (tmp_path / "index.csv").write_text("file,kind,rows,limit\nlevel.csv,clean,2,0.5\n")
    (tmp_path / "level.csv").write_text("id,t,v\na,0,1\na,1,2\n")
    (level,) = recordings.read(tmp_path)
    assert (level.name, level.kind, level.limit) == ("level", "clean", 0.5)
    assert Counts.of(level, np.c_[[1, 3]]) == (2, 1, 0, 0, 0, 0)


def test_a_blank_is_interpolated_within_its_own_series():
    rows = recording(id=list("aaabb"), v=[0, 9, 2, 9, 7], true_v=[0, 1, 2, 3, None])
    assert recordings.reference_rmse(rows, np.c_[[0, np.nan, 2, np.nan, 7]]) == 2


def test_distances_on_the_globe_in_the_air_and_round_the_circle():
    def distance(value, truth, columns, **options):
        return distances(np.array([value]), np.array([truth]), columns, **options)[0]

    assert distance([60, 0.01], [60, 0], ["lat", "lon"]) == pytest.approx(DEGREE / 200)
    assert distance([3 / DEGREE, 0, 4], [0, 0, 0], ["lat", "lon", "ele"]) == pytest.approx(5)
    assert distance([359], [2], ["direction"], angle=True) == 3


@pytest.mark.parametrize(
    ("wrong_rows", "good_rows", "harmed", "passed"),
    [
        ([0] * 9 + [1000], [], False, True),
        ([0] * 8 + [1000] * 2, [], False, False),
        ([5] * 10, [], False, True),  # 200 times nearer.
        ([6] * 10, [], False, False),
        ([np.nan] * 10, [], False, True),
        ([0] * 10, [2] * 50 + [3, np.nan], False, True),
        ([0] * 10, [3, 3, np.nan], True, False),
        ([0] * 10, [21], True, False),
    ],
)
def test_the_verdict_on_ten_wrong_rows_and_400_good_ones(wrong_rows, good_rows, harmed, passed):
    frame = pd.DataFrame({"v": [1000] * 10 + [0] * 400, "true_v": 0})
    facts = {"told": {}, "fixed_within": 1, "harmed_beyond": 2}
    case = cases.Case("invented", frame.assign(wrong=frame.v > 0), facts)
    values = np.r_[wrong_rows, good_rows, np.zeros(400 - len(good_rows))]
    statuses = np.where(np.isnan(values), "missing", "kept")
    cleaned = pd.DataFrame({"v": values, "mtcsc_status": statuses})
    assert cases.judge(case, cleaned) == (harmed, passed)


@pytest.mark.parametrize(
    ("package", "test", "settings"),
    [
        ("scipy", spike_tests.hampel, {"deviations": 10}),
        ("saqc", spike_tests.saqc_lof, {"threshold": 3.0}),
        ("saqc", spike_tests.saqc_offset, {}),
        ("ioos_qc", spike_tests.ioos_spike, {"method": "differential"}),
    ],
)
def test_each_peer_alters_a_spike_in_a_track_and_nothing_else(package, test, settings):
    pytest.importorskip(package)
    metres = np.sin(np.outer(np.arange(200), [1, 2]))
    metres[80, 1] += 50
    lat, lon = 60 + metres[:, 0] / DEGREE, 2 * metres[:, 1] / DEGREE
    track = recording(limit=5, lat=lat, lon=lon)
    cleaned = spike_tests.each_column(test, **settings)(track)
    assert np.argwhere(cleaned != track.values).tolist() == [[80, 1]]
