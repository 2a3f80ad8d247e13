"""Encodes Python rows as bytes, for the shuffle and for state.

Beam's coder for primitives does the work. It would pickle every other value, so the ones that
rows commonly hold have a fixed encoding here, which no upgrade of Python or a library changes.
"""

from __future__ import annotations

import datetime as dt
import decimal
import uuid
import zoneinfo
from collections.abc import Callable
from typing import Any

import numpy as np
from apache_beam import coders
from apache_beam.utils.timestamp import Timestamp

_PRIMITIVES = coders.FastPrimitivesCoder().get_impl()


def _encode_datetime(value: dt.datetime) -> tuple[str, int, str | None] | None:
    if isinstance(value.tzinfo, zoneinfo.ZoneInfo) and value.tzinfo.key:
        return value.isoformat(), value.fold, value.tzinfo.key
    if value.tzinfo is None or isinstance(value.tzinfo, dt.timezone):
        return value.isoformat(), value.fold, None
    return None


def _decode_datetime(encoding: tuple[str, int, str | None]) -> dt.datetime:
    text, fold, zone = encoding
    value = dt.datetime.fromisoformat(text).replace(fold=fold)
    return value.replace(tzinfo=zoneinfo.ZoneInfo(zone)) if zone else value


def _encode_timestamp(value: Timestamp) -> int | None:
    return int(value.micros) if value.precision() == Timestamp.MICROS_PRECISION else None


def _encode_numpy(value: np.generic) -> tuple[str, bytes] | None:
    return (value.dtype.str, value.tobytes()) if value.dtype.kind in "biufmM" else None


# The names are part of the stored format. An encoding of None leaves the value to Beam.
_ENCODINGS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "datetime": (dt.datetime, _encode_datetime, _decode_datetime),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "timedelta": (
        dt.timedelta,
        lambda value: (value.days, value.seconds, value.microseconds),
        lambda parts: dt.timedelta(*parts),
    ),
    "timestamp": (Timestamp, _encode_timestamp, lambda micros: Timestamp(micros=micros)),
    "int": (int, hex, lambda text: int(text, 16)),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "uuid": (uuid.UUID, str, uuid.UUID),
    "numpy": (np.generic, _encode_numpy, lambda parts: np.frombuffer(parts[1], parts[0])[0]),
}
_ENCODING_NAMES = {kind: name for name, (kind, _, _) in _ENCODINGS.items()}


class _OtherValueCoder(coders.Coder):
    def encode(self, value: Any) -> bytes:
        name = _ENCODING_NAMES.get(np.generic if isinstance(value, np.generic) else type(value))
        encoding = _ENCODINGS[name][1](value) if name else None
        return bytes(_PRIMITIVES.encode((None, value) if encoding is None else (name, encoding)))

    def decode(self, encoded: bytes) -> Any:
        name, encoding = _PRIMITIVES.decode(encoded)
        return _ENCODINGS[name][2](encoding) if name else encoding


_ROW_CODER = coders.FastPrimitivesCoder(_OtherValueCoder()).get_impl()

encode_row: Callable[[Any], bytes] = _ROW_CODER.encode
decode_row: Callable[[bytes], Any] = _ROW_CODER.decode
