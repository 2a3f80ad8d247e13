"""The folder in which a batch job's workers leave their files until all of them have succeeded."""

import hashlib
import threading
import uuid
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import BinaryIO

from mtcsc.pipelines._io.write import filesystem

# Workers in this process outlive an interruption by a moment. They must neither bring a discarded
# staging folder back, nor be cut short while they publish.
PUBLISHING = threading.RLock()
_discarded: set[str] = set()


@dataclass(frozen=True)
class StagingFolder:
    """Its path is chosen when the job is built, so every retry and restart has the same one."""

    path: str

    def new_path(self) -> str:
        return filesystem.join(self.path, uuid.uuid4().hex)

    def create(self, path: str) -> AbstractContextManager[BinaryIO]:
        with PUBLISHING:
            self.check_not_discarded()
            return filesystem.create(path)

    def holds(self, parts: Sequence[str]) -> bool:
        return not parts or set(filesystem.files_in(self.path)).issuperset(parts)

    def delete(self) -> None:
        """Removes the folder. A job that restarts makes it again."""
        filesystem.delete_folder(self.path)

    def discard(self) -> None:
        """Removes the folder of a job that has been stopped, and keeps its workers out."""
        with PUBLISHING:
            _discarded.add(self.path)
            self.delete()

    def check_not_discarded(self) -> None:
        if self.path in _discarded:
            raise InterruptedError("the job has been stopped")


def digest(paths: Iterable[str]) -> str:
    """Names a set of staged files. A retry has the same files; a restarted job has others."""
    return hashlib.sha256("\n".join(sorted(paths)).encode(errors="replace")).hexdigest()[:8]
