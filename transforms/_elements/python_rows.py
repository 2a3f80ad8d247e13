"""Packs Python rows into one chunk, and rejects those with no usable time, key or value."""

from __future__ import annotations

import logging
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mtcsc._inference.datetimes.local_times import local_objects
from mtcsc._options import Options
from mtcsc._options.by_column import ALL
from mtcsc._table.columns import ORIGINAL_SUFFIX, STATUS_COLUMN
from mtcsc.transforms._elements import chunks
from mtcsc.transforms._elements.chunks import Packed, Reason, Rejected
from mtcsc.transforms._elements.fields import is_absent, numbers_of, times_of
from mtcsc.transforms._elements.keys import key_name
from mtcsc.transforms._elements.time_zone import zoned

_LOG = logging.getLogger(__name__)

Fields = Mapping[str, Any]


class PythonRows(NamedTuple):
    """Collected rows, as parallel lists: a tuple for each would keep the garbage collector busy."""

    fields: list[Fields]
    pair_keys: list[tuple[Any, ...]]
    encoded: list[bytes]
    arrivals: list[int]


class RowReader:
    """Reads the key, the time and the values of Python rows into Arrow columns."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._reported: set[str] = set()

    def pack(self, collected: PythonRows) -> Iterator[Packed | Rejected]:
        rows, pair_keys, encoded, arrivals = collected
        reasons: dict[int, Reason] = {}
        times = self._read_times(rows, reasons)
        columns = {
            chunks.SERIES: pa.array(self._name_series(rows, pair_keys, reasons), pa.string()),
            chunks.TIME: pa.array(times, pa.timestamp("ns")),
            **{
                name: self._read_values(rows, name, reasons)
                for name in self._options.numeric_columns
            },
            chunks.ROW: pa.array(encoded, pa.large_binary()),
        }
        chunk, usable = pa.table(columns), np.ones(len(rows), bool)
        for position, reason in reasons.items():
            usable[position] = False
            yield Rejected(chunk.slice(position, 1), reason, arrivals[position])
        if usable.any():
            chunk = chunk.filter(usable) if reasons else chunk
            yield Packed(chunk, times[usable], np.array(arrivals, np.int64)[usable])

    def _read_times(self, rows: list[Fields], reasons: dict[int, Reason]) -> NDArray[np.int64]:
        name, unit = self._options.time, self._options.time_unit
        fields = [row.get(name) for row in rows]
        times, usable = times_of(fields, unit)
        for position in np.flatnonzero(~usable).tolist():
            wanted = f"a timestamp, ISO 8601 text, or a number of {unit} from 1678 to 2262"
            reasons.setdefault(position, Reason("time", _problem(rows[position], name, wanted)))
        if self._options.time_zone:
            # Rows come in no order, so each is an element of its own.
            elements = pa.table({"element": np.arange(len(rows))})
            times, doubts = zoned(times, usable & local_objects(fields), elements, self._options)
            for doubtful, reason in doubts:
                reasons |= dict.fromkeys(np.flatnonzero(doubtful).tolist(), reason)
        return times

    def _name_series(
        self, rows: list[Fields], pair_keys: list[tuple[Any, ...]], reasons: dict[int, Reason]
    ) -> list[str]:
        key = self._options.key
        if len(key) == 1 and not any(pair_keys):
            fields = [row.get(key[0]) for row in rows]
            if set(map(type, fields)) <= {str, int}:
                known = {field: key_name([field]) for field in set(fields)}
                return [known[field] for field in fields]
        names = [""] * len(rows)
        for position, (row, pair_key) in enumerate(zip(rows, pair_keys, strict=True)):
            try:
                names[position] = key_name([*pair_key, *(_key_field(row, name) for name in key)])
            except (TypeError, ValueError, OverflowError, RecursionError) as error:
                reasons.setdefault(position, Reason("key", str(error)))
        return names

    def _read_values(self, rows: list[Fields], name: str, reasons: dict[int, Reason]) -> pa.Array:
        fields = [row.get(name) for row in rows]
        values, unusable = numbers_of(fields)
        marks = dict(self._options.na_values).get(ALL, ())
        unusable = [position for position in unusable if str(fields[position]).strip() not in marks]
        for position in np.flatnonzero(values.is_null()).tolist() if values.null_count else ():
            row = rows[position]
            if not any(other in row for other in self._options.values):
                unusable.append(position)
            elif name not in row and name not in self._reported:
                self._reported.add(name)
                effect = (
                    "counts as missing"
                    if name in self._options.values
                    else "is taken to be in range"
                )
                _LOG.warning("A row %s because %s.", effect, _problem(row, name, ""))
        for position in unusable:
            problem = _problem(rows[position], name, "a usable number")
            reasons.setdefault(position, Reason("value", problem))
        added = name + ORIGINAL_SUFFIX
        for position, row in enumerate(rows):
            if added in row and STATUS_COLUMN not in row:
                clash = f"it has a field {added!r}, and cleaning adds one of that name"
                reasons.setdefault(position, Reason("schema", clash))
        return values


def _key_field(row: Fields, name: str) -> Any:
    if is_absent(row.get(name)):
        raise ValueError(_problem(row, name, "a key"))
    return row[name]


def _problem(row: Fields, name: str, wanted: str) -> str:
    if name in row:
        return f"{name!r} is {reprlib.repr(row[name])}, which is not {wanted}"
    return f"there is no field {name!r} among {', '.join(map(reprlib.repr, list(row)[:30]))}"
