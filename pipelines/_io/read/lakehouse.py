"""Keeps a table format's deleted rows out of the input.

Delta Lake, Iceberg and Hudi leave replaced Parquet files in place, and note in a log which count.
Delta's log is read. The others are refused.
"""

import glob
import os
import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._extras import import_extra
from mtcsc.pipelines._io.read.files import REMOTE_THREADS, InputFile, is_remote
from mtcsc.pipelines._io.read.listing import match_remote

_DELTA = "a Delta table"
_LOGS = {
    _DELTA: "_delta_log/*",
    "an Iceberg table": "metadata/*.metadata.json*",
    "a Hudi table": ".hoodie/*",
}
_EXPORT = "Export its current rows as plain Parquet, with the engine that writes it."


def current_files(
    files: Sequence[InputFile], growing: bool, list_again: Callable[[], Sequence[InputFile]]
) -> tuple[list[InputFile], list[str]]:
    """Returns the files without those that a table has replaced, and a note for each table."""
    folders = sorted({folder for file in files for folder in _folders_above(file.path)})
    with ThreadPoolExecutor(REMOTE_THREADS) as pool:
        tables = {
            f: kind for f, kind in zip(folders, pool.map(_kind, folders), strict=True) if kind
        }
    for folder, kind in tables.items():
        if kind != _DELTA or growing:
            raise InputError(f"{folder} is {kind}, whose files also hold deleted rows. {_EXPORT}")
    logs = {folder: _read_delta_log(folder) for folder in tables}
    # A commit since the first listing has put rows in files that it lacks.
    files = list_again() if logs else files
    current, notes = {file: file for file in files}, []
    for folder, (version, live) in logs.items():
        inside = [file for file in files if folder in _folders_above(file.path)]
        for file in inside:
            if (partitions := live.get(_absolute(file.path)[len(folder) + 1 :])) is None:
                del current[file]
            else:
                current[file] = replace(
                    file, partitions=(*(dict(file.partitions) | partitions).items(),)
                )
        if not current.keys() & inside:
            raise InputError(f"No input file is in version {version} of the Delta table {folder}.")
        notes.append(f"{folder} is a Delta table, and is read at version {version}.")
    return list(current.values()), notes


def _absolute(path: str) -> str:
    return path if is_remote(path) else os.path.abspath(path).replace(os.sep, "/")


def _folders_above(path: str) -> list[str]:
    """Returns the folders that may be the root of a file's table, which a partition never is."""
    if not path.endswith(".parquet"):
        return []
    path = _absolute(path)
    start = path.index("://") + 3 if is_remote(path) else 1
    folders = (path[: slash.start()] for slash in re.compile("/").finditer(path, start))
    return [folder for folder in folders if "=" not in folder.rpartition("/")[2]]


def _kind(folder: str) -> str | None:
    return next((kind for kind, log in _LOGS.items() if _has(folder, log)), None)


def _has(folder: str, pattern: str) -> bool:
    if not is_remote(folder):
        return any(glob.iglob(f"{glob.escape(folder)}/{pattern}"))
    try:
        return bool(match_remote(f"{glob.escape(folder)}/{pattern}"))
    except InputError:  # One may be allowed to read a folder, but not those above it.
        return False


def _read_delta_log(folder: str) -> tuple[int, dict[str, dict[str, pa.Scalar]]]:
    """Returns the latest version, and the partition values of each of its files, by path."""
    deltalake = import_extra("deltalake", "delta", f"{folder} is a Delta table")
    try:
        table = deltalake.DeltaTable(folder)
        _refuse_unsupported(folder, table)
        added = pa.table(table.get_add_actions(flatten=True))
    except (deltalake.exceptions.DeltaError, OSError) as error:
        raise InputError(f"The log of the Delta table {folder} cannot be read: {error}") from error
    columns = {name: added[f"partition.{name}"] for name in table.metadata().partition_columns}
    paths = list(map(unquote, added["path"].to_pylist()))
    exists = _objects_in(folder).__contains__ if is_remote(folder) else os.path.exists
    for path in paths:
        if is_remote(path) or not exists(f"{folder}/{path}"):
            raise InputError(f"The Delta table {folder} needs {path}, which is not in its folder.")
    live = {path: {name: columns[name][i] for name in columns} for i, path in enumerate(paths)}
    return table.version(), live


def _objects_in(folder: str) -> dict[str, int]:
    return match_remote(f"{glob.escape(folder)}/**")


def _refuse_unsupported(folder: str, table: Any) -> None:
    """Raises if the table's files do not hold its rows and column names as they are."""
    if table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
        raise InputError(f"The Delta table {folder} maps its columns' names. {_EXPORT}")
    features = table.protocol().reader_features or ()
    if "deletionVectors" in features and len(pa.table(table.deletion_vectors())):
        raise InputError(f"The Delta table {folder} has deletion vectors. {_EXPORT}")
