"""Opens an input file, on a local disk or on one of Beam's file systems."""

import bz2
import gzip
import io
import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO, cast

import pyarrow as pa

from mtcsc._errors import InputError

# By magic number: gzip, bzip2, xz and Zstandard.
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY&SY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
# Planning reads only the start or the footer of each file, so it fetches little at a time.
_SPARSE_READ_BYTES = 256 << 10
# Parquet and workbooks are compressed already, so none unpacks to more than this.
_MAX_EXPANSION, _HARMLESS_BYTES = 100, 256 << 20
# The fixed part of the header before each file in a ZIP archive, which ends in two more lengths.
_MEMBER_HEADER = struct.Struct("<26xHH")

REMOTE_THREADS = 16
"""Opening a remote file is mostly waiting."""


@dataclass(frozen=True)
class InputFile:
    path: str
    size: int
    partitions: tuple[tuple[str, str | pa.Scalar | None], ...] = ()
    """The columns that folders named `column=value` give to each row, typed if a log says how."""
    member: zipfile.ZipInfo | None = None
    """Which file it is within the ZIP archive at `path`, if it is in one."""

    @property
    def label(self) -> str:
        """The path as valid Unicode, whatever the locale made of its bytes."""
        path = f"{self.path}/{self.member.filename}" if self.member else self.path
        return path.encode(errors="surrogateescape").decode(errors="replace")

    @contextmanager
    def open(self, *, sparse: bool = False) -> Iterator[BinaryIO]:
        """Opens the content, decompressed if its first bytes say that it is compressed.

        `sparse` says that only parts of it will be read.
        """
        try:
            with _open_stored(self.path, sparse) as stored:
                content = _open_member(stored, self.member) if self.member else stored
                decompress = self._decompressor(content)
                yield decompress(content) if decompress else content
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{self.label} cannot be read: {cause}") from error

    def read_whole(self) -> bytes:
        """Returns the content, for a format that cannot be read from start to end."""
        most, content = max(_HARMLESS_BYTES, self.size * _MAX_EXPANSION), io.BytesIO()
        with self.open() as stream:
            while content.write(stream.read(1 << 24)):
                if content.tell() > most:
                    raise InputError(
                        f"{self.label} unpacks to over {_MAX_EXPANSION} times its size. Unpack it."
                    )
        return content.getvalue()

    def is_compressed(self) -> bool:
        if self.member:
            return True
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


def _open_member(archive: BinaryIO, member: zipfile.ZipInfo) -> BinaryIO:
    """Opens a file in an archive. `ZipFile` would read the list of all files again for each."""
    archive.seek(member.header_offset)
    header = archive.read(_MEMBER_HEADER.size)
    if len(header) < _MEMBER_HEADER.size:
        raise EOFError("the archive is cut short")
    archive.seek(sum(_MEMBER_HEADER.unpack(header)), io.SEEK_CUR)
    return cast(BinaryIO, zipfile.ZipExtFile(archive, "r", member))


def _open_stored(path: str, sparse: bool) -> AbstractContextManager[BinaryIO]:
    if not is_remote(path):
        return open(path, "rb")
    if path.startswith("gs://"):
        from mtcsc.pipelines._io import cloud_storage

        return cloud_storage.open_object(path, _SPARSE_READ_BYTES if sparse else None)
    from apache_beam.io.filesystem import CompressionTypes
    from apache_beam.io.filesystems import FileSystems

    stream: BinaryIO = FileSystems.open(path, compression_type=CompressionTypes.UNCOMPRESSED)
    return stream
