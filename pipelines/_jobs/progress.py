"""Counts rows for the progress line. The counts move only if the workers are in this process.

Beam's metrics cannot serve: FnApiRunner gives them out only when the job is over.
"""

from __future__ import annotations

import threading
from collections import Counter
from typing import Any

_lock = threading.Lock()
_counts: Counter[str] = Counter()


def count(rows: Any, stage: str) -> Any:
    """Counts a table's rows, or a single row, and passes it on."""
    with _lock:
        _counts[stage] += getattr(rows, "num_rows", 1)
    return rows


def counts() -> Counter[str]:
    with _lock:
        return _counts.copy()


def reset() -> None:
    with _lock:
        _counts.clear()
