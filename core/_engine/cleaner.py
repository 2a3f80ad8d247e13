"""Cleans all the columns of any number of series: each group apart, with what the user knows."""

from __future__ import annotations

import math

import numpy as np

from mtcsc._engine.actions import apply_action
from mtcsc._engine.group import GroupCleaner
from mtcsc._engine.memory import Memory
from mtcsc._kernels.geometry.track import Flags, Floats, Integers
from mtcsc._options import Options
from mtcsc._options.by_column import Range
from mtcsc._table.decisions import Decisions


class Cleaner:
    """Holds no state, so many series may share it. `width` counts the cleaned columns."""

    def __init__(self, options: Options, width: int | None = None) -> None:
        self._options = options
        self.width = len(options.values) or width or 0
        self._groups = [
            (columns, own.on_globe, GroupCleaner(own, len(range(self.width)[columns])))
            for columns, own in options.column_groups()
        ]
        names = options.numeric_columns
        self._marks = [(i, m) for i, name in enumerate(names) if (m := options.marks_of(name))]
        self._ranges = [(i, r) for i, name in enumerate(names) if (r := options.range_of(name))]

    def fresh_memories(self) -> list[Memory]:
        return [group.fresh_memory() for _, _, group in self._groups]

    def decide(
        self,
        times: Integers,
        numbers: Floats,
        bounds: Integers,
        resumed: tuple[Integers, list[Memory]] | None = None,
    ) -> Decisions:
        """Decides rows in time order, as `GroupCleaner.decide` does, with a memory for each group.

        `numbers` has the options' `numeric_columns`. The decisions have only the cleaned ones.
        """
        numbers = self._without_marks(numbers)
        values, outside = numbers[:, : self.width], self._outside_ranges(numbers)
        decided = []
        for index, (columns, on_globe, group) in enumerate(self._groups):
            own = None if outside is None else outside[:, columns]
            if own is not None and on_globe:
                own = own[:, :1] | own[:, 1:]
            state = resumed and (resumed[0], resumed[1][index])
            decisions = group.decide(times, values[:, columns], own, bounds, state or None)
            decided.append(apply_action(decisions, values[:, columns], on_globe, self._options))
        return Decisions.side_by_side(decided)

    def _without_marks(self, numbers: Floats) -> Floats:
        numbers = numbers.copy() if self._marks else numbers
        for column, marks in self._marks:
            with np.errstate(over="ignore"):
                as_float32 = np.array(marks, np.float32)  # Such a column holds -3276.7 inexactly.
            numbers[np.isin(numbers[:, column], [*marks, *as_float32]), column] = math.nan
        return numbers

    def _outside_ranges(self, numbers: Floats) -> Flags | None:
        """Returns, for each cleaned column, the rows that it or a guard column rules out."""
        outside = None
        for column, ends in self._ranges:
            rows = is_outside(numbers[:, column], ends)
            if not rows.any():
                continue
            if outside is None:
                outside = np.zeros((len(numbers), self.width), np.bool_)
            outside[np.flatnonzero(rows), column if column < self.width else slice(None)] = True
        return outside


def is_outside(numbers: Floats, ends: Range) -> Flags:
    low, high = -math.inf if ends[0] is None else ends[0], math.inf if ends[1] is None else ends[1]
    with np.errstate(over="ignore"):  # In a float32 column, an end such as 0.1 is a little off.
        low, high = min(low, float(np.float32(low))), max(high, float(np.float32(high)))
    outside: Flags = (numbers < low) | (numbers > high)
    return outside
