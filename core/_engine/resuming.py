"""Runs an online method over the next rows of many series at once, each from its saved memory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtcsc._engine.cleaner import Cleaner
from mtcsc._engine.memory import from_saved, to_saved
from mtcsc._kernels.geometry.track import Floats, Integers
from mtcsc._options import Options
from mtcsc._table.decisions import Decisions


class Resumed(NamedTuple):
    decisions: Decisions
    """For every row, but those of the rows that were not due mean nothing."""
    saved: list[bytes]
    """Each series' memory after its due rows."""
    first_limits: Floats
    """For each series and group of columns, the limit before the first row."""


class ResumingCleaner:
    """Decides rows of the options' `numeric_columns`. It holds no state of any series."""

    def __init__(self, options: Options) -> None:
        self._cleaner = Cleaner(options)
        self._fresh = self._cleaner.fresh_memories()
        [self._fresh_saved] = to_saved(self._fresh)

    def decide(
        self,
        times: Integers,
        values: Floats,
        bounds: Integers,
        dues: Integers,
        saved: Sequence[bytes],
    ) -> Resumed:
        """Decides rows `bounds[s]` up to `dues[s]` of each series, looking up to `bounds[s + 1]`.

        The saved memory of a series that has yet to start is empty.
        """
        memories = from_saved([each or self._fresh_saved for each in saved], self._fresh)
        first_limits = np.array([memory.last_outputs["limit"] for memory in memories]).T
        decisions = self._cleaner.decide(times, values, bounds, (dues, memories))
        return Resumed(decisions, to_saved(memories), first_limits)
