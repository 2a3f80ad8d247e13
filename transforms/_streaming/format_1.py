"""Reads what format 1 stored for a series: one value for its progress, and a bag of its rows."""

from __future__ import annotations

from array import array
from collections.abc import Sequence

from mtcsc._engine.incremental import IncrementalCleaner
from mtcsc._errors import StateError
from mtcsc.transforms._elements import chunks
from mtcsc.transforms._streaming import framing
from mtcsc.transforms._streaming.journal import Journal
from mtcsc.transforms._streaming.state import Progress
from mtcsc.transforms._streaming.timers import NEVER, DeadlineTimers

UNTAGGED_GRACE = 0
"""The number of format 1's grace timer, which had no tag."""

_MAGIC = b"MTSM"


def read_progress(journal: Journal, name: str, value: bytes) -> None:
    numbers, *parts = framing.from_value(_MAGIC, value)
    checksum, watermark, _, tagged_until, hold, expiry, is_repeat = framing.unpack_numbers(numbers)
    journal.has_other_columns = checksum != chunks.columns_checksum(journal.options)
    shard = journal.shard
    shard.watermark, shard.deadline_timers = watermark, DeadlineTimers(tagged_until)
    series = shard.series_named(name)
    series.grace = NEVER if hold == NEVER else UNTAGGED_GRACE
    series.grace_hold, series.grace_is_repeat, series.expires_at = hold, bool(is_repeat), expiry
    series.progress = _progress(journal, parts[:4])
    series.fallback = _progress(journal, parts[4:]) if parts[4:] else None


def _progress(journal: Journal, parts: Sequence[bytes]) -> Progress:
    memory, numbers, recent, _ = parts
    try:
        if memory:
            memory = IncrementalCleaner.from_bytes(memory, journal.options).saved_memory()
    except StateError:  # The value around it was sound, so the options have changed.
        journal.has_other_method = True
    decided_until, skew = framing.unpack_numbers(numbers)
    return Progress(memory, decided_until, skew, array("q", framing.unpack_numbers(recent)))
