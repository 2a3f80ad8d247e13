"""Runs an online method over one series that comes in pieces, and saves its state between.

Invariants:

- It holds no undecided row. The caller keeps those, and passes them again.
- A row is decided once, when the caller promises that its window is complete.
- The decisions are those of a batch, bit for bit, wherever the calls and the saves fall.
- Its size does not grow: a fixed state, and a bounded history of decided points.
"""

from __future__ import annotations

import numpy as np

from mtcsc._engine.cleaner import Cleaner
from mtcsc._engine.memory import from_saved, to_saved
from mtcsc._engine.migration import read_format_1
from mtcsc._engine.saving import DAMAGED, Reader, fingerprint, format_of, seal, unseal
from mtcsc._errors import StateError
from mtcsc._kernels.geometry.track import Floats, Integers
from mtcsc._options import Options
from mtcsc._status import Status
from mtcsc._table.decisions import Decisions

END = 2**63 - 1
"""The horizon that decides every row."""

_MAGIC = b"MTCM"


class IncrementalCleaner:
    """Decides the rows of one series of `width` columns."""

    def __init__(self, options: Options, width: int) -> None:
        options.require_streamable()
        self.width = width
        self.decided_until: int | None = None
        """The time of the last decided row. A row at or before it comes too late."""
        self._options = options
        self._cleaner = Cleaner(options, width)
        self._memories = self._cleaner.fresh_memories()

    def step(self, times: Integers, values: Floats, horizon: int) -> Decisions:
        """Decides those rows, of all that are undecided, whose window ends by `horizon`.

        The rows are in `time_order`, and later than `decided_until`.
        """
        last_due = END if horizon >= END else int(horizon) - (self._options.window_ns or 0)
        due = 0 if last_due < -END else int(np.searchsorted(times, last_due, "right"))
        if due == 0:
            return Decisions.untouched(values[:0, : self.width], len(self._memories), Status.KEPT)
        self.decided_until = int(times[due - 1])
        bounds, dues = np.array([0, len(times)]), np.array([due])
        return self._cleaner.decide(times, values, bounds, (dues, self._memories))[:due]

    def saved_memory(self) -> bytes:
        """Returns the memory as `ResumingCleaner` takes it."""
        return to_saved(self._memories)[0]

    def to_bytes(self) -> bytes:
        started = self.decided_until is not None
        header = np.array([self.width, started, self.decided_until or 0], "<i8")
        return seal(_MAGIC, fingerprint(self._options) + header.tobytes() + self.saved_memory())

    @classmethod
    def from_bytes(cls, data: bytes, options: Options) -> IncrementalCleaner:
        reader, expected = Reader(unseal(_MAGIC, data)), fingerprint(options)
        if reader.take(len(expected)) != expected:
            raise StateError(
                "The saved state was made with other options. Use the same `method`, `max_speed`, "
                "`window` and other cleaning options as then, or start without the state."
            )
        width, started, decided_until = reader.array("<i8", 3).tolist()
        cleaner = cls(options, width)
        cleaner.decided_until = decided_until if started else None
        if format_of(data) == 1:
            for memory in cleaner._memories:
                read_format_1(reader, memory)
        else:
            saved = reader.take(len(cleaner.saved_memory()))
            cleaner._memories = from_saved([saved], cleaner._memories)
        if not reader.is_finished():
            raise StateError(DAMAGED)
        return cleaner
