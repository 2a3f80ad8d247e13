"""What `trend` is meant to reach with its defaults and no limit, and how near it comes."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.evaluation import cleaners, trials
from benchmarks.evaluation.accuracy import SHARES
from benchmarks.evaluation.datasets import CLEAN, HELD_OUT, MULTIVARIATE, Data
from benchmarks.evaluation.measures import Scores
from benchmarks.evaluation.output import table

TIMES_ORACLE = {"stock": 2.0, "ILD-1": 1.5, "ILD-2": 1.5, "TAO": 1.5}
PAPER_BEST = {"walk": 0.3386, "mixed": 0.4055}
MOST_CHANGED = 0.2  # percent


class Target(NamedTuple):
    name: str
    errors: str
    measured: float
    reference: float
    against: str
    most: float  # The largest ratio that meets it.

    @property
    def ratio(self) -> float:
        return self.measured / self.reference

    def cells(self) -> list[str]:
        excess = self.ratio / self.most - 1
        return [
            self.name + (" (held out)" if self.name in HELD_OUT else ""),
            self.errors,
            f"{self.measured:#.3g}",
            f"{self.reference:#.3g} ({self.against})",
            f"{self.ratio:.2f}",
            f"{self.most:g}",
            "met" if excess <= 0 else f"**missed** by {excess:.0%}",
        ]


def targets(data: Data) -> str:
    found = [*_together(data), *_separate(data), *_real(data), *_clean(data)]
    header = ["Data", "Errors", "`trend`", "Reference", "Ratio", "At most", "Result"]
    return table(header, (target.cells() for target in found))


def _together(data: Data) -> Iterator[Target]:
    for name in CLEAN:
        for share in (0.05, 0.20):
            scores = trials.injected(data, name, "together", share)
            if name in TIMES_ORACLE:
                reference = scores["oracle"].rmse, "oracle", TIMES_ORACLE[name]
            else:
                reference = _best_cluster(data, name, "together", share), "`cluster`", 0.7
            yield Target(name, f"{share:.0%} together", scores["trend"].rmse, *reference)


def _separate(data: Data) -> Iterator[Target]:
    """At whichever share `trend` compares worst."""
    for name in MULTIVARIATE:
        series = data.series(name)
        for against, limits in (("one limit", series.limit), ("own limits", series.column_limits)):
            each_share = (_against_columns(data, name, share, against, limits) for share in SHARES)
            yield max(each_share, key=lambda target: target.ratio)


def _against_columns(data: Data, name: str, share: float, against: str, limits: object) -> Target:
    case = data, name, "separate", share
    best = min(_best_cluster(*case), _best_cluster(*case, per_column=True, max_speed=limits))
    measured = trials.injected(*case)["trend"].rmse
    return Target(name, f"{share:.0%} separate", measured, best, f"`cluster`, {against}", 1)


def _real(data: Data) -> Iterator[Target]:
    for name, best in PAPER_BEST.items():
        yield Target(name, "real", trials.real(data, name)["trend"].rmse, best, "the paper", 1)


def _clean(data: Data) -> Iterator[Target]:
    for name in CLEAN:
        series = data.series(name)
        changed = 100 * Scores.of(series, cleaners.trend(series)).number
        yield Target(name, "none: % of rows changed", changed, MOST_CHANGED, "allowed", 1)


@functools.cache
def _best_cluster(data: Data, name: str, kind: str, share: float, **options: object) -> float:
    """With the safeguards or without."""
    copies = list(trials.spoilt(data.series(name), kind, share, data.seeds))
    forms = (cleaners.with_limit("cluster", safeguards=on, **options) for on in (True, False))
    return min(trials.mean_scores(clean, copies).rmse for clean in forms)
