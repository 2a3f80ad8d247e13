"""Stores a shard as a list of values: a snapshot, and then what each event changed.

A value is either a `Piece`, which adds rows, or a list of series. That gives each one's position,
such as `decided_until`, and says whether the series is

- updated: its memory stays as it was last stored, and the rows since then are replayed;
- replaced, with its memory: its earlier rows are dropped, and those that wait follow;
- or removed.

So the journal records which rows have left, and reading it runs no release rule. An update of the
job may change the rules' options.
"""

from __future__ import annotations

import dataclasses
import itertools
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence

from mtcsc._engine.saving import fingerprint
from mtcsc._options import Options
from mtcsc.transforms._elements import chunks
from mtcsc.transforms._streaming import framing
from mtcsc.transforms._streaming.buffers import Buffer, RowStore, as_array, as_numpy
from mtcsc.transforms._streaming.deciding import Decider
from mtcsc.transforms._streaming.events import Outcome
from mtcsc.transforms._streaming.rows import ROWS_MAGIC, Piece
from mtcsc.transforms._streaming.state import Progress, Series, Shard, by_store
from mtcsc.transforms._streaming.timers import NEVER, DeadlineTimers

_SERIES_MAGIC = b"MTSS"
_UPDATED, _REPLACED, _REMOVED = range(3)
_NUMBERS_A_SERIES = 7


