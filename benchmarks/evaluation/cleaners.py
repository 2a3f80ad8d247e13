"""Everything that is compared, each as a function from a series to its cleaned values."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import mtcsc
from benchmarks.evaluation import baselines
from benchmarks.evaluation.datasets import Floats, Series
from benchmarks.evaluation.measures import rmse

Cleaner = Callable[[Series], Floats]
Baseline = Callable[[Series, float], Floats]


def dirty(series: Series) -> Floats:
    return series.observed


def oracle(series: Series) -> Floats:
    """Interpolates over exactly the wrong values."""
    good = (series.observed == series.truth).T
    times, columns = series.times, zip(series.observed.T, good, strict=True)
    return np.column_stack([np.interp(times, times[rows], each[rows]) for each, rows in columns])


def trend(series: Series, **options: Any) -> Floats:
    """With no limit, and the default window."""
    return mtcsc.repair(series.times, series.observed, method="trend", **options).values


def with_limit(method: str, **options: Any) -> Cleaner:
    """With the series' hand-chosen limit and window, unless the options name others."""

    def clean(series: Series) -> Floats:
        limit = series.column_limits if options.get("per_column") else series.limit
        chosen = {"max_speed": limit, "window": series.window} | options
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Column .* drowns")  # The paper scales no column.
            return mtcsc.repair(series.times, series.observed, method=method, **chosen).values

    return clean


def screen(series: Series, window: float) -> Floats:
    columns = zip(series.observed.T.copy(), series.column_limits, strict=True)
    return np.column_stack(
        [baselines.screen(series.times, each, limit, float(window)) for each, limit in columns]
    )


def each_column(clean: Callable[[Floats, Floats, float], Floats]) -> Baseline:
    def clean_all(series: Series, setting: float) -> Floats:
        columns = series.observed.T.copy()
        return np.column_stack([clean(series.times, each, float(setting)) for each in columns])

    return clean_all


OURS: dict[str, Cleaner] = {
    "dirty": dirty,
    "oracle": oracle,
    "trend": trend,
    "trend, per column": functools.partial(trend, per_column=True),
    "global": with_limit("global"),
    "local": with_limit("local"),
    "cluster": with_limit("cluster"),
    "cluster, per column": with_limit("cluster", per_column=True),
    "adaptive": with_limit("adaptive"),
}

# Each with the values that its one setting is chosen from.
BASELINES: dict[str, tuple[Baseline, tuple[float, ...]]] = {
    "SCREEN": (screen, (3, 10, 30)),
    "LsGreedy": (each_column(baselines.ls_greedy), (2, 3, 6)),
    "EWMA": (each_column(baselines.ewma), (0.05, 0.2, 0.5, 0.8)),
    "Hampel": (each_column(baselines.hampel), (1, 3, 6)),
    "Kalman": (each_column(baselines.kalman), (0.3, 3, 30, 300, 3000)),
}


def all_cleaners(examples: Sequence[Series]) -> dict[str, Cleaner]:
    """Our methods, and each baseline with the setting that does best on the examples."""
    tuned = {name: _best_setting(*baseline, examples) for name, baseline in BASELINES.items()}
    return OURS | tuned


def _best_setting(
    clean: Baseline, settings: Sequence[float], examples: Sequence[Series]
) -> Cleaner:
    def error(setting: float) -> float:
        return sum(rmse(clean(series, setting), series.truth) for series in examples)

    best = min(settings, key=error)
    return lambda series: clean(series, best)
