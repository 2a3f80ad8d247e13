"""The paper's three measures, and how well the changed rows match the wrong ones."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from benchmarks.evaluation.datasets import Floats, Series


class Scores(NamedTuple):
    rmse: float
    distance: float  # The mean distance by which a row moved.
    number: float  # The share of rows that changed.
    precision: float  # The share of changed rows that were wrong. NaN if none changed.
    recall: float  # The share of wrong rows that changed. NaN if none was wrong.

    @classmethod
    def of(cls, series: Series, cleaned: Floats) -> Scores:
        wrong = (series.observed != series.truth).any(axis=1)
        changed = (cleaned != series.observed).any(axis=1)
        return cls(
            rmse=rmse(cleaned, series.truth),
            distance=float(np.linalg.norm(cleaned - series.observed, axis=1).mean()),
            number=float(changed.mean()),
            precision=_mean(wrong[changed]),
            recall=_mean(changed[wrong]),
        )

    @classmethod
    def mean(cls, runs: Iterable[Scores]) -> Scores:
        return cls(*(_mean(measure[~np.isnan(measure)]) for measure in np.array(list(runs)).T))


def rmse(cleaned: Floats, truth: Floats) -> float:
    """The root of the mean, over rows, of the squared Euclidean error."""
    return float(np.sqrt(np.square(cleaned - truth).sum() / len(truth)))


def _mean(numbers: np.ndarray) -> float:
    return float(numbers.mean()) if len(numbers) else float("nan")
