"""Runs the cleaners over a data set, once for each seed. Several tables share the results."""

import functools
from collections.abc import Iterator

from benchmarks.evaluation.cleaners import Cleaner, all_cleaners
from benchmarks.evaluation.datasets import Data, Series
from benchmarks.evaluation.errors import inject
from benchmarks.evaluation.measures import Scores


def spoilt(series: Series, kind: str, share: float, seeds: int) -> Iterator[Series]:
    for seed in range(seeds):
        yield series.with_errors(inject(series.truth, kind, share, seed))


def mean_scores(clean: Cleaner, copies: list[Series]) -> Scores:
    return Scores.mean(Scores.of(series, clean(series)) for series in copies)


@functools.cache
def injected(data: Data, name: str, kind: str, share: float) -> dict[str, Scores]:
    copies = list(spoilt(data.series(name), kind, share, data.seeds))
    cleaners = all_cleaners(copies[:1])
    return {method: mean_scores(clean, copies) for method, clean in cleaners.items()}


@functools.cache
def real(data: Data, name: str) -> dict[str, Scores]:
    series = data.series(name)
    return {
        method: mean_scores(clean, [series]) for method, clean in all_cleaners([series]).items()
    }
