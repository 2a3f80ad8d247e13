"""Writes a whole new file to a folder at the end of each interval in which rows came.

The intervals follow the wall clock, not the watermark. Beam's `WriteToFiles` drops a row that is
behind its window, and writes nothing while the watermark stalls; a sink of rejected rows, above
all, can afford neither.
"""

from __future__ import annotations

import hashlib
import json
import os
import random
import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.coders import BytesCoder, TupleCoder, VarIntCoder
from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import (
    BagStateSpec,
    ReadModifyWriteStateSpec,
    TimerSpec,
    on_timer,
)

from mtcsc._errors import OptionError
from mtcsc._options.units import SECOND_NS, parse_duration, parse_number
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.watch import WatchSettings
from mtcsc.pipelines._io.windowed_files import WindowedFileSettings
from mtcsc.pipelines._io.windowed_files.json_table import table_from_rows
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._io.write.formats import FORMATS, format_of
from mtcsc.pipelines._io.write.formats.jsonl import json_lines
from mtcsc.pipelines._io.write.targets import refuse_delta_table
from mtcsc.transforms._elements import ipc

# Rows reach the stateful step in batches, since each element there costs a round trip for state.
_STATE_BATCH_BYTES = 1 << 20
# A file is closed early at this size, to stay far below a runner's limit on state.
_MAX_FILE_BYTES = 32 << 20


class WindowedFiles:
    def __init__(self, address: str, config: JobConfig, schema: pa.Schema | None) -> None:
        if format_of(address):
            raise OptionError(
                f"{address} names one file, which a live job would never finish. "
                "Name a folder, ending in /, and choose its files with --output-format."
            )
        format = config.output_format or "jsonl"
        target = _Folder(filesystem.resolve(address), format, schema, config.options.values)
        _check_folder(target, config)
        settings = config.settings_of(WindowedFileSettings)
        seconds, rest = divmod(parse_duration("file_interval", settings.file_interval), SECOND_NS)
        if rest or not seconds:
            raise OptionError("`file_interval` must be a whole number of seconds, such as 30s.")
        shards = parse_number("file_shards", settings.file_shards)
        if not shards.is_integer():
            raise OptionError(f"`file_shards` must be a whole number, not {settings.file_shards}.")
        self._transform = _WriteWindowedFiles(target, seconds, int(shards))

    def write(self, rows: beam.PCollection, label: str) -> None:
        _ = rows | label >> self._transform


def _would_watch(pattern: str, path: str) -> bool:
    if "**" in pattern:
        return fnmatchcase(path, pattern)
    wanted, names = pattern.split("/"), path.split("/")
    return len(wanted) <= len(names) and all(map(fnmatchcase, names, wanted))


def _check_folder(target: _Folder, config: JobConfig) -> None:
    folder = target.folder
    is_watching = config.settings_of(WatchSettings).watch
    watched = map(filesystem.resolve, config.inputs if is_watching else [])
    if any(_would_watch(pattern, target.path(0, "0")) for pattern in watched):
        raise OptionError(f"{folder} is watched, so the job would read its own output.")
    if not filesystem.is_local(folder):
        return
    refuse_delta_table(folder)
    nearest = next(path for path in [Path(folder), *Path(folder).parents] if os.path.exists(path))
    if not nearest.is_dir():
        raise OptionError(f"{nearest} is a file. A live job writes to a folder.")
    if config.runner_kind().is_direct and not os.access(nearest, os.W_OK | os.X_OK):
        raise OptionError(f"There is no permission to write in {nearest}. Name another folder.")


@dataclass(frozen=True)
class _Folder:
    """Encodes rows as pieces for state, and writes pieces as one file.

    A piece is a JSON line for a single row, and Arrow IPC for a table.
    """

    folder: str
    format: str
    schema: pa.Schema | None
    values: tuple[str, ...]

    def pieces(self, rows: Any) -> list[bytes]:
        if self.format == "jsonl" or isinstance(rows, Mapping):
            return json_lines(rows)
        return [ipc.encode(part) for part in ipc.split(pa.table(rows), _STATE_BATCH_BYTES)]

    def path(self, start: int, digest: str) -> str:
        moment = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(start))
        return filesystem.join(
            self.folder, f"mtcsc-{moment}-{digest}{FORMATS[self.format].extension}"
        )

    def write(self, start: int, token: int, pieces: Sequence[bytes]) -> None:
        # Only a retry with the very same rows gives the same name, and replaces the file.
        path = self.path(start, hashlib.sha256(b"".join([b"%d" % token, *pieces])).hexdigest()[:16])
        with filesystem.replacing(path) as file:
            if self.format == "jsonl":
                file.write(b"".join(line + b"\n" for line in pieces))
            else:
                table = self._table(pieces)
                FORMATS[self.format].write(file, table.schema, [table])

    def _table(self, pieces: Sequence[bytes]) -> pa.Table:
        rows = [json.loads(piece) for piece in pieces if piece.startswith(b"{")]
        if self.schema is None:
            return table_from_rows(rows, self.values)
        tables = [ipc.decode(piece) for piece in pieces if not piece.startswith(b"{")]
        return pa.concat_tables([pa.Table.from_pylist(rows, self.schema), *tables])


