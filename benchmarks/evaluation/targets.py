"""What `trend` is meant to reach with its defaults and no limit, and how near it comes."""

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
        each_share = (
            Target(
                name,
                f"{share:.0%} separate",
                trials.injected(data, name, "separate", share)["trend"].rmse,
                _best_cluster(data, name, "separate", share),
                "best `cluster`",
                1,
            )
            for share in SHARES
        )
        yield max(each_share, key=lambda target: target.ratio)


def _real(data: Data) -> Iterator[Target]:
    for name, best in PAPER_BEST.items():
        yield Target(name, "real", trials.real(data, name)["trend"].rmse, best, "the paper", 1)


def _clean(data: Data) -> Iterator[Target]:
    for name in CLEAN:
        series = data.series(name)
        changed = 100 * Scores.of(series, cleaners.trend(series)).number
        yield Target(name, "none: % of rows changed", changed, MOST_CHANGED, "allowed", 1)


def _best_cluster(data: Data, name: str, kind: str, share: float) -> float:
    """With the safeguards or without; for separate errors, per column as well."""
    scores = trials.injected(data, name, kind, share)
    copies = list(trials.spoilt(data.series(name), kind, share, data.seeds))
    found = []
    for per_column in (False, True) if kind == "separate" else (False,):
        exact = cleaners.with_limit("cluster", per_column=per_column, safeguards=False)
        found.append(trials.mean_scores(exact, copies).rmse)
        found.append(scores["cluster, per column" if per_column else "cluster"].rmse)
    return min(found)
