"""The few file operations that writing needs, on a local disk or on any of Beam's file systems."""

import contextlib
import glob
import os
import shutil
import sys
import uuid
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO, cast

# The dot hides it from readers of the folder, ours included.
_TEMPORARY_PREFIX = ".mtcsc-"


class ReaderLeftError(Exception):
    """Standard output was closed by the program that reads it, such as `head`."""


def is_local(path: str) -> bool:
    return "://" not in path


def resolve(path: str) -> str:
    """Returns a path that means the same in any working folder, with links followed."""
    return os.path.realpath(os.path.expanduser(path)) if is_local(path) else path.rstrip("/")


def join(folder: str, name: str) -> str:
    return os.path.join(folder, name) if is_local(folder) else f"{folder}/{name}"


def temporary_path(folder: str) -> str:
    return join(folder, _TEMPORARY_PREFIX + uuid.uuid4().hex)


def create(path: str) -> BinaryIO:
    if is_local(path):
        os.makedirs(os.path.dirname(path), exist_ok=True)
        return open(path, "wb")
    return cast(BinaryIO, _beam().create(path, compression_type="uncompressed"))


def open_binary(path: str) -> BinaryIO:
    if is_local(path):
        return open(path, "rb")
    return cast(BinaryIO, _beam().open(path, compression_type="uncompressed"))


def files_in(folder: str) -> list[str]:
    """Returns the files directly inside a folder, which need not exist."""
    if is_local(folder):
        names = os.listdir(folder) if os.path.isdir(folder) else []
        return [path for name in names if os.path.isfile(path := join(folder, name))]
    (match,) = _beam().match([f"{glob.escape(folder)}/*"])
    return [file.path for file in match.metadata_list]


def move(sources: Sequence[str], targets: Sequence[str]) -> None:
    """Moves files within one file system, over any that are there."""
    if sources and not is_local(sources[0]):
        _beam().rename(list(sources), list(targets))
        return
    for source, target in zip(sources, targets, strict=True):
        if os.path.exists(target):
            shutil.copymode(target, source)
        os.makedirs(os.path.dirname(target), exist_ok=True)
        os.replace(source, target)


def delete(paths: Sequence[str]) -> None:
    if paths and not is_local(paths[0]):
        _beam().delete(list(paths))
        return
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
    temporary = temporary_path(os.path.dirname(path))
    try:
        with create(temporary) as file:
            yield file
        move([temporary], [path])
    except BaseException:
        with contextlib.suppress(OSError):
            delete([temporary])
        raise


@contextlib.contextmanager
def standard_output() -> Iterator[BinaryIO]:
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except BrokenPipeError as error:
        raise ReaderLeftError("standard output was closed") from error


def _beam() -> Any:
    # Imported late: local files should not pay for Beam's import.
    from apache_beam.io.filesystems import FileSystems

    return FileSystems
