"""Accuracy and time as a series grows longer or wider."""

import dataclasses
import time
from collections.abc import Sequence

import numpy as np

from benchmarks.evaluation import cleaners, trials
from benchmarks.evaluation.datasets import Data, Series
from benchmarks.evaluation.output import Panel, Plot, table

TIMED_METHODS = ("trend", "global", "local", "cluster", "adaptive")
GROWTH_SHARE = 0.05


def growth(data: Data) -> Plot:
    long, wide = data.series("ILD-2"), data.series("ECG")
    rows = [len(long.times) // part for part in (16, 8, 4, 2, 1)]
    columns = [1, 2, 4, 8, 16, 32]
    longer = [long.part(rows=count) for count in rows]
    wider = [_with_own_limit(wide, count) for count in columns]
    panels = [
        *_panels("ILD-2", "thousand rows", [round(n / 1000, 1) for n in rows], longer, data.seeds),
        *_panels("ECG", "columns", columns, wider, data.seeds),
    ]
    return Plot("RMSE and time against the count of rows and of columns", panels)


def speed(data: Data) -> str:
    """`trend` through `mtcsc.repair`, on ILD-2 laid end to end."""
    series, rows = data.series("ILD-2"), []
    for share, repeats in ((0.0, 20), (0.05, 2), (0.05, 20), (0.05, 100), (0.20, 20)):
        (copy,) = trials.dirty_copies(_repeated(series, repeats), "together", share, 1)
        rate = len(copy.times) / _cpu_seconds(cleaners.trend, [copy] * 2)
        rows.append([f"{len(copy.times):,}", f"{share:.0%}", f"{rate:,.0f}"])
    return table(["Rows of two columns", "Wrong", "Rows a CPU second"], rows)


def _panels(
    name: str, x_label: str, xs: Sequence[float], parts: Sequence[Series], seeds: int
) -> list[Panel]:
    runs = [list(trials.dirty_copies(part, "together", GROWTH_SHARE, seeds)) for part in parts]
    errors = {
        method: [trials.mean_scores(cleaners.OURS[method], copies).rmse for copies in runs]
        for method in ("oracle", *TIMED_METHODS)
    }
    seconds = {
        method: np.array([_cpu_seconds(cleaners.OURS[method], copies) for copies in runs])
        for method in TIMED_METHODS
    }
    times = {method: (line / seconds["trend"][0]).tolist() for method, line in seconds.items()}
    return [
        Panel(f"RMSE, {name}", x_label, xs, errors, log_x=True),
        Panel(f"Relative time, {name}", x_label, xs, times, log_x=True),
    ]


def _cpu_seconds(clean: cleaners.Cleaner, copies: Sequence[Series]) -> float:
    """The least of the runs, which leaves out compiling."""
    times = []
    for series in copies:
        started = time.process_time()
        clean(series)
        times.append(time.process_time() - started)
    return min(times)


def _with_own_limit(series: Series, columns: int) -> Series:
    """The first columns, under the limit that has the same share of a full row's."""
    share = columns / series.truth.shape[1]
    return dataclasses.replace(series.part(columns=columns), limit=series.limit * share**0.5)


def _repeated(series: Series, repeats: int) -> Series:
    """Forwards and backwards in turn, so that the pieces join."""
    pieces = [series.truth[:: -1 if piece % 2 else 1] for piece in range(repeats)]
    truth = np.concatenate(pieces)
    times = np.arange(len(truth), dtype=float)
    return dataclasses.replace(series, times=times, observed=truth, truth=truth)
