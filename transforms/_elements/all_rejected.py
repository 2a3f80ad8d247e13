"""Warns when a worker rejects every row, since an empty output says nothing by itself."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator

from mtcsc._inference.column_names import quote_names
from mtcsc.transforms._elements import chunks
from mtcsc.transforms._elements.chunks import Envelope, Packed, Rejected
from mtcsc.transforms._elements.row_coder import decode_row

_LOG = logging.getLogger(__name__)


class AllRejectedAlarm:
    """Logs one warning, if all of the first rows that a worker packs are rejected."""

    def __init__(self) -> None:
        self._is_armed = True

    def watch(self, items: Iterable[Packed | Rejected]) -> Iterator[Packed | Rejected]:
        """Yields the items unchanged."""
        first, rows = None, 0
        for item in items:
            if isinstance(item, Packed):
                self._is_armed = False
            elif self._is_armed:
                first = first or item
                rows += 1 if isinstance(item.rows, Envelope) else len(item.rows)
            yield item
        if self._is_armed and first:
            self._is_armed = False
            _LOG.warning(
                "Every row that this worker has seen (%s) went to the `rejected` output. "
                "The first has the fields %s, and this reason: %s",
                f"{rows:,}",
                quote_names(_field_names(first)),
                first.reason,
            )


def _field_names(rejected: Rejected) -> list[str]:
    rows = rejected.rows
    if isinstance(rows, Envelope):
        return list(map(str, rows.fields))
    if chunks.holds_python_rows(rows):
        return list(map(str, decode_row(rows[chunks.ROW][0].as_py())[0]))
    return [name for name in rows.column_names if name not in chunks.OWN_COLUMNS]
