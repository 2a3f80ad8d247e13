"""Real series from public sources, and how a cleaning of them is scored.

The folder's `index.csv` gives each `file`, its `kind` and its true `limit` a second. A file has
`id`, `t` in seconds and its values, sorted. If `labelled`, it also has `wrong`: 1, 0, or empty for
a row that is not scored. If it has a `reference`, `true_*` holds that too. The rest are `clean`.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.evaluation.datasets import Floats
from benchmarks.evaluation.distances import distances

# The rivers' loggers write the first two for no reading, and one sensor sticks at the third.
# They are nearly half of the wrong rows, so recall is also given without them.
ERROR_CODES = (-9999, 7999, 19.84)


@dataclasses.dataclass(frozen=True)
class Recording:
    name: str
    kind: str
    limit: float
    frame: pd.DataFrame

    @property
    def columns(self) -> list[str]:
        return [name for name in ("v", "x", "y", "lat", "lon") if name in self.frame]

    @property
    def values(self) -> Floats:
        return self.frame[self.columns].to_numpy(float, copy=True)

    @property
    def times(self) -> Floats:
        return self.frame["t"].to_numpy(float)

    def series(self) -> Iterable[np.ndarray]:
        """The numbers of each series' rows."""
        return self.frame.groupby("id").indices.values()


class Counts(NamedTuple):
    """Scored rows. A row is altered if it was replaced or blanked."""

    good: int
    good_altered: int
    wrong: int
    wrong_altered: int
    codes: int  # These are among the wrong rows.
    codes_altered: int

    @classmethod
    def of(cls, recording: Recording, cleaned: Floats) -> Counts:
        altered = (cleaned != recording.values).any(axis=1)
        labels = np.asarray(recording.frame.get("wrong", np.zeros(len(cleaned))))
        good, wrong = labels == 0, labels == 1
        codes = wrong & np.isin(recording.values, ERROR_CODES).any(axis=1)
        counts = ((rows.sum(), altered[rows].sum()) for rows in (good, wrong, codes))
        return cls(*(int(count) for pair in counts for count in pair))

    @classmethod
    def total(cls, parts: Iterable[Counts]) -> Counts:
        return cls(*map(sum, zip(*parts, strict=True)))

    @property
    def precision(self) -> float:
        return _share(self.wrong_altered, self.wrong_altered + self.good_altered)

    @property
    def recall(self) -> float:
        return _share(self.wrong_altered, self.wrong)

    @property
    def recall_without_codes(self) -> float:
        return _share(self.wrong_altered - self.codes_altered, self.wrong - self.codes)


def read(folder: Path, most_rows: int | None = None) -> list[Recording]:
    return [
        Recording(file.split(".")[0], kind, limit, pd.read_csv(folder / file, nrows=most_rows))
        for file, kind, limit in pd.read_csv(folder / "index.csv")[["file", "kind", "limit"]].values
    ]


def reference_rmse(recording: Recording, cleaned: Floats) -> float:
    """Over the rows that have a reference. A blanked row is interpolated within its series."""
    filled, times = cleaned.copy(), recording.times
    for rows in recording.series():
        for column in filled.T:
            known = rows[~np.isnan(column[rows])]
            column[rows] = np.interp(times[rows], times[known], column[known])
    truth = recording.frame[[f"true_{name}" for name in recording.columns]].to_numpy()
    scored = ~np.isnan(truth).any(axis=1)
    errors = distances(filled[scored], truth[scored], recording.columns)
    return float(np.sqrt(np.mean(errors**2)))


def _share(part: int, whole: int) -> float:
    return part / whole if whole else float("nan")
