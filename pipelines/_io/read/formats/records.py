"""Makes a table of JSON objects. A field whose values share no type becomes text."""

from collections.abc import Collection, Iterable
from itertools import chain
from typing import Any

import pyarrow as pa

from mtcsc._inference.arrays import text_array
from mtcsc.pipelines._io.read.files import InputFile
from mtcsc.pipelines._io.read.formats.reader import MAX_COLUMNS, check_width

# An object with more keys than this, all levels together, is a map and not a record.
_MAX_NESTED_KEYS = MAX_COLUMNS // 10
_MAX_DEPTH = 20  # Arrow limits the depth of a type.


def table_of_objects(file: InputFile, objects: Collection[dict[str, Any]]) -> pa.Table:
    names = dict.fromkeys(chain.from_iterable(objects))
    check_width(file, len(names), len(objects))
    columns = [_column([row.get(name) for row in objects]) for name in names]
    return pa.table(columns, names=text_array(list(names)).to_pylist())


def _column(values: list[Any]) -> pa.Array:
    kinds = set(map(type, values)) - {type(None)}
    if (len(kinds) < 2 or kinds == {int, float}) and (
        kinds.isdisjoint((dict, list)) or _fits(values)
    ):
        try:
            column = pa.array(values)
            if not _has_empty_struct(column.type):
                return column
        except (pa.ArrowException, OverflowError, UnicodeError):
            pass
    return text_array(values)


def _fits(values: list[Any]) -> bool:
    """Returns whether nested values have few enough keys and levels to be given a type."""
    level: list[tuple[tuple[str, ...], Any]] = [((), value) for value in values]
    paths: set[tuple[str, ...]] = set()
    for _ in range(_MAX_DEPTH + 1):
        level = [((*path, key), inner) for path, value in level for key, inner in _items(value)]
        paths.update(path for path, _ in level)
        if not level or len(paths) > _MAX_NESTED_KEYS:
            return not level
    return False


def _items(value: Any) -> Iterable[tuple[str, Any]]:
    if isinstance(value, list):
        return (("", item) for item in value if isinstance(item, dict | list))
    return value.items() if isinstance(value, dict) else ()


def _has_empty_struct(kind: pa.DataType) -> bool:
    """Returns whether a type has a struct without fields, which Parquet cannot hold."""
    if pa.types.is_struct(kind) and not kind.num_fields:
        return True
    return any(_has_empty_struct(kind.field(i).type) for i in range(kind.num_fields))
