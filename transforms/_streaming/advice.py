"""Notices a job keyed by series that spends its time on state, and names `shards` in its log."""

from __future__ import annotations

import functools
import logging

_LOG = logging.getLogger(__name__)

_PERIOD_SECONDS = 30
# The runner's own work for each key, and the commits, take about twice as long again.
_BUSY_SHARE = 0.2
# With fewer series, or more rows for each read of state, sharing keys gains little.
_MANY_SERIES = 50
_FEW_ROWS = 20


class ShardsAdvice:
    """Adds up the time that events take, period by period."""

    def __init__(self) -> None:
        self._began: float | None = None
        self._busy, self._events, self._rows = 0.0, 0, 0
        self._keys: set[str] = set()

    def note(self, key: str, rows: int, started: float, ended: float) -> None:
        """Takes one event, with its times in seconds."""
        if self._began is None:
            self._began = ended  # The first event may load the kernels.
            return
        self._busy += ended - started
        self._events, self._rows = self._events + 1, self._rows + rows
        if len(self._keys) < _MANY_SERIES:
            self._keys.add(key)
        if (elapsed := ended - self._began) < _PERIOD_SECONDS:
            return
        is_fleet = len(self._keys) == _MANY_SERIES and self._rows < _FEW_ROWS * self._events
        if is_fleet and self._busy > _BUSY_SHARE * elapsed:
            advise_once()
        self._began, self._busy, self._events, self._rows = ended, 0.0, 0, 0
        self._keys.clear()


@functools.cache
def advise_once() -> None:
    _LOG.warning(
        "This job spends much of its time on state, since each series is a Beam key of its own. "
        "Set `shards` (--shards) to about four times the job's parallelism, "
        "so that many series share each read and write."
    )