@dataclasses.dataclass
class Journal:
    """A shard, and what is known of its stored values. Sizes are before compression."""

    options: Options
    shard: Shard = dataclasses.field(default_factory=Shard)
    snapshot_size: int = 0
    changes_size: int = 0
    stored_bytes: int = 0
    """Of all values, after compression."""
    stored_changes_bytes: int = 0
    has_other_columns: bool = False
    has_other_method: bool = False

    def read(self, key: str, values: Iterable[bytes]) -> None:
        """Reads the stored values of the Beam key `key`. Call `index` afterwards."""
        in_snapshot = True
        for value in values:
            if value.startswith(ROWS_MAGIC):
                self._read_rows(Piece.from_value(value, key, self.options))
            else:
                in_snapshot = self._read_series(framing.from_value(_SERIES_MAGIC, value))
            self._count([value], in_snapshot=in_snapshot)

    def index(self) -> None:
        """Sets aside the rows that have left, and works out which timers the shard has."""
        shard, deadlines = self.shard, set[int]()
        for series in shard.series.values():
            series.waiting.sort()
            if left := bisect_right(series.waiting.times, series.decided_until):
                series.replay = series.waiting[:left]
                series.drop_first(left, self.options.window_ns or 0)
            shard.waiting_rows += len(series.waiting)
            deadlines.update(series.waiting.deadlines)
            shard.set_first_deadline(series)
            shard.graces.move(series.name, NEVER, series.grace)
            shard.expiries.move(series.name, NEVER, series.expires_at)
        shard.deadline_timers.restore(deadlines, shard.watermark)
        shard.graces.take_changes()
        shard.expiries.take_changes()

    def changes(self, outcome: Outcome) -> list[bytes]:
        """Returns the values to append after an event."""
        replaced = [series for series in outcome.touched if series in outcome.irregular]
        values = list(self._series_values(outcome.touched, outcome.irregular, is_snapshot=False))
        values += outcome.accepted.to_values() if outcome.accepted else ()
        for store, group in by_store(replaced).items():
            values += self._waiting_rows(store, group).to_values()
        at_least = self.changes_size + outcome.received_bytes
        self._count(values, in_snapshot=False)
        self.changes_size = max(self.changes_size, at_least)
        return values

    def snapshot(self, decider: Decider) -> list[bytes]:
        """Returns the values that replace all others, and frees the rows that have left."""
        shard, everyone = self.shard, list(self.shard.series.values())
        for series in everyone:
            decider.replay(series)
        decider.flush()
        values = list(self._series_values(everyone, set(everyone), is_snapshot=True))
        groups = by_store(everyone)
        for store, group in groups.items():
            piece = self._waiting_rows(store, group)
            values += piece.to_values()
            store.clear()
            positions, stop = store.add(piece.rows).positions, 0
            for series, count in zip(group, piece.counts, strict=True):
                series.waiting.positions = positions[stop : (stop := stop + count)]
        shard.stores = list(groups)
        for series in everyone:
            series.store = series.store if series.waiting else None
        self.snapshot_size = self.changes_size = self.stored_bytes = self.stored_changes_bytes = 0
        self.has_other_columns = self.has_other_method = False
        self._count(values, in_snapshot=True)
        return values

    def _count(self, values: Sequence[bytes], *, in_snapshot: bool) -> None:
        size, stored = sum(map(framing.frame_size, values)), sum(map(len, values))
        self.stored_bytes += stored
        if in_snapshot:
            self.snapshot_size += size
        else:
            self.changes_size += size
            self.stored_changes_bytes += stored

    def _waiting_rows(self, store: RowStore, group: Sequence[Series]) -> Piece:
        joined = Buffer.empty()
        for series in group:
            joined.extend(series.waiting)
        names, counts = [each.name for each in group], [len(each.waiting) for each in group]
        return Piece(names, counts, store.rows(joined), chunks.columns_checksum(self.options))

    def _series_values(
        self, listed: Sequence[Series], replaced: set[Series], *, is_snapshot: bool
    ) -> Iterator[bytes]:
        shard = self.shard
        header = [is_snapshot, chunks.columns_checksum(self.options), shard.watermark]
        header += [shard.deadline_timers.tagged_until, shard.last_grace]
        remaining = iter(listed)
        while True:
            names, numbers, parts, size = [], header.copy(), [], 0
            for series in remaining:
                kind = _UPDATED if series.name in shard.series else _REMOVED
                if series in replaced:
                    kind, own = _REPLACED, _progress_parts(series)
                    parts += own
                    size += sum(map(len, own))
                names.append(series.name)
                numbers += (kind, series.decided_until, series.skew, series.grace)
                numbers += (series.grace_hold, series.grace_is_repeat, series.expires_at)
                size += len(series.name) + 8 * _NUMBERS_A_SERIES
                if size > framing.MAX_VALUE_BYTES:
                    break
            first = [framing.pack_numbers(numbers), fingerprint(self.options)]
            yield framing.to_value(_SERIES_MAGIC, [*first, "\n".join(names).encode(), *parts])
            if size <= framing.MAX_VALUE_BYTES:
                return

    def _read_series(self, parts: Sequence[bytes]) -> bool:
        """Applies a list of series, and returns whether it is part of the snapshot."""
        shard, numbers = self.shard, iter(framing.unpack_numbers(parts[0]))
        is_snapshot, checksum, shard.watermark, tagged_until, shard.last_grace = itertools.islice(
            numbers, 5
        )
        shard.deadline_timers = DeadlineTimers(tagged_until)
        self.has_other_columns = checksum != chunks.columns_checksum(self.options)
        self.has_other_method = parts[1] != fingerprint(self.options)
        progress_parts = iter(parts[3:])
        for name in parts[2].decode().split("\n") if parts[2] else ():
            kind, *own = itertools.islice(numbers, _NUMBERS_A_SERIES)
            if kind != _UPDATED:
                shard.series.pop(name, None)
            if kind == _REMOVED:
                continue
            series = shard.series_named(name)
            series.decided_until, series.skew, series.grace, series.grace_hold = own[:4]
            series.grace_is_repeat, series.expires_at = bool(own[4]), own[5]
            if kind == _REPLACED:
                _read_progress(series, progress_parts)
        return bool(is_snapshot)

    def _read_rows(self, piece: Piece) -> None:
        shard = self.shard
        store = shard.store_for(piece.rows)
        buffer, stop = store.add(piece.rows), 0
        for name, count in zip(piece.names, piece.counts, strict=True):
            series, rows = shard.series_named(name), buffer[stop : (stop := stop + count)]
            series.waiting_bytes += store.bytes_of(rows)
            series.store = series.store or store
            if series.store is not store:
                rows = shard.move_rows(series, store.rows(rows))
            series.waiting.extend(rows)


def _progress_parts(series: Series) -> list[bytes]:
    """Returns the memory, the recent times, and the fallback: empty, or with two more parts."""
    parts = [series.memory, framing.pack_steps(as_numpy(series.recent))]
    if not (fallback := series.fallback):
        return [*parts, b""]
    numbers = framing.pack_numbers([fallback.decided_until, fallback.skew])
    return [*parts, numbers, fallback.memory, framing.pack_steps(as_numpy(fallback.recent))]


def _read_progress(series: Series, parts: Iterator[bytes]) -> None:
    def times() -> array[int]:
        return as_array(framing.unpack_steps(next(parts)))

    series.memory, series.recent = next(parts), times()
    if numbers := framing.unpack_numbers(next(parts)):
        series.fallback = Progress(next(parts), numbers[0], numbers[1], times())
