"""What cleaning decides for each row."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mtcsc._status import Status

# A row whose columns were cleaned alone takes the first of these that any column has.
_BY_PRECEDENCE = np.array(
    [
        Status.REJECTED,
        Status.REPAIRED,
        Status.UNVERIFIED,
        Status.JUMP,
        Status.DUPLICATE,
        Status.KEPT,
        Status.MISSING,
    ],
    np.uint8,
)
_PRECEDENCE = np.argsort(_BY_PRECEDENCE).astype(np.uint8)


@dataclasses.dataclass(frozen=True)
class Decisions:
    """Rows of values, with a status, a limit and a cause for each group of columns."""

    values: NDArray[np.float64]
    group_status: NDArray[np.uint8]
    group_limits: NDArray[np.float64]
    group_causes: NDArray[np.uint8]

    @classmethod
    def untouched(cls, values: NDArray[np.float64], groups: int, status: Status) -> Decisions:
        shape = (len(values), groups)
        causes = np.zeros(shape, np.uint8)
        return cls(values.copy(), np.full(shape, status, np.uint8), np.full(shape, np.nan), causes)

    @classmethod
    def side_by_side(cls, groups: Sequence[Decisions]) -> Decisions:
        if len(groups) == 1:
            return groups[0]
        return cls(*map(np.hstack, zip(*(group._arrays() for group in groups), strict=True)))

    @property
    def status(self) -> NDArray[np.uint8]:
        if self.group_status.shape[1] == 1:
            return self.group_status[:, 0]
        combined: NDArray[np.uint8] = _BY_PRECEDENCE[_PRECEDENCE[self.group_status].min(axis=1)]
        return combined

    @property
    def max_speed(self) -> NDArray[np.float64]:
        """The highest of the groups' limits; NaN where there is none."""
        if self.group_limits.shape[1] == 1:
            return self.group_limits[:, 0]
        highest: NDArray[np.float64] = np.fmax.reduce(self.group_limits, axis=1)
        return highest

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> Decisions:
        return Decisions(
            self.values[rows],
            self.group_status[rows],
            self.group_limits[rows],
            self.group_causes[rows],
        )

    def placed(self, rows: NDArray[np.intp], values: NDArray[np.float64]) -> Decisions:
        """Returns these decisions placed at `rows` of `values`, whose other rows are rejected."""
        whole = Decisions.untouched(values, self.group_status.shape[1], Status.REJECTED)
        for target, source in zip(whole._arrays(), self._arrays(), strict=True):
            target[rows] = source
        return whole

    def _arrays(self) -> tuple[NDArray[np.generic], ...]:
        return self.values, self.group_status, self.group_limits, self.group_causes
