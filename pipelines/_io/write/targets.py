"""Publishes a batch job's files in the place of an earlier result.

Workers write to a hidden staging folder on the same file system. Only when all of them have
succeeded are the files moved into place. A folder's shards carry the name of their run, so the
earlier ones stay whole until every new one is there.
"""

from __future__ import annotations

import os
import re
import threading
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

from mtcsc._errors import OptionError
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._io.write.formats import BY_EXTENSION, FORMATS, Format, format_of

# Only files named as our shards are ever removed from a folder.
_SHARD_NAME = re.compile(r"mtcsc-[0-9a-f]{8}-\d{5,}\.[a-z]+")
# These may be links to an ordinary file that the shell holds open.
_DEVICE = re.compile(r"/dev/std\w+|/(dev|proc/\w+)/fd/\d+")

# Workers in this process outlive an interruption by a moment. They must neither bring a discarded
# staging folder back, nor be cut short while they publish.
PUBLISHING = threading.RLock()
_discarded: set[str] = set()


@dataclass(frozen=True)
class Target:
    """One file, or one folder of shards."""

    path: str
    format: Format
    is_folder: bool
    staging: str

    @classmethod
    def at(cls, address: str, format_name: str | None = None) -> Target:
        """Returns the target that an address names, in the format that its ending asks for."""
        path = filesystem.resolve(address)
        if _DEVICE.fullmatch(address) or _is_special_file(path):
            raise OptionError(f"{address} is not an ordinary file: use -o - to write to a pipe")
        if address.endswith(("/", os.sep)) or (filesystem.is_local(path) and os.path.isdir(path)):
            return cls._of(path, FORMATS[format_name or "parquet"], is_folder=True)
        format = format_of(address) or FORMATS.get(format_name or "")
        if format is None:
            raise OptionError(
                f"cannot tell what to write to {address}: end it in / for a folder of shards, "
                f"or in one of {', '.join(BY_EXTENSION)}"
            )
        return cls._of(path, format, is_folder=False)

    @classmethod
    def _of(cls, path: str, format: Format, is_folder: bool) -> Target:
        parent = path if is_folder else os.path.dirname(path)
        while filesystem.is_local(parent) and not os.path.exists(parent):
            parent = os.path.dirname(parent)
        return cls(path, format, is_folder, filesystem.temporary_path(parent))

    def __str__(self) -> str:
        return filesystem.join(self.path, "") if self.is_folder else self.path

    def beside(self, word: str) -> Target:
        """Returns a sibling target: `out.WORD.csv` for `out.csv`, and `out.WORD/` for `out/`."""
        if not self.is_folder and self.path.lower().endswith(self.format.extension):
            cut = -len(self.format.extension)
            if self.format.edits_input:
                return self._of(f"{self.path[:cut]}.{word}.csv", FORMATS["csv"], False)
            return self._of(f"{self.path[:cut]}.{word}{self.path[cut:]}", self.format, False)
        if re.fullmatch(r"\w+://[^/]+", self.path):
            raise OptionError(f"there is no place beside {self}: name one with `{word}`")
        return self._of(f"{self.path}.{word}", self.format, self.is_folder)

    def replaces(self, path: str) -> bool:
        """Returns whether publishing would overwrite or remove this file."""
        path = filesystem.resolve(path)
        if self.is_folder:
            folder, name = os.path.split(path)
            return _same(folder, self.path) and bool(_SHARD_NAME.fullmatch(name))
        return _same(path, self.path)

    def check_writable(self) -> None:
        if not filesystem.is_local(self.path):
            return
        parent = os.path.dirname(self.staging)
        if not os.path.isdir(parent):
            raise OptionError(f"cannot write {self}: {parent} is not a folder")
        if not os.access(parent, os.W_OK | os.X_OK):
            raise OptionError(f"cannot write {self}: no permission to write in {parent}")
        if not self.is_folder and os.path.isdir(self.path):
            raise OptionError(f"cannot write the file {self}: a folder has that name")
        if os.path.isfile(self.path) and not os.access(self.path, os.W_OK):
            raise OptionError(f"cannot replace {self}: it is read-only")

    def new_staged_path(self) -> str:
        return filesystem.join(self.staging, uuid.uuid4().hex)

    def create(self, path: str) -> BinaryIO:
        with PUBLISHING:
            self._check_not_discarded()
            return filesystem.create(path)

    def publish(self, staged: Sequence[str]) -> None:
        """Replaces the earlier result by the staged files, if any. It is safe to retry."""
        with PUBLISHING:
            self._check_not_discarded()
            if self.is_folder:
                self._publish_shards(sorted(staged))
            elif staged:
                filesystem.move(staged, [self.path])
            else:
                filesystem.delete([self.path])

    def discard_staging(self) -> None:
        with PUBLISHING:
            _discarded.add(self.staging)
            filesystem.delete_folder(self.staging)

    def _publish_shards(self, staged: Sequence[str]) -> None:
        run, extension = self.staging[-8:], self.format.extension
        shards = {
            filesystem.join(self.path, f"mtcsc-{run}-{number:05}{extension}"): path
            for number, path in enumerate(staged)
        }
        present = set(filesystem.files_in(self.path))
        waiting = [shard for shard in shards if shard not in present]
        filesystem.move([shards[shard] for shard in waiting], waiting)
        filesystem.delete([path for path in present if path not in shards and self.replaces(path)])
        if not staged:
            filesystem.delete_folder_if_empty(self.path)

    def _check_not_discarded(self) -> None:
        if self.staging in _discarded:
            raise InterruptedError("the job has been stopped")


def _is_special_file(path: str) -> bool:
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _same(one: str, other: str) -> bool:
    try:
        return one == other or os.path.samefile(one, other)
    except OSError:
        return False
