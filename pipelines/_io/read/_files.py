"""Finds the input files and opens them, on local disks and on Beam's file systems."""

from __future__ import annotations

import bz2
import glob
import gzip
import lzma
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO
from urllib.parse import unquote

import pyarrow as pa

from mtcsc._errors import InputError

_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY&SY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
# From the surest sign of data to the weakest: a folder's notes.txt is not read beside its CSVs.
_DATA_NAMES = [
    re.compile(rf"({extensions})(\.(gz|bz2|xz|zst))?$", re.IGNORECASE)
    for extensions in (r"\.(csv|tsv|parquet|pq|jsonl|ndjson|gpx)", r"\.(txt|dat|data|json|log)", "")
]
_NOT_INPUT = re.compile(r"^[._]|^~\$|(^|\.)rejected($|[.-])")
_SPARSE_READ_BYTES = 256 << 10
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class InputFile:
    path: str
    size: int
    partitions: tuple[tuple[str, str | None], ...] = ()
    """The columns that folders named `column=value` give to each row."""

    @property
    def label(self) -> str:
        """The path as valid Unicode, whatever the locale made of its bytes."""
        return self.path.encode(errors="surrogateescape").decode(errors="replace")

    @contextmanager
    def open(self, *, sparse: bool = False) -> Iterator[BinaryIO]:
        """The content, decompressed if its first bytes say that it is compressed.

        `sparse` says that only parts of it will be read.
        """
        try:
            with _open_stored(self.path, sparse) as stored:
                decompress = self._decompressor(stored)
                yield decompress(stored) if decompress else stored
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{self.label} cannot be read: {cause}") from error

    def is_compressed(self) -> bool:
        with _open_stored(self.path, sparse=True) as stored:
            return self._decompressor(stored) is not None

    def _decompressor(self, stored: BinaryIO) -> Any:
        if not self.size:
            return None
        start = stored.read(10)
        stored.seek(0)
        start = re.sub(rb"^BZh\d", b"BZh9", start)
        return next((f for magic, f in _DECOMPRESSORS.items() if start.startswith(magic)), None)


def is_remote(path: str) -> bool:
    return "://" in path


def find_files(paths: Sequence[str | os.PathLike[str]]) -> tuple[list[InputFile], list[str]]:
    """The files that paths, globs and folders name, each once, and those passed over in folders."""
    found: dict[str, InputFile] = {}
    passed_over: list[str] = []
    for path in map(str, paths):
        files, others = _expand(path.removeprefix("file://"))
        if not files:
            raise InputError(f"No input file is found at {path}.")
        for file in files:
            found.setdefault(
                file.path if is_remote(file.path) else os.path.realpath(file.path), file
            )
        passed_over += others
    if not found:
        raise InputError("No input file is named.")
    return list(found.values()), passed_over


def _expand(pattern: str) -> tuple[list[InputFile], list[str]]:
    named, in_folders = _list_remote(pattern) if is_remote(pattern) else _list_local(pattern)
    if pattern in named:
        return [InputFile(pattern, named[pattern])], []
    literal = any(path.startswith(pattern) for path in in_folders)
    root = pattern if literal else os.path.dirname(re.split(r"[*?[]", pattern)[0])
    sizes = {**named, **in_folders}
    below = {path: re.split(r"[/\\]", path[len(root) :]) for path in sizes}
    visible = [path for path in sorted(sizes) if not any(map(_is_hidden, below[path]))]
    listed = [path for path in visible if path in in_folders]
    data = next((hits for n in _DATA_NAMES if (hits := set(filter(n.search, listed)))), set())
    files = [
        InputFile(path, sizes[path], _partitions(below[path][:-1]))
        for path in visible or sorted(named)
        if path in named or path in data
    ]
    taken = {file.path for file in files}
    others = (path for path in sorted(sizes) if path not in taken)
    return files, [
        path for path in others if not any(p.startswith((".", "_")) for p in below[path])
    ]


def _is_hidden(name: str) -> bool:
    return "=" not in name and bool(_NOT_INPUT.search(name))


def _partitions(folders: list[str]) -> tuple[tuple[str, str | None], ...]:
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder[1:])
    return tuple((unquote(k), None if v == _HIVE_NULL else unquote(v)) for k, v in pairs)


def _list_local(pattern: str) -> tuple[dict[str, int], dict[str, int]]:
    """The sizes of the files that match, and of the files in the folders that match."""
    named, in_folders = {}, {}
    for match in [pattern] if os.path.exists(pattern) else glob.glob(pattern, recursive=True):
        if os.path.isfile(match):
            named[match] = os.path.getsize(match)
        elif os.path.isdir(match):
            for folder, _, names in os.walk(match, onerror=_refuse_folder):
                paths = filter(os.path.isfile, (os.path.join(folder, name) for name in names))
                in_folders.update({path: os.path.getsize(path) for path in paths})
        else:
            raise InputError(f"{match} is not a file. Save the input first: it is read twice.")
    return named, in_folders


def _refuse_folder(error: OSError) -> None:
    raise InputError(f"{error.filename} cannot be read: {error.strerror}")


def _list_remote(pattern: str) -> tuple[dict[str, int], dict[str, int]]:
    is_folder = pattern.endswith("/") or pattern.count("/") == 2
    named = {} if is_folder else _match_remote(pattern)
    return named, {} if named else _match_remote(pattern.rstrip("/") + "/**")


def _match_remote(pattern: str) -> dict[str, int]:
    from apache_beam.io.filesystems import FileSystems

    try:
        [result] = FileSystems.match([pattern])
    except (OSError, ValueError) as error:
        raise InputError(f"{pattern} cannot be listed: {error}") from error
    return {m.path: m.size_in_bytes for m in result.metadata_list if not m.path.endswith("/")}


def _open_stored(path: str, sparse: bool) -> BinaryIO:
    if not is_remote(path):
        return open(path, "rb")
    from apache_beam.io.filesystem import CompressionTypes
    from apache_beam.io.filesystems import FileSystems

    stream: BinaryIO = FileSystems.open(path, compression_type=CompressionTypes.UNCOMPRESSED)
    if sparse and hasattr(stream, "_chunk_size"):
        # Cloud Storage would fetch 16 MiB for each read, and FileSystems has no setting for it.
        stream._chunk_size = _SPARSE_READ_BYTES
    return stream
