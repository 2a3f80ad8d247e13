"""Works out which timers a Beam key needs, however many series it holds. No Beam.

No timer sets the next of a long line, because Flink advances such a chain by one step a bundle.
"""

from __future__ import annotations

from collections.abc import Iterable

NEVER = -(2**63)
"""Earlier than any time, and the number of no timer."""


class Agenda:
    """The names of the series that wait for each of some numbered timers."""

    def __init__(self) -> None:
        self._names: dict[int, dict[str, None]] = {}  # Sets that keep their order.
        self._was_set: dict[int, bool] = {}

    def move(self, name: str, old: int, new: int) -> None:
        """Moves a series from one timer to another. Either may be `NEVER`."""
        if names := self._names.get(old):
            names.pop(name, None)
            if not names:
                del self._names[old]
                self._was_set.setdefault(old, True)
        if new in self._names:
            self._names[new][name] = None
        elif new != NEVER:
            self._names[new] = {name: None}
            self._was_set.setdefault(new, False)

    def pop(self, number: int) -> list[str]:
        """Returns the series of a timer that has fired."""
        return list(self._names.pop(number, ()))

    def pop_through(self, number: int) -> list[str]:
        fired = sorted(each for each in self._names if each <= number)
        return [name for each in fired for name in self.pop(each)]

    def take_changes(self) -> tuple[list[int], list[int]]:
        """Returns the timers to set and those to clear, since the last call."""
        changed, self._was_set = self._was_set.items(), {}
        return (
            [number for number, was_set in changed if not was_set and number in self._names],
            [number for number, was_set in changed if was_set and number not in self._names],
        )


class DeadlineTimers:
    """Keeps a timer at or before every deadline, which holds the output's watermark.

    While rows leave before their deadlines, one untagged timer is moved along. Once a timer has
    fired, every deadline gets a timer of its own, with a dynamic tag.
    """

    def __init__(self, tagged_until: int = NEVER) -> None:
        self.tagged_until = tagged_until
        """Every deadline up to here has a timer of its own."""
        self._untagged: set[int] = set()
        self._to_tag: set[int] = set()

    def restore(self, deadlines: Iterable[int], watermark: int) -> None:
        """Takes the deadlines of stored rows, whose timers are already set."""
        covered = max(watermark, self.tagged_until)
        self._untagged = {second for second in deadlines if second > covered}

    def add(self, deadlines: Iterable[int]) -> None:
        for second in deadlines:
            (self._to_tag if second <= self.tagged_until else self._untagged).add(second)

    def has_untagged(self, until: int) -> bool:
        return min(self._untagged, default=until + 1) <= until

    def tag_all(self, watermark: int) -> None:
        ahead = {second for second in self._untagged if second > watermark}
        self.tagged_until = max(self.tagged_until, max(ahead, default=NEVER))
        self._to_tag |= ahead
        self._untagged = set()

    def take_changes(self) -> tuple[int | None, list[int]]:
        """Returns where to move the untagged timer, and the tagged ones to set."""
        to_tag, self._to_tag = sorted(self._to_tag), set()
        return min(self._untagged, default=None), to_tag
