"""Runs the cleaners over a data set, once for each seed. Several tables share the results."""

import functools
from collections.abc import Iterator, Sequence

import joblib

from benchmarks.evaluation.cleaners import Cleaner, all_cleaners
from benchmarks.evaluation.datasets import Data, Series
from benchmarks.evaluation.errors import inject
from benchmarks.evaluation.measures import Scores

_results: dict[tuple[Data, str, str, float], dict[str, Scores]] = {}


def dirty_copies(series: Series, kind: str, share: float, seeds: int) -> Iterator[Series]:
    for seed in range(seeds):
        yield series.with_errors(inject(series.truth, kind, share, seed))


def mean_scores(clean: Cleaner, copies: list[Series]) -> Scores:
    return Scores.mean(Scores.of(series, clean(series)) for series in copies)


def injected(data: Data, name: str, kind: str, share: float) -> dict[str, Scores]:
    if (data, name, kind, share) not in _results:
        _results[data, name, kind, share] = _run(data, name, kind, share)
    return _results[data, name, kind, share]


def run_ahead(data: Data, cases: Sequence[tuple[str, str, float]], processes: int) -> None:
    """Has `injected` ready for these cases."""
    results = joblib.Parallel(processes)(joblib.delayed(_run)(data, *case) for case in cases)
    _results.update({(data, *case): scores for case, scores in zip(cases, results, strict=True)})


def _run(data: Data, name: str, kind: str, share: float) -> dict[str, Scores]:
    copies = list(dirty_copies(data.series(name), kind, share, data.seeds))
    cleaners = all_cleaners(copies[:1])
    return {method: mean_scores(clean, copies) for method, clean in cleaners.items()}


@functools.cache
def real(data: Data, name: str) -> dict[str, Scores]:
    series = data.series(name)
    return {
        method: mean_scores(clean, [series]) for method, clean in all_cleaners([series]).items()
    }
