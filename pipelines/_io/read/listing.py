"""Lists the input files that paths, globs and folders name."""

import glob
import os
import re
from collections.abc import Sequence
from urllib.parse import unquote

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.files import InputFile, is_remote
from mtcsc.pipelines._io.read.formats import READERS

_USUAL = "|".join(extension for reader in READERS for extension in reader.extensions)
_RARE = "|".join(extension for reader in READERS for extension in reader.rare_extensions)
# From the surest sign of data to the weakest: a folder's notes.txt is not read beside its CSVs,
# nor the archive that they came in.
_DATA_NAMES = [
    re.compile(rf"({name})(\.(gz|bz2|xz|zst))?$", re.IGNORECASE)
    for name in (
        rf"\.({_USUAL})",
        r"(?<!readme)(?<!license)\.(txt|dat|data|json|log)",
        rf"\.({_RARE})",
        r"\.zip",
        "",
    )
]
# Hidden files, Spark's markers, Office's lock files, and our own rejected rows.
_NOT_INPUT = re.compile(r"^[._]|^~\$|(^|\.)rejected($|[.-])")
# What Hive and Spark name a partition whose value is null.
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"

_Partitions = tuple[tuple[str, str | None], ...]


def find_files(
    paths: Sequence[str | os.PathLike[str]], like: Sequence[str] = ()
) -> tuple[list[InputFile], list[str]]:
    """Returns the files that the paths name, each once, and the paths skipped in folders.

    `like` are paths known to be input. Names such as theirs are not skipped for likelier ones.
    """
    found: dict[str, InputFile] = {}
    skipped: list[str] = []
    for path in map(str, paths):
        files, others = _expand(path.removeprefix("file://"), like)
        if not files:
            raise InputError(f"No input file is found at {path}.")
        for file in files:
            identity = file.path if is_remote(file.path) else os.path.realpath(file.path)
            found.setdefault(identity, file)
        skipped += others
    if not found:
        raise InputError("No input file is named.")
    return list(found.values()), skipped


def _expand(pattern: str, like: Sequence[str]) -> tuple[list[InputFile], list[str]]:
    """Returns the input files of one path or glob, and the paths skipped in its folders."""
    named, in_folders = _list_remote(pattern) if is_remote(pattern) else _list_local(pattern)
    if pattern in named:
        return [InputFile(pattern, named[pattern])], []
    literal = any(path.startswith(pattern) for path in in_folders)
    root = pattern if literal else os.path.dirname(re.split(r"[*?[]", pattern)[0])
    sizes = {**named, **in_folders}
    below = {path: re.split(r"[/\\]", path[len(root) :]) for path in sizes}
    visible = [path for path in sorted(sizes) if not any(map(_is_hidden, below[path]))]
    listed = [path for path in visible if path in in_folders]
    data = _likeliest_data(listed)
    if known := next((name for name in _DATA_NAMES if any(map(name.search, like))), None):
        data.update(filter(known.search, listed))
    files = [
        InputFile(path, sizes[path], _partitions(below[path][:-1]))
        for path in visible or sorted(named)
        if path in named or path in data
    ]
    taken = {file.path for file in files}
    others = sorted(sizes.keys() - taken)
    return files, [p for p in others if not any(part.startswith((".", "_")) for part in below[p])]


def choose_data(paths: Sequence[str]) -> tuple[dict[str, _Partitions], list[str]]:
    """Returns the input files among an archive's, with their partitions, and the other visible."""
    visible = [
        path for path in paths if not any(map(_is_hidden, path.removeprefix("./").split("/")))
    ]
    data = _likeliest_data(visible)
    chosen = {path: _partitions(path.split("/")[:-1]) for path in data}
    return chosen, [path for path in visible if path not in data]


def _likeliest_data(paths: Sequence[str]) -> set[str]:
    return next((hits for name in _DATA_NAMES if (hits := set(filter(name.search, paths)))), set())


def _is_hidden(name: str) -> bool:
    return "=" not in name and bool(_NOT_INPUT.search(name))


def _partitions(folders: list[str]) -> _Partitions:
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder[1:])
    return tuple((unquote(k), None if v == _HIVE_NULL else unquote(v)) for k, v in pairs)


def _list_local(pattern: str) -> tuple[dict[str, int], dict[str, int]]:
    """Returns the sizes of the files that match, and of the files in folders that match."""
    named, in_folders = {}, {}
    for match in [pattern] if os.path.exists(pattern) else glob.glob(pattern, recursive=True):
        if os.path.isfile(match):
            named[match] = os.path.getsize(match)
        elif os.path.isdir(match):
            for folder, _, names in os.walk(match, onerror=_refuse_folder):
                paths = filter(os.path.isfile, (os.path.join(folder, name) for name in names))
                in_folders.update({path: os.path.getsize(path) for path in paths})
        else:
            raise InputError(f"{match} is not a file. Save the input first: it is read twice.")
    return named, in_folders


def _refuse_folder(error: OSError) -> None:
    raise InputError(f"{error.filename} cannot be read: {error.strerror}")


def _list_remote(pattern: str) -> tuple[dict[str, int], dict[str, int]]:
    is_folder = pattern.endswith("/") or pattern.count("/") == 2
    # As on a disk, a name that exists is no glob.
    for spelled in dict.fromkeys([glob.escape(pattern), pattern]):
        named = {} if is_folder else match_remote(spelled)
        in_folders = {} if named else match_remote(spelled.rstrip("/") + "/**")
        if named or in_folders:
            break
    return named, in_folders


def match_remote(pattern: str) -> dict[str, int]:
    """Returns the sizes of the objects that a glob matches."""
    from apache_beam.io.filesystems import FileSystems

    if pattern.startswith("gs://"):
        from mtcsc.pipelines._io import cloud_storage

        return {o.path: o.size for o in cloud_storage.match(pattern) if not o.path.endswith("/")}
    try:
        [result] = FileSystems.match([pattern])
    except (OSError, ValueError) as error:
        raise InputError(f"{pattern} cannot be listed: {error}") from error
    return {m.path: m.size_in_bytes for m in result.metadata_list if not m.path.endswith("/")}
