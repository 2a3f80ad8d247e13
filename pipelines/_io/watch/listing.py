"""Lists the files in a watched folder or bucket that are ready to be read."""

from __future__ import annotations

import logging
import os
import re
import time
from collections.abc import Sequence
from typing import NamedTuple

from apache_beam.io.filesystems import FileSystems

from mtcsc._errors import InputError
from mtcsc.pipelines._io import cloud_storage
from mtcsc.pipelines._io.errors import ServiceError
from mtcsc.pipelines._io.read.files import InputFile, is_remote
from mtcsc.pipelines._io.read.listing import find_files

_LOG = logging.getLogger(__name__)
# What browsers, upload tools and Hadoop call a file that they are still writing.
_TEMP_SUFFIXES = (".tmp", ".temp", ".part", ".partial", ".crdownload", ".inprogress", "._copying_")
# A local file changed more recently than this may be half written. An object never is.
SETTLING_SECONDS = 0.5
# The endings in each watched folder that this process has warned of.
_warned: set[tuple[str, str]] = set()


class FileVersion(NamedTuple):
    """A file as it was when listed. One that changes is read again."""

    path: str
    size: int
    modified: float
    """When its content was written: for an object, when its generation was made."""


def list_ready_files(pattern: str, like: Sequence[str] = ()) -> list[FileVersion]:
    """Returns the finished files, in the order of their names, with part-2 before part-10.

    `like` are the job's first files. Others of their kind are read, whatever else arrives.
    """
    try:
        files, skipped = find_files([pattern], like)
        _warn_of_skipped(pattern, skipped)
        files = [f for f in files if f.size and not f.path.lower().endswith(_TEMP_SUFFIXES)]
        versions = _objects(pattern, files) if is_remote(pattern) else _settled(files)
    except (InputError, OSError, ServiceError) as error:
        if not str(error).startswith("No input file"):
            _LOG.warning("%s was not looked at, and will be again: %s", pattern, error)
        return []
    return sorted(versions, key=lambda version: natural_sort_key(version.path))


def _warn_of_skipped(pattern: str, paths: Sequence[str]) -> None:
    for path in paths:
        ending = os.path.splitext(path)[1].lower()
        if ending not in _TEMP_SUFFIXES and (pattern, ending) not in _warned:
            _warned.add((pattern, ending))
            _LOG.warning(
                "%s and its like are passed over, since the name does not look like input. "
                "To read them, watch a pattern that matches them.",
                InputFile(path, 0).label,
            )


def _settled(files: list[InputFile]) -> list[FileVersion]:
    now, versions = time.time(), []
    for file in files:
        status = os.stat(file.path)
        # One dated in the future comes from another clock, and would wait for as long.
        if not -SETTLING_SECONDS < now - status.st_mtime < SETTLING_SECONDS:
            versions.append(FileVersion(file.path, status.st_size, status.st_mtime))
    return versions


def _objects(pattern: str, files: list[InputFile]) -> list[FileVersion]:
    if not files:
        return []
    paths = {file.path for file in files}
    prefix = re.split(r"[*?[]", pattern)[0]
    is_bucket = prefix.count("/") == 2
    below = f"{prefix}/**" if is_bucket else f"{prefix}**"
    if pattern.startswith("gs://"):
        return [FileVersion(*found) for found in cloud_storage.match(below) if found.path in paths]
    [listing] = FileSystems.match([below])
    return [
        FileVersion(found.path, found.size_in_bytes, found.last_updated_in_seconds)
        for found in listing.metadata_list
        if found.path in paths
    ]


def natural_sort_key(path: str) -> list[str | int]:
    parts = re.split(r"([0-9]+)", path)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
