"""Opens an input file, on a local disk or on one of Beam's file systems."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc.pipelines._beam_compat import set_read_buffer_size

# By magic number: gzip, bzip2, xz and Zstandard.
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY&SY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
# Planning reads only the start or the footer of each file, so it fetches little at a time.
_SPARSE_READ_BYTES = 256 << 10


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
        """Opens the content, decompressed if its first bytes say that it is compressed.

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


def _open_stored(path: str, sparse: bool) -> BinaryIO:
    if not is_remote(path):
        return open(path, "rb")
    from apache_beam.io.filesystem import CompressionTypes
    from apache_beam.io.filesystems import FileSystems

    stream: BinaryIO = FileSystems.open(path, compression_type=CompressionTypes.UNCOMPRESSED)
    if sparse:
        set_read_buffer_size(stream, _SPARSE_READ_BYTES)
    return stream
