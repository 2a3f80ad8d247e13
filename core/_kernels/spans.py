"""Which rows of a track a method is to decide, and what an online method must offer."""

from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from mtcsc._kernels.geometry.track import Integers, Outcome, Track


class Spans(NamedTuple):
    """Series `s` is rows `bounds[s]` up to `bounds[s + 1]`, and looks `windows[s]` ns ahead.

    A batch has many series, each whole. A stream has one, whose first `history` rows were decided
    by earlier calls, and whose last `lookahead` rows are only to be looked at. With no history,
    a series starts here.
    """

    bounds: Integers
    windows: Integers
    history: int = 0
    lookahead: int = 0

    def longest(self) -> int:
        return int((self.bounds[1:] - self.bounds[:-1]).max())


class OnlineMethod(Protocol):
    """A method whose verdict on a row needs nothing more than a window after it."""

    history: int
    """How many decided rows (one at least) it wants back in front of the next ones, as observed.
    The last of them holds the previous output in the outcome's points."""

    memory: list[NDArray[Any]]
    """Arrays of fixed size that `run` changes in place, and that are saved between calls."""

    def run(self, track: Track, spans: Spans, outcome: Outcome) -> None:
        """Fills in the outcome of the rows to decide. May change the track's weights."""
