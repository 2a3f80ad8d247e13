"""What cleaning decides for each row."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mtcsc._status import Cause, Status

# A row whose columns were cleaned alone takes the first of these that any column has.
_BY_PRECEDENCE = np.array(
    [
        Status.REJECTED,
        Status.REPAIRED,
        Status.FLAGGED,
        Status.UNVERIFIED,
        Status.JUMP,
        Status.DUPLICATE,
        Status.KEPT,
        Status.MISSING,
    ],
    np.uint8,
)
_PRECEDENCE = np.argsort(_BY_PRECEDENCE).astype(np.uint8)

# Why a row that was not found wrong is not `kept` either.
_WHY_NOT_KEPT = {
    Status.JUMP: "step",
    Status.UNVERIFIED: "speed",
    Status.MISSING: "no_value",
    Status.DUPLICATE: "same_time",
    Status.REJECTED: "time_or_key",
}
CAUSE_LABELS = [*map(_WHY_NOT_KEPT.get, Status), *(cause.label for cause in Cause)]


def explained(status: NDArray[np.uint8], causes: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Returns each row's place in `CAUSE_LABELS`."""
    return np.where(causes != 0, causes + np.uint8(len(Status) - 1), status)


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
        # A row in which a column was made null is not unchanged.
        blanked = (self.group_status == Status.MISSING) & (self.group_causes != 0)
        if blanked.any():
            is_unchanged = _PRECEDENCE[combined] > _PRECEDENCE[Status.FLAGGED]
            combined[blanked.any(axis=1) & is_unchanged] = Status.MISSING
        return combined

    @property
    def causes(self) -> NDArray[np.uint8]:
        """For each row, the highest `Cause` among its groups, or 0."""
        if self.group_causes.shape[1] == 1:
            return self.group_causes[:, 0]
        highest: NDArray[np.uint8] = self.group_causes.max(axis=1)
        return highest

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
        values = values[:, : self.values.shape[1]]
        whole = Decisions.untouched(values, self.group_status.shape[1], Status.REJECTED)
        for target, source in zip(whole._arrays(), self._arrays(), strict=True):
            target[rows] = source
        return whole

    def _arrays(self) -> tuple[NDArray[np.generic], ...]:
        return self.values, self.group_status, self.group_limits, self.group_causes
