"""Which rows of a track a method is to decide, and what an online method must offer."""

from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from mtcsc._kernels.geometry.track import Codes, Floats, Integers, Outcome, Track


class Spans(NamedTuple):
    """Series `s` is rows `bounds[s]` up to `bounds[s + 1]`, and looks `windows[s]` ns ahead.

    Its rows from `firsts[s]` up to `lasts[s]` are to be decided. In a batch those are all. In a
    stream, those before were decided by earlier calls, and those after are only to be looked at.
    """

    bounds: Integers
    windows: Integers
    firsts: Integers
    lasts: Integers
    ends: Integers
    """For each row, the first that lies beyond its window, or that the screen has yet to settle."""
    flags: Codes
    resumes: bool
    """Whether each series has its own entry in the memory. If not, each starts afresh in one."""

    def longest(self) -> int:
        return int((self.bounds[1:] - self.bounds[:-1]).max())


class OnlineMethod(Protocol):
    """A method whose verdict on a row needs nothing more than a window after it."""

    history: int
    """How many decided rows (one at least) it wants back in front of the next ones, as observed.
    The last of them holds the previous output in the outcome's points."""

    fresh: list[NDArray[Any]]
    """The memory of one series that has yet to start. Each array's first axis is the series."""

    def run(
        self,
        track: Track,
        spans: Spans,
        weights: Floats,
        memory: list[NDArray[Any]],
        outcome: Outcome,
    ) -> None:
        """Fills in the outcome of the rows to decide. Changes each series' weights and memory."""