class _WriteWindowedFiles(beam.PTransform):
    def __init__(self, target: _Folder, seconds: int, shards: int) -> None:
        super().__init__()
        self._target, self._seconds, self._shards = target, seconds, shards

    def expand(self, rows: beam.PCollection) -> beam.PCollection:
        gather = beam.BatchElements(_STATE_BATCH_BYTES, _STATE_BATCH_BYTES, element_size_fn=len)
        return (
            rows
            | "Encode" >> beam.FlatMap(self._target.pieces)
            | "Gather" >> gather
            | "Shard" >> beam.Map(_shard, self._shards)
            | "Write" >> beam.ParDo(_WriteFn(self._target, self._seconds))
        )

    def display_data(self) -> dict[str, Any]:
        return {
            "folder": self._target.folder,
            "format": self._target.format,
            "file_interval_seconds": self._seconds,
            "file_shards": self._shards,
        }


def _shard(pieces: list[bytes], shards: int) -> tuple[int, list[bytes]]:
    return random.randrange(shards), pieces


_PIECES = BagStateSpec("pieces", BytesCoder())
# The start of the open file's interval in epoch seconds, a random token, and the bytes waiting.
_OPEN_FILE = ReadModifyWriteStateSpec("open_file", TupleCoder([VarIntCoder()] * 3))
_INTERVAL_END = TimerSpec("interval_end", TimeDomain.REAL_TIME)
_INPUT_END = TimerSpec("input_end", TimeDomain.WATERMARK)

_PIECES_PARAM = beam.DoFn.StateParam(_PIECES)
_OPEN_FILE_PARAM = beam.DoFn.StateParam(_OPEN_FILE)
_INTERVAL_END_PARAM = beam.DoFn.TimerParam(_INTERVAL_END)
_INPUT_END_PARAM = beam.DoFn.TimerParam(_INPUT_END)


class _WriteFn(beam.DoFn):
    """Keeps a shard's pieces in state until the interval ends, or the file is full."""

    def __init__(self, target: _Folder, seconds: int) -> None:
        self._target, self._seconds = target, seconds

    def process(
        self,
        batch: tuple[int, list[bytes]],
        window: Any = beam.DoFn.WindowParam,
        pieces: Any = _PIECES_PARAM,
        open_file: Any = _OPEN_FILE_PARAM,
        interval_end: Any = _INTERVAL_END_PARAM,
        input_end: Any = _INPUT_END_PARAM,
    ) -> Any:
        this_interval = int(time.time()) // self._seconds * self._seconds
        start, token, size = open_file.read() or (this_interval, secrets.randbits(63), 0)
        if not size:
            interval_end.set(start + self._seconds)
            input_end.set(window.max_timestamp())
        for piece in batch[1]:
            pieces.add(piece)
            size += len(piece)
        open_file.write((start, token, size))
        if size >= _MAX_FILE_BYTES:
            self._close(pieces, open_file)

    @on_timer(_INTERVAL_END)
    def on_interval_end(
        self, pieces: Any = _PIECES_PARAM, open_file: Any = _OPEN_FILE_PARAM
    ) -> None:
        self._close(pieces, open_file)

    @on_timer(_INPUT_END)
    def on_input_end(
        self,
        pieces: Any = _PIECES_PARAM,
        open_file: Any = _OPEN_FILE_PARAM,
        interval_end: Any = _INTERVAL_END_PARAM,
    ) -> None:
        # Flink's drain never ends while a wall-clock timer is set.
        interval_end.clear()
        self._close(pieces, open_file)

    def _close(self, pieces: Any, open_file: Any) -> None:
        if opened := open_file.read():
            start, token, _ = opened
            self._target.write(start, token, list(pieces.read()))
            pieces.clear()
            open_file.clear()
