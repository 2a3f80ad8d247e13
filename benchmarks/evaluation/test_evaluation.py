"""The evaluation's own parts: a wrong baseline or measure would flatter the methods."""

import os

import numpy as np
import pytest

from benchmarks._timing import public_data
from benchmarks.evaluation import baselines, errors
from benchmarks.evaluation.datasets import Data, Series
from benchmarks.evaluation.measures import Scores, rmse

TIMES = np.cumsum(np.random.default_rng(0).integers(1, 4, 300)).astype(float)
VALUES = np.random.default_rng(1).standard_t(2, 300)


def test_hampel_is_the_textbook_filter():
    expected, half = VALUES.copy(), baselines.HAMPEL_ROWS // 2
    for row in range(half, len(VALUES) - half):
        window = VALUES[row - half : row + half + 1]
        median = np.median(window)
        if abs(VALUES[row] - median) > 3 * 1.4826 * np.median(np.abs(window - median)):
            expected[row] = median
    assert (expected != VALUES).sum() > 10
    assert np.array_equal(baselines.hampel(TIMES, VALUES, 3)[half:-half], expected[half:-half])


def test_kalman_is_a_forward_filter_and_a_backward_pass():
    noise, gaps = 5.0, np.diff(TIMES)
    means, variances = [VALUES[0]], [noise]
    for value, gap in zip(VALUES[1:], gaps, strict=True):
        gain = (variances[-1] + gap) / (variances[-1] + gap + noise)
        means.append(means[-1] + gain * (value - means[-1]))
        variances.append(gain * noise)
    for row in reversed(range(len(gaps))):
        means[row] += variances[row] / (variances[row] + gaps[row]) * (means[row + 1] - means[row])
    assert baselines.kalman(TIMES, VALUES, noise) == pytest.approx(means)


@pytest.mark.skipif(not os.environ.get("MTCSC_DATA"), reason="MTCSC_DATA names no public data")
def test_screen_and_ls_greedy_come_near_the_papers_figures():
    walk = Data(public_data() / "paper").series("walk")
    columns = walk.observed.T.copy()
    screen = [baselines.screen(walk.times, column, 2.2, 100.0) for column in columns]
    greedy = [baselines.ls_greedy(walk.times, column, 3.0) for column in columns]
    assert rmse(np.transpose(screen), walk.truth) == pytest.approx(0.9082, rel=0.01)
    assert rmse(np.transpose(greedy), walk.truth) == pytest.approx(0.917, rel=0.01)


@pytest.mark.parametrize("kind", errors.KINDS)
def test_errors_hit_the_share_of_rows_asked_for(kind):
    truth = np.random.default_rng(2).normal(size=(20_000, 3))
    wrong = errors.inject(truth, kind, 0.1, seed=0) != truth
    assert wrong.any(axis=1).mean() == pytest.approx(0.1, rel=0.1)
    assert set(wrong.sum(axis=1)) == {0, 1 if kind == "separate" else 3}


def test_the_measures():
    truth = np.zeros((4, 2))
    observed = np.array([[0, 0], [3, 4], [6, 8], [0, 0.0]])
    cleaned = np.array([[0, 0], [0, 0], [6, 8], [0, 0.0]])
    series = Series(np.arange(4.0), observed, truth, 1, (1, 1), 1)
    assert Scores.of(series, cleaned) == (5, 1.25, 0.25, 1, 0.5)
