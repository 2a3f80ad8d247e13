"""Publishes a batch job's files in the place of an earlier result.

Workers write to a hidden staging folder on the same file system. Only when all of them have
succeeded are the files copied into place. Any part of that may run twice, or be cut short:

- The staged files stay until the job ends, so a retry finds them.
- A shard's name tells which set of staged files it is from. A restarted job cuts its rows into
  other files, so it replaces the shards of its first attempt as it would an earlier run's.
- The earlier shards go only once every new one is there.
- A folder has a `_SUCCESS` file, which lists its shards, only while it holds those and no others.
"""

from __future__ import annotations

import contextlib
import json
import logging
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from mtcsc._errors import OptionError
from mtcsc.pipelines._io.errors import ServiceError
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._io.write.formats import BY_EXTENSION, FORMATS, Format, format_of
from mtcsc.pipelines._io.write.staging_folder import StagingFolder, digest

_LOG = logging.getLogger(__name__)
# Hadoop's name for it, which schedulers wait for, and which readers of a folder pass over.
_SUCCESS = "_SUCCESS"
# Only files named as our shards are ever removed from a folder.
_SHARD_NAME = re.compile(r"mtcsc-[0-9a-f]{8}-\d{5,}\.[a-z]+")
# These may be links to an ordinary file that the shell holds open.
_DEVICE = re.compile(r"/dev/std\w+|/(dev|proc/\w+)/fd/\d+")


@dataclass(frozen=True)
class Target:
    """One file, or one folder of shards."""

    path: str
    format: Format
    is_folder: bool
    staging: StagingFolder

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
        return cls(path, format, is_folder, StagingFolder(filesystem.temporary_path(parent)))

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
        parent = os.path.dirname(self.staging.path)
        if not os.path.isdir(parent):
            raise OptionError(f"cannot write {self}: {parent} is not a folder")
        if not os.access(parent, os.W_OK | os.X_OK):
            raise OptionError(f"cannot write {self}: no permission to write in {parent}")
        if not self.is_folder and os.path.isdir(self.path):
            raise OptionError(f"cannot write the file {self}: a folder has that name")
        if self.is_folder:
            refuse_delta_table(self.path)
        if os.path.isfile(self.path) and not os.access(self.path, os.W_OK):
            raise OptionError(f"cannot replace {self}: it is read-only")

    @contextlib.contextmanager
    def publishing(self, staged: Sequence[str]) -> Iterator[None]:
        """Replaces the earlier result by the staged files, and puts it back if the block fails."""
        self.staging.check_not_discarded()
        new, present = self._sources(staged), self._present()
        if self.is_folder and new and new.keys() == set(present):  # By an earlier attempt.
            yield
            return
        earlier = {path: self.staging.new_path() for path in present}
        filesystem.copy(list(earlier), list(earlier.values()))
        try:
            self._replace(present, new)
            yield
        except BaseException:
            try:
                self._replace(self._present(), earlier)
            except (OSError, ServiceError) as error:
                _LOG.warning("%s could not be put back as it was: %s", self, error)
            raise

    def clean_up(self) -> None:
        self.staging.delete()
        if self.is_folder:
            filesystem.delete_folder_if_empty(self.path)

    @property
    def _marker(self) -> str:
        return filesystem.join(self.path, _SUCCESS)

    def _sources(self, staged: Sequence[str]) -> dict[str, str]:
        """Returns the staged file for each path of the result."""
        if not (self.is_folder and staged):
            return {self.path: staged[0]} if staged else {}
        run, extension = digest(staged), self.format.extension
        names = [f"mtcsc-{run}-{number:05}{extension}" for number in range(len(staged))]
        with self.staging.create(manifest := self.staging.new_path()) as file:
            file.write(json.dumps({"files": names}).encode())
        paths = [filesystem.join(self.path, name) for name in names]
        return {**dict(zip(paths, sorted(staged), strict=True)), self._marker: manifest}

    def _present(self) -> list[str]:
        """Returns the files here that a job has published."""
        if not self.is_folder:
            return [self.path] if filesystem.exists(self.path) else []
        files = filesystem.files_in(self.path)
        return [path for path in files if path == self._marker or self.replaces(path)]

    def _replace(self, present: Sequence[str], sources: Mapping[str, str]) -> None:
        marker = [self._marker] if self.is_folder else []
        # A shard's name stands for its content, so one that is there need not be copied again.
        kept = set(present) if self.is_folder else set()
        new = [path for path in sources if path not in kept and path not in marker]
        old = [path for path in present if path not in sources and path not in marker]
        if new or old:
            filesystem.delete([path for path in marker if path in kept])
        filesystem.copy([sources[path] for path in new], new)
        filesystem.delete(old)
        if self._marker in sources and (new or old or self._marker not in kept):
            filesystem.copy([sources[self._marker]], marker)


def refuse_delta_table(folder: str) -> None:
    """Raises if a local folder is a Delta table, or a partition of one."""
    root = re.sub(r"(/[^/]+=[^/]*)+$", "", folder)
    if any(os.path.isdir(os.path.join(path, "_delta_log")) for path in (folder, root)):
        raise OptionError(
            f"cannot write {folder}: it belongs to a Delta table, whose readers would not see "
            "the rows. Name another folder"
        )


def _is_special_file(path: str) -> bool:
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _same(one: str, other: str) -> bool:
    try:
        return one == other or os.path.samefile(one, other)
    except OSError:
        return False
