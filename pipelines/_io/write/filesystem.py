"""The few file operations that writing needs, on a local disk or on any of Beam's file systems."""

import contextlib
import glob
import os
import shutil
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, BinaryIO, cast

from mtcsc._errors import OptionError

# The dot hides it from readers of the folder, ours included.
_TEMPORARY_PREFIX = ".mtcsc-"


class ReaderLeftError(Exception):
    """Standard output was closed by the program that reads it, such as `head`."""


def is_local(path: str) -> bool:
    return "://" not in path


def resolve(path: str) -> str:
    """Returns a path that means the same in any working folder, with links followed."""
    if is_local(path):
        return os.path.realpath(os.path.expanduser(path))
    scheme, _, rest = path.partition("://")
    if not rest.strip("/"):
        raise OptionError(f"{path} names no bucket: write {scheme}://BUCKET/PATH")
    return path.rstrip("/")


def join(folder: str, name: str) -> str:
    return os.path.join(folder, name) if is_local(folder) else f"{folder}/{name}"


def temporary_path(folder: str) -> str:
    return join(folder, _TEMPORARY_PREFIX + uuid.uuid4().hex)


def create(path: str) -> AbstractContextManager[BinaryIO]:
    if is_local(path):
        os.makedirs(os.path.dirname(path), exist_ok=True)
        return open(path, "wb")
    if _is_object(path):
        return _cloud_storage().create(path)  # type: ignore[no-any-return]
    return cast(BinaryIO, _beam().create(path, compression_type="uncompressed"))


def open_binary(path: str) -> AbstractContextManager[BinaryIO]:
    if is_local(path):
        return open(path, "rb")
    if _is_object(path):
        return _cloud_storage().open_object(path)  # type: ignore[no-any-return]
    return cast(BinaryIO, _beam().open(path, compression_type="uncompressed"))


def exists(path: str) -> bool:
    if is_local(path):
        return os.path.isfile(path)
    if _is_object(path):
        return bool(_cloud_storage().match(glob.escape(path)))
    return bool(_beam().exists(path))


def files_in(folder: str) -> list[str]:
    """Returns the files directly inside a folder, which need not exist."""
    if is_local(folder):
        names = os.listdir(folder) if os.path.isdir(folder) else []
        return [path for name in names if os.path.isfile(path := join(folder, name))]
    if _is_object(folder):
        return list(_cloud_storage().files_in(folder))
    (match,) = _beam().match([f"{glob.escape(folder)}/*"])
    return [file.path for file in match.metadata_list]


def copy(sources: Sequence[str], targets: Sequence[str]) -> None:
    """Copies files within one file system, over any that are there. Each appears whole."""
    if sources and _is_object(sources[0]):
        _cloud_storage().copy(sources, targets)
    elif sources and not is_local(sources[0]):
        _beam().copy(list(sources), list(targets))
    else:
        for source, target in zip(sources, targets, strict=True):
            with _replacing_locally(target) as temporary:
                try:
                    os.link(source, temporary)
                except OSError:  # Some file systems have no hard links.
                    delete([temporary])  # Over a network, the link may have been made after all.
                    shutil.copyfile(source, temporary)


def delete(paths: Sequence[str]) -> None:
    if paths and _is_object(paths[0]):
        _cloud_storage().delete(paths)
    elif paths and not is_local(paths[0]):
        _beam().delete(list(paths))
    else:
        for path in paths:
            with contextlib.suppress(FileNotFoundError):
                os.remove(path)


def delete_folder(folder: str) -> None:
    if is_local(folder):
        shutil.rmtree(folder, ignore_errors=True)
    else:
        delete(files_in(folder))


def delete_folder_if_empty(folder: str) -> None:
    if is_local(folder):
        with contextlib.suppress(OSError):
            os.rmdir(folder)


@contextlib.contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """Opens a temporary file, which takes the place of `path` only if the block succeeds."""
    path = resolve(path)
    if is_local(path):
        with _replacing_locally(path) as temporary, create(temporary) as file:
            yield file
    elif _is_object(path):
        with create(path) as file:
            yield file
    else:
        temporary = temporary_path(os.path.dirname(path))
        try:
            with create(temporary) as file:
                yield file
            _beam().rename([temporary], [path])
        except BaseException:
            with contextlib.suppress(OSError):
                delete([temporary])
            raise


@contextlib.contextmanager
def _replacing_locally(path: str) -> Iterator[str]:
    """Gives a free name beside `path`, and then renames that file to it."""
    os.makedirs(os.path.dirname(path), exist_ok=True)
    temporary = temporary_path(os.path.dirname(path))
    try:
        yield temporary
        if os.path.exists(path):
            shutil.copymode(path, temporary)
        os.replace(temporary, path)
    finally:
        # Renaming one hard link of a file to another leaves both.
        with contextlib.suppress(OSError):
            os.remove(temporary)


@contextlib.contextmanager
def standard_output() -> Iterator[BinaryIO]:
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except BrokenPipeError as error:
        raise ReaderLeftError("standard output was closed") from error


def _is_object(path: str) -> bool:
    return path.startswith("gs://")


def _cloud_storage() -> Any:
    from mtcsc.pipelines._io import cloud_storage

    return cloud_storage


def _beam() -> Any:
    # Imported late: local files should not pay for Beam's import.
    from apache_beam.io.filesystems import FileSystems

    return FileSystems
