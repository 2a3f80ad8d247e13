"""Injects errors into a share of the rows. The first two kinds are the paper's."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.evaluation.datasets import Floats

Random = np.random.Generator


def together(values: Floats, share: float, rng: Random) -> None:
    """Every column of a row takes a uniform draw from its range."""
    rows = _rows(values, share, rng)
    values[rows] = _draws(values, len(rows), rng)


def separate(values: Floats, share: float, rng: Random) -> None:
    """One column of a row does."""
    rows = _rows(values, share, rng)
    each = np.arange(len(rows))
    columns = each % values.shape[1]
    values[rows, columns] = _draws(values, len(rows), rng)[each, columns]


def bursts(values: Floats, share: float, rng: Random) -> None:
    """3 to 15 rows in a row are all off by the same 5% to 25% of each column's range."""
    ranges = np.ptp(values, axis=0)
    for run in _runs(values, share, 3, 15, rng):
        values[run] += _either_way(0.05, 0.25, ranges.shape, rng) * ranges


def offsets(values: Floats, share: float, rng: Random) -> None:
    """A row is off by 3 to 10 times each column's mean step."""
    rows, steps = _rows(values, share, rng), np.abs(np.diff(values, axis=0)).mean(axis=0)
    values[rows] += _either_way(3, 10, (len(rows), len(steps)), rng) * steps


def stuck(values: Floats, share: float, rng: Random) -> None:
    """5 to 30 rows in a row repeat the one before them."""
    for run in _runs(values, share, 5, 30, rng):
        values[run] = values[run.start - 1]


KINDS: dict[str, Callable[[Floats, float, Random], None]] = {
    kind.__name__: kind for kind in (together, separate, bursts, offsets, stuck)
}


def inject(truth: Floats, kind: str, share: float, seed: int) -> Floats:
    values = truth.copy()
    KINDS[kind](values, share, np.random.default_rng(seed))
    return values


def _rows(values: Floats, share: float, rng: Random) -> np.ndarray:
    return rng.choice(len(values), round(share * len(values)), replace=False)


def _draws(values: Floats, count: int, rng: Random) -> Floats:
    return rng.uniform(values.min(axis=0), values.max(axis=0), (count, values.shape[1]))


def _either_way(least: float, most: float, shape: tuple[int, ...], rng: Random) -> Floats:
    return rng.uniform(least, most, shape) * rng.choice([-1, 1], shape)


def _runs(
    values: Floats, share: float, shortest: int, longest: int, rng: Random
) -> Iterator[slice]:
    """Runs that do not touch one another, or the first row."""
    count = round(share * len(values) * 2 / (shortest + longest))
    slot = longest + 1
    for start in 1 + slot * rng.choice(len(values) // slot, count, replace=False):
        yield slice(start, start + rng.integers(shortest, longest + 1))
