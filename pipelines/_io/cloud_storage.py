"""Lists, reads and writes objects in Cloud Storage, with the client that Beam has set up.

Beam's `FileSystems` will not do. It takes any name for a glob, even in `delete`; it cannot tell
a refusal from an outage, or a new object from new metadata; and it refuses some gzipped objects.
"""

from __future__ import annotations

import contextlib
import gzip
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO, NamedTuple, cast

from apache_beam.io.filesystem import FileSystem
from google.api_core.exceptions import NotFound
from google.cloud.storage.fileio import BlobReader
from google.cloud.storage.retry import DEFAULT_RETRY

from mtcsc._errors import InputError
from mtcsc.pipelines._beam_compat import storage_client
from mtcsc.pipelines._io.google_errors import explained

_READ_BYTES = 16 << 20  # As Beam reads.
_THREADS = 8  # Fewer than the ten connections that a client keeps.
_GZIP_MAGIC = b"\x1f\x8b"
# The service ignores the range of a read if an object has one of these types and gzip encoding.
_GZIP_TYPES = ("application/gzip", "application/x-gzip")


class StoredObject(NamedTuple):
    path: str
    size: int
    created: float
    """When this generation was made. Unlike `updated`, it stays when the metadata changes."""


def match(pattern: str) -> list[StoredObject]:
    """Returns the objects that a glob of Beam's matches. `glob.escape` makes a name literal."""
    literal, rest = cast(Any, re.match(r"(?s)((?:[^*?[]|\[[*?[]\])*)(.*)", pattern)).groups()
    prefix = re.sub(r"\[([*?[])\]", r"\1", literal)
    client = storage_client()
    with explained(f"{prefix}{rest.rstrip('*')} cannot be listed", InputError):
        if not rest:
            bucket, name = _split(prefix)
            blob = client.bucket(bucket).get_blob(name, retry=DEFAULT_RETRY)
            return [_described(blob)] if blob else []
        wanted = re.compile(FileSystem.translate_pattern(rest))
        found = _list(client, prefix)
        return [each for each in found if wanted.match(each.path[len(prefix) :])]


def files_in(folder: str) -> list[str]:
    with explained(f"{folder}/ cannot be listed"):
        found = _list(storage_client(), f"{folder}/", delimiter="/")
    return [each.path for each in found]


@contextlib.contextmanager
def open_object(path: str, read_bytes: int | None = None) -> Iterator[BinaryIO]:
    """Opens one generation of an object, as it is stored: gzip encoding is not undone."""
    blob = _blob(storage_client(), path)
    with explained(f"{path} cannot be read", InputError):
        blob.reload(retry=DEFAULT_RETRY)
        if blob.content_encoding == "gzip" and blob.content_type in _GZIP_TYPES:
            opened = _download(blob)
        else:
            opened = BlobReader(
                blob, read_bytes or _READ_BYTES, retry=DEFAULT_RETRY, raw_download=True
            )
        with opened as file:
            yield file


@contextlib.contextmanager
def create(path: str) -> Iterator[BinaryIO]:
    """Opens a local file, which becomes the object only if the block succeeds."""
    with tempfile.TemporaryFile() as file:
        yield cast(BinaryIO, file)
        with explained(f"{path} cannot be written"):
            blob = _blob(storage_client(), path)
            blob.upload_from_file(file, rewind=True, size=file.tell(), retry=DEFAULT_RETRY)


def copy(sources: Sequence[str], targets: Sequence[str]) -> None:
    client = storage_client()

    def copy_one(source: str, target: str) -> None:
        old, new = _blob(client, source), _blob(client, target)
        with explained(f"{target} cannot be written"):
            old.bucket.copy_blob(old, new.bucket, new.name, retry=DEFAULT_RETRY)

    _in_threads(copy_one, sources, targets)


def delete(paths: Sequence[str]) -> None:
    client = storage_client()

    def delete_one(path: str) -> None:
        with explained(f"{path} cannot be deleted"), contextlib.suppress(NotFound):
            _blob(client, path).delete(retry=DEFAULT_RETRY)

    _in_threads(delete_one, paths)


def _in_threads(call: Callable[..., None], *arguments: Sequence[str]) -> None:
    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(call, *arguments))


def _split(path: str) -> tuple[str, str]:
    bucket, _, name = path.removeprefix("gs://").partition("/")
    if not bucket:
        raise InputError(f"{path} names no bucket: write gs://BUCKET/PATH")
    return bucket, name


def _blob(client: Any, path: str) -> Any:
    bucket, name = _split(path)
    return client.bucket(bucket).blob(name)


def _list(client: Any, prefix: str, delimiter: str | None = None) -> list[StoredObject]:
    bucket, name = _split(prefix)
    blobs = client.list_blobs(bucket, prefix=name, delimiter=delimiter, retry=DEFAULT_RETRY)
    return list(map(_described, blobs))


def _described(blob: Any) -> StoredObject:
    # Summed as Beam sums `updated`, so that a watch resumed from saved state knows its files.
    moment = blob.time_created
    created = moment.replace(microsecond=0).timestamp() + moment.microsecond / 1e6
    return StoredObject(f"gs://{blob.bucket.name}/{blob.name}", blob.size, created)


@contextlib.contextmanager
def _download(blob: Any) -> Iterator[BinaryIO]:
    """Fetches a whole object. Of one that is gzipped twice, it undoes the outer layer."""
    with tempfile.TemporaryFile() as stored, tempfile.TemporaryFile() as inner:
        blob.download_to_file(stored, raw_download=True, retry=DEFAULT_RETRY)
        stored.seek(0)
        with gzip.open(stored) as content, contextlib.suppress(gzip.BadGzipFile):
            if content.peek(2).startswith(_GZIP_MAGIC):
                shutil.copyfileobj(content, inner)
        file = inner if inner.tell() else stored
        file.seek(0)
        yield cast(BinaryIO, file)
