"""What a stream remembers of each series, and of the Beam key that holds them.

A Beam key is called a shard here, even without `shards`, when it holds a single series.
"""

from __future__ import annotations

import bisect
import dataclasses
from array import array
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from mtcsc.transforms._streaming.buffers import Buffer, RowStore
from mtcsc.transforms._streaming.rows import Rows
from mtcsc.transforms._streaming.timers import NEVER, Agenda, DeadlineTimers

# Bounds the times that are kept only for the counter `decided_early`, to 800 KB.
_MAX_RECENT_TIMES = 100_000


class Progress(NamedTuple):
    """How far a series has been decided. The fields are those of `Series`."""

    memory: bytes
    decided_until: int
    skew: int
    recent: array[int]


@dataclasses.dataclass(slots=True, eq=False)
class Series:
    """One series. Deadlines, `grace_hold` and `expires_at` are seconds of Beam time."""

    name: str
    store: RowStore | None = None
    waiting: Buffer = dataclasses.field(default_factory=Buffer.empty)
    """In order of time."""
    waiting_bytes: int = 0
    """An estimate."""
    memory: bytes = b""
    """The method's, as `ResumingCleaner` saves it."""
    replay: Buffer | None = None
    """Rows that left after the memory was stored. The method must see them again."""
    decided_until: int = NEVER
    skew: int = 0
    """The `clock_skew` of the last decided row."""
    recent: array[int] = dataclasses.field(default_factory=lambda: array("q"))
    """Times of the decided rows whose look-ahead a new row could still fall into."""
    fallback: Progress | None = None
    """The progress before a lone row that may be misdated."""
    first_deadline: int = NEVER
    """The earliest among the waiting rows that the watermark has not passed."""
    grace: int = NEVER
    """The number of the timer at which its grace ends."""
    grace_hold: int = NEVER
    """While a grace runs: how far its timer may have let the output's watermark go."""
    grace_is_repeat: bool = False
    expires_at: int = NEVER

    @property
    def progress(self) -> Progress:
        return Progress(self.memory, self.decided_until, self.skew, self.recent[:])

    @progress.setter
    def progress(self, progress: Progress) -> None:
        self.memory, self.decided_until, self.skew, self.recent = progress

    def drop_first(self, count: int, window: int) -> None:
        """Forgets the first waiting rows, which have been decided."""
        waiting, recent = self.waiting, self.recent
        recent += waiting.times[:count]
        too_old = bisect.bisect_right(recent, recent[-1] - window)
        del recent[: max(too_old, len(recent) - _MAX_RECENT_TIMES)]
        self.waiting_bytes -= self.waiting_bytes * count // len(waiting.times)
        waiting.drop_first(count)


@dataclasses.dataclass(eq=False)
class Shard:
    """The series of one Beam key, and its timers."""

    series: dict[str, Series] = dataclasses.field(default_factory=dict)
    stores: list[RowStore] = dataclasses.field(default_factory=list)
    waiting_rows: int = 0
    watermark: int = NEVER
    """The latest deadline timer that has fired."""
    deadline_timers: DeadlineTimers = dataclasses.field(default_factory=DeadlineTimers)
    first_deadlines: Agenda = dataclasses.field(default_factory=Agenda)
    graces: Agenda = dataclasses.field(default_factory=Agenda)
    last_grace: int = 0
    """The number of the latest grace timer."""
    expiries: Agenda = dataclasses.field(default_factory=Agenda)

    def series_named(self, name: str) -> Series:
        if (series := self.series.get(name)) is None:
            series = self.series[name] = Series(name)
        return series

    def store_for(self, rows: Rows) -> RowStore:
        for store in self.stores:
            if store.suits(rows):
                return store
        self.stores.append(RowStore(rows))
        return self.stores[-1]

    def move_rows(self, series: Series, new: Rows) -> Buffer:
        """Gives a series a store that suits both its waiting rows and new ones of another schema.

        Returns the new rows as they lie there. Raises `InputError` if the schemas clash.
        """
        if series.store and series.waiting:
            new = Rows.join([series.store.rows(Buffer.empty()), new])
            if not series.store.suits(new):
                joined = Rows.join([series.store.rows(series.waiting), new])
                series.waiting = self.store_for(new).add(joined[: len(series.waiting)])
        series.store = self.store_for(new)
        return series.store.add(new)

    def set_first_deadline(self, series: Series) -> bool:
        """Brings `first_deadline` up to date, and returns whether any of the rows are due."""
        deadlines, watermark = series.waiting.deadlines, self.watermark
        first = min(deadlines) if deadlines else NEVER
        if any_due := NEVER < first <= watermark:
            first = min([second for second in deadlines if second > watermark], default=NEVER)
        if first != series.first_deadline:
            self.first_deadlines.move(series.name, series.first_deadline, first)
            series.first_deadline = first
        return any_due

    def set_grace(self, series: Series, number: int) -> None:
        self.graces.move(series.name, series.grace, number)
        series.grace = number

    def set_expiry(self, series: Series, second: int) -> None:
        self.expiries.move(series.name, series.expires_at, second)
        series.expires_at = second

    def remove(self, series: Series) -> None:
        self.first_deadlines.move(series.name, series.first_deadline, NEVER)
        self.set_grace(series, NEVER)
        self.set_expiry(series, NEVER)
        del self.series[series.name]


def by_store(series: Iterable[Series]) -> dict[RowStore, list[Series]]:
    """Groups the series that have rows waiting."""
    groups = defaultdict(list)
    for each in series:
        if each.store and each.waiting:
            groups[each.store].append(each)
    return groups
