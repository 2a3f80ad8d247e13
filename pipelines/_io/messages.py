"""Turns a broker's messages into rows and back: one JSON object a message.

No message can stop the job: one that cannot be used is rejected.
"""

from __future__ import annotations

import abc
import dataclasses
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import apache_beam as beam
from apache_beam.metrics import Metrics

from mtcsc._options.parsers import is_left_out
from mtcsc._options.units import SECOND_NS
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.base import REJECTED_TAG, rejected_record, shortened
from mtcsc.pipelines._io.write.formats.jsonl import json_lines
from mtcsc.pipelines._io.write.text import json_value

# The message's bytes (None for a Kafka tombstone), where it came from, and its offset there.
Message = tuple[bytes | None, str, int | None]

# A broker's watermark can overtake its rows, as after a recovery. A series that seems silent waits
# this long for them, unless `grace` is given.
_BROKER_GRACE_NS = 10 * SECOND_NS
# Well inside the recursion limit of whatever codes or writes the row later.
_MAX_JSON_DEPTH = 64


class MessageSource(abc.ABC):
    """The base of a source of JSON messages. Only the options can say which fields to use."""

    schema = None
    bounded = False

    def __init__(self, config: JobConfig) -> None:
        options = config.options
        options.require_columns()
        if is_left_out(config.given.get("grace")):
            options = dataclasses.replace(options, grace_ns=_BROKER_GRACE_NS)
        self.options = options
        self.notes: list[str] = []

    @abc.abstractmethod
    def messages(self, pipeline: beam.Pipeline) -> beam.PCollection:
        """Adds the steps that read from the broker, and returns a collection of `Message`s."""

    def read(self, pipeline: beam.Pipeline) -> tuple[beam.PCollection, beam.PCollection]:
        parse = beam.FlatMapTuple(_row_or_rejection).with_outputs(REJECTED_TAG, main="rows")
        parsed = self.messages(pipeline) | "Parse messages" >> parse
        return parsed.rows, parsed[REJECTED_TAG]


def parse_message(data: bytes | None) -> dict[str, Any]:
    """Returns the row in a message. Raises ValueError, with the reason, if there is none."""
    if not data:
        raise ValueError("it is empty")
    try:
        text = data.decode("utf-8-sig")
        row = _DECODER.decode(text)
    except UnicodeDecodeError:
        raise ValueError("it is not UTF-8 text") from None
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not JSON ({error.msg}, character {error.pos + 1})") from None
    except RecursionError:
        raise ValueError(f"it is nested more than {_MAX_JSON_DEPTH} deep") from None
    if not isinstance(row, dict):
        raise ValueError("it is not a JSON object; send one object in each message")
    if text.count("[") + text.count("{") > _MAX_JSON_DEPTH and _depth(row) > _MAX_JSON_DEPTH:
        raise ValueError(f"it is nested more than {_MAX_JSON_DEPTH} deep")
    if "\\u" in text and not _is_unicode(row):
        raise ValueError("it holds half of a Unicode surrogate pair")
    return row


def _row_or_rejection(data: bytes | None, source: str, offset: int | None) -> Iterator[Any]:
    try:
        row = parse_message(data)
    except ValueError as error:
        text = None if data is None else data.decode(errors="backslashreplace")
        yield _rejection("message", str(error), text, source, offset)
    else:
        yield row


def _rejection(code: str, why: str, text: str | None, source: str, offset: int | None) -> Any:
    Metrics.counter("mtcsc", f"rejected_{code}").inc()
    record = rejected_record(f"{code}: {why}", text, source, offset)
    return beam.pvalue.TaggedOutput(REJECTED_TAG, record)


def _object(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    row = dict(fields)
    if len(row) < len(fields):
        [(name, _)] = Counter(name for name, _ in fields).most_common(1)
        raise ValueError(f"it names the field {name[:100]!r} twice")
    return row


_DECODER = json.JSONDecoder(object_pairs_hook=_object)


def _depth(row: dict[str, Any]) -> int:
    depth = 0
    level: list[Any] = [row]
    while level:
        depth += 1
        children = (c for v in level for c in (v.values() if isinstance(v, dict) else v))
        level = [child for child in children if isinstance(child, dict | list)]
    return depth


def _is_unicode(row: dict[str, Any]) -> bool:
    try:
        json.dumps(row, ensure_ascii=False).encode()
    except UnicodeEncodeError:
        return False
    return True


class EncodeMessages(beam.PTransform):
    """Encodes rows or tables as (series, JSON) pairs, and rejects the rows that are too large.

    A broker refuses a message over its limit at every retry, which would stop the job for good.
    """

    def __init__(self, address: str, most_bytes: int, key: Sequence[str] = ()) -> None:
        super().__init__()
        self._settings = address, most_bytes, tuple(key)

    def expand(self, rows: beam.PCollection) -> tuple[beam.PCollection, beam.PCollection]:
        encode = beam.FlatMap(_encode, *self._settings).with_outputs(REJECTED_TAG, main="messages")
        encoded = rows | "Encode" >> encode
        # Java's connectors can read only Beam's standard coders.
        encoded.messages.element_type = beam.typehints.KV[bytes, bytes]
        return encoded.messages, encoded[REJECTED_TAG]


def _encode(rows: Any, address: str, most_bytes: int, key: tuple[str, ...]) -> Iterator[Any]:
    for series, message in zip(_series_names(rows, key), json_lines(rows), strict=True):
        size = len(series) + len(message)
        if size <= most_bytes:
            yield series, message
        elif record := shortened(json.loads(message), most_bytes):
            yield b"", *json_lines(record)
        else:
            why = f"the cleaned row takes {size:,} bytes, and a message holds {most_bytes:,}"
            yield _rejection("size", why, message.decode(), address, None)


def _series_names(rows: Any, key: tuple[str, ...]) -> list[bytes]:
    if isinstance(rows, Mapping):
        return [_series_name([rows[column] for column in key if column in rows])]
    columns = [rows[column].to_pylist() for column in key if column in rows.column_names]
    names = [_series_name(parts) for parts in zip(*columns, strict=True)]
    return names or [b""] * rows.num_rows


def _series_name(parts: Sequence[Any]) -> bytes:
    return ",".join(str(json_value(part)) for part in parts).encode(errors="backslashreplace")
