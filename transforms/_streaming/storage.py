"""Keeps a shard's `Journal` in the two state cells of its Beam key, with few calls to the runner.

A key with one series reads its journal for each event. A key with many stays in the worker's
memory, under a random token that is also in its state. A retried bundle or a moved key finds
another token there, and reads the journal. A counter would not do, since a retry reuses its number.
"""

from __future__ import annotations

import os
import threading
import time
from collections import OrderedDict
from collections.abc import Iterable
from typing import Any, NamedTuple

from mtcsc._engine.saving import format_of
from mtcsc._options import Options
from mtcsc.transforms import _metrics
from mtcsc.transforms._streaming import format_1
from mtcsc.transforms._streaming.deciding import Decider
from mtcsc.transforms._streaming.events import Outcome
from mtcsc.transforms._streaming.journal import Journal
from mtcsc.transforms._streaming.rows import ROWS_MAGIC
from mtcsc.transforms._streaming.sharding import is_shard_key

# How far the changes may grow, as a share of the snapshot, before a new one is written. They cost
# time whenever the journal is read, which for a key with one series is at every event.
_SHARD_CHANGES, _SERIES_CHANGES = 1 / 2, 1 / 32
# The same for their bytes as stored. A snapshot compresses to two fifths, so this adds an eighth.
_STORED_CHANGES = 1 / 20
# About what the two values that add rows hold besides them. It spares making them in vain.
_FRAMING_BYTES = 200
# A shard that has been unused for this long has probably moved to another worker.
_KEEP_SECONDS = 600


class Cells(NamedTuple):
    """The state of one Beam key."""

    key: str
    value: Any
    """Beam's read-modify-write state: a shard's token, or a series' progress in format 1."""
    bag: Any
    """Beam's bag state: the journal."""


class _Kept(NamedTuple):
    token: bytes
    journal: Journal
    used_at: float


# For the whole process, since a runner may give a key to any instance of the DoFn.
_KEPT: OrderedDict[tuple[bytes, str], _Kept] = OrderedDict()
_KEPT_LOCK = threading.Lock()


class Storage:
    """Loads and saves the shards of one step of a job."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._step = os.urandom(16)

    def open(self, cells: Cells) -> OpenJournal:
        if not is_shard_key(cells.key):
            return self._read_series(cells)
        with _KEPT_LOCK:  # Taken out, so that an event that fails halfway leaves no copy.
            kept = _KEPT.pop((self._step, cells.key), None)
        token = cells.value.read()
        if kept and kept.token == token:
            return OpenJournal(self._step, cells, kept.journal, token)
        journal = Journal(self._options)
        journal.read(cells.key, cells.bag.read())
        journal.index()
        _metrics.count("shard_loads", token is not None)
        return OpenJournal(self._step, cells, journal, token)

    def _read_series(self, cells: Cells) -> OpenJournal:
        journal, values, progress = Journal(self._options), list(cells.bag.read()), None
        journal.read(cells.key, values)
        if not values or (values[0].startswith(ROWS_MAGIC) and format_of(values[0]) == 1):
            progress = cells.value.read()
        if progress is not None:
            format_1.read_progress(journal, cells.key, progress)
        journal.index()
        return OpenJournal(self._step, cells, journal, progress)


class OpenJournal:
    """A journal for the length of one event."""

    def __init__(self, step: bytes, cells: Cells, journal: Journal, value: bytes | None) -> None:
        self.journal = journal
        self.was_empty = not journal.shard.series
        self._step, self._cells, self._value = step, cells, value
        self._is_shard = is_shard_key(cells.key)

    def save(self, outcome: Outcome, decider: Decider, *, has_set_timers: bool) -> None:
        journal, cells = self.journal, self._cells
        if not journal.shard.series:
            if not self.was_empty:
                cells.bag.clear()
                self._set_value(None)
            return
        is_format_1 = not self._is_shard and self._value is not None
        is_outdated = is_format_1 or journal.has_other_columns or journal.has_other_method
        if outcome.touched or has_set_timers or is_outdated:
            self._write(outcome, decider, whole=is_outdated or self.was_empty)
            self._set_value(os.urandom(16) if self._is_shard else None)
            _metrics.observe("buffered_rows", journal.shard.waiting_rows)
            _metrics.observe("state_bytes", journal.stored_bytes)
        if self._value is not None:
            _keep((self._step, cells.key), _Kept(self._value, journal, time.monotonic()))

    def _write(self, outcome: Outcome, decider: Decider, *, whole: bool) -> None:
        journal = self.journal
        allowed = journal.snapshot_size * (_SHARD_CHANGES if self._is_shard else _SERIES_CHANGES)
        new_bytes = outcome.received_bytes and outcome.received_bytes + _FRAMING_BYTES
        whole = whole or journal.changes_size + new_bytes > allowed
        values: Iterable[bytes] = () if whole else journal.changes(outcome)
        is_bulky = journal.stored_changes_bytes > journal.snapshot_size * _STORED_CHANGES
        if whole or is_bulky or journal.changes_size > allowed:
            values = journal.snapshot(decider)
            if not self.was_empty:
                self._cells.bag.clear()
        for value in values:
            self._cells.bag.add(value)

    def _set_value(self, value: bytes | None) -> None:
        if value is not None:
            self._cells.value.write(value)
        elif self._value is not None:
            self._cells.value.clear()
        self._value = value


def _keep(address: tuple[bytes, str], kept: _Kept) -> None:
    with _KEPT_LOCK:
        _KEPT[address] = kept
        while next(iter(_KEPT.values())).used_at < kept.used_at - _KEEP_SECONDS:
            _KEPT.popitem(last=False)
