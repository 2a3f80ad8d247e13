"""The paper's data, laid out as in `MTCSC/data` of github.com/zaqthss/mtcsc."""

from __future__ import annotations

import dataclasses
import functools
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The file, and the limit and window that the paper's authors chose for it.
SERIES_FILES = {
    "walk": ("GPS/walk_final_xy-e4.data", 2.2, 100),
    "mixed": ("DynamicSpeed/dynamicSpeed2.data", 2.2, 100),
    "stock": ("STOCK/stock12k.data", 5.0, 100),
    "ILD-1": ("ILD/tem43k.data", 0.050001, 100),
    "ILD-2": ("ILD/temhum43k.data", 0.28285, 100),
    "TAO": ("TAO/tao_test.csv", 2.8807, 50),
    "ECG": ("ECG/ECG_5k.csv", 3.0, 100),
}
WITH_REAL_ERRORS = ("walk", "mixed")
CLEAN = ("stock", "ILD-1", "ILD-2", "TAO", "ECG")
MULTIVARIATE = ("ILD-2", "TAO", "ECG")
LABELLED = ("ArrowHead", "DSR", "AtrialFibrillation", "StandWalkJump")


@dataclasses.dataclass(frozen=True)
class Series:
    """`limit` is chosen by hand for all columns together, and `column_limits` for each alone."""

    times: Floats
    observed: Floats
    truth: Floats
    limit: float
    column_limits: tuple[float, ...]
    window: float

    def with_errors(self, observed: Floats) -> Series:
        return dataclasses.replace(self, observed=observed)

    def part(self, rows: int | None = None, columns: int | None = None) -> Series:
        return dataclasses.replace(
            self,
            times=self.times[:rows],
            observed=self.observed[:rows, :columns].copy(),
            truth=self.truth[:rows, :columns].copy(),
            column_limits=self.column_limits[:columns],
        )


@dataclasses.dataclass(frozen=True)
class Labelled:
    """Short series of one length, shaped (series, rows, columns), and the class of each."""

    series: Floats
    classes: np.ndarray


@dataclasses.dataclass(frozen=True)
class Data:
    """The folder, and how much of it a run takes."""

    folder: Path
    seeds: int = 10
    most_rows: int | None = None

    def series(self, name: str) -> Series:
        return _read_series(self.folder, name).part(self.most_rows)

    def labelled(self, name: str, split: str) -> Labelled:
        """`split` is train or test."""
        if (self.folder / "UCR" / name).is_dir():
            (path,) = (self.folder / "UCR" / name).glob(f"*_{split.upper()}.tsv")
            table = np.loadtxt(path)
            return Labelled(table[:, 1:, None], table[:, 0].astype(int))
        folder = self.folder / "UEA" / name
        paths = sorted(folder.glob(f"{split}_dim*.csv"))
        columns = [np.loadtxt(path, delimiter=",", skiprows=1) for path in paths]
        # One file names its classes where the other numbers them, in the same order.
        labels = (folder / f"{split}_label.csv").read_text().split()
        order = list(dict.fromkeys(labels))
        return Labelled(np.stack(columns, -1), np.array([order.index(label) for label in labels]))


@functools.cache
def _read_series(folder: Path, name: str) -> Series:
    path, limit, window = SERIES_FILES[name]
    table = np.loadtxt(folder / path, delimiter=",")
    times, (observed, truth) = table[:, 0], np.hsplit(table[:, 1:], 2)
    fastest = (np.abs(np.diff(truth, axis=0)) / np.diff(times)[:, None]).max(axis=0)
    column_limits = tuple(np.minimum(fastest, limit).tolist())
    return Series(times, observed, truth, limit, column_limits, window)
