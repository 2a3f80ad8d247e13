"""Reads and replaces the x and y of points in WKB, WKT, GeoArrow and GeoJSON.

Replacing keeps all else that a cell holds: its byte order, SRID, height and measure.
"""

import re
import struct
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mtcsc._table.columns import null_unless
from mtcsc._table.times import is_text

Floats = NDArray[np.float64]

_BINARY = (pa.binary(), pa.large_binary(), pa.binary_view())
# WKB's type codes of a point with Z, M or both, and the flags by which PostGIS says the same.
_POINT_TYPES = (1, 1001, 2001, 3001)
_FLAGS, _HAS_SRID = 0xE0000000, 0x20000000
_HEADER_BYTES, _SRID_BYTES, _XY_BYTES = 5, 4, 16
_HEX = r"^0[01](?:[0-9A-Fa-f]{2}){20,40}$"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_WKT = (
    r"(?i)^\s*(?:SRID=(?P<srid>\d{1,9});\s*)?POINT\s*(?:ZM|Z|M)?\s*"
    rf"(?:EMPTY|\(\s*(?P<x>{_NUMBER})\s+(?P<y>{_NUMBER})(?:\s+(?:{_NUMBER}|NaN)){{0,2}}\s*\))\s*$"
)


class Coordinates(NamedTuple):
    """A column's points. A null or empty point, and any other cell, has NaN for x and y."""

    x: Floats
    y: Floats
    is_point: NDArray[np.bool_]
    srid: NDArray[np.int64]
    """The EPSG code that each cell states, or 0."""


def storage_of(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Returns a column as one array, without its extension type or dictionary."""
    cells = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    cells = cells.storage if isinstance(cells.type, pa.BaseExtensionType) else cells
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


def read_coordinates(column: pa.Array | pa.ChunkedArray) -> Coordinates:
    """Returns the points of a column in any of the encodings, which its type tells apart."""
    cells = storage_of(column)
    kind = cells.type
    if kind in _BINARY:
        return _read_wkb(cells.cast(pa.large_binary()))
    if is_text(kind):
        return _read_text(cells.cast(pa.large_string()))
    if _has_fields(kind, "x", "y") and all(map(pa.types.is_float64, (f.type for f in kind))):
        x, y = (pc.struct_field(cells, axis) for axis in "xy")
        return _from_arrays(x, y, cells.is_valid())
    if _has_fields(kind, "type", "coordinates") and is_text(kind.field("type").type):
        is_point = pc.equal(pc.struct_field(cells, "type"), "Point")
        return _read_lists(pc.if_else(is_point, pc.struct_field(cells, "coordinates"), None))
    return _read_lists(cells)


def replace_coordinates(
    column: pa.Array | pa.ChunkedArray, rows: NDArray[np.intp], x: Floats, y: Floats
) -> pa.Array:
    """Returns the column with the points in `rows` at x and y, or null where either is NaN."""
    cells = storage_of(column)
    if cells.type in (pa.string_view(), pa.binary_view()):
        cells = cells.cast(pa.large_string() if is_text(cells.type) else pa.large_binary())
    changes = zip(cells.take(rows).to_pylist(), x.tolist(), y.tolist(), strict=True)
    moved = [None if np.isnan(x + y) else _moved(cell, x, y) for cell, x, y in changes]
    replaced = replace_rows(cells, rows, moved)
    if isinstance(column.type, pa.BaseExtensionType):
        return column.type.wrap_array(replaced.cast(column.type.storage_type))
    return replaced.cast(column.type)


def replace_rows(cells: pa.Array, rows: NDArray[np.intp], values: list[Any]) -> pa.Array:
    """Returns the cells with new values in `rows`. Arrow's own function takes no nested type."""
    source = np.arange(len(cells))
    source[rows] = len(cells) + np.arange(len(rows))
    return pa.concat_arrays([cells, pa.array(values, cells.type)]).take(source)


def _moved(cell: Any, x: float, y: float) -> Any:
    if isinstance(cell, bytes):
        order = "<" if cell[0] else ">"
        [kind] = struct.unpack_from(order + "I", cell, 1)
        start = _HEADER_BYTES + _SRID_BYTES * bool(kind & _HAS_SRID)
        return cell[:start] + struct.pack(order + "dd", x, y) + cell[start + _XY_BYTES :]
    if isinstance(cell, str):
        if re.match(_HEX, cell):
            digits: str = _moved(bytes.fromhex(cell), x, y).hex()
            return digits if cell.islower() else digits.upper()
        return re.sub(rf"(\(\s*){_NUMBER}\s+{_NUMBER}", rf"\g<1>{x!r} {y!r}", cell, count=1)
    if isinstance(cell, list):
        return [x, y, *cell[2:]]
    if "coordinates" in cell:
        return cell | {"coordinates": _moved(cell["coordinates"], x, y)}
    return cell | {"x": x, "y": y}


def _has_fields(kind: pa.DataType, *names: str) -> bool:
    return pa.types.is_struct(kind) and all(kind.get_field_index(name) >= 0 for name in names)


def _no_points(rows: int) -> Coordinates:
    x, y = np.full((2, rows), np.nan)
    return Coordinates(x, y, np.zeros(rows, np.bool_), np.zeros(rows, np.int64))


def _from_arrays(x: pa.Array, y: pa.Array, is_point: pa.Array) -> Coordinates:
    xs, ys = (np.array(axis.to_numpy(zero_copy_only=False), np.float64) for axis in (x, y))
    return Coordinates(xs, ys, np.array(is_point, np.bool_), np.zeros(len(xs), np.int64))


def _read_lists(cells: pa.Array) -> Coordinates:
    kinds = (pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list)
    if not any(test(cells.type) for test in kinds) or cells.type.value_type != pa.float64():
        return _no_points(len(cells))
    lengths = pc.list_value_length(cells).fill_null(0).to_numpy()
    is_point = (lengths >= 2) & (lengths <= 4)
    numbers = cells.flatten().to_numpy(zero_copy_only=False)
    starts = (np.cumsum(lengths) - lengths)[is_point]
    points = _no_points(len(cells))
    points.x[is_point], points.y[is_point] = numbers[starts], numbers[starts + 1]
    return points._replace(is_point=is_point)


def _read_text(text: pa.Array) -> Coordinates:
    is_hex = pc.match_substring_regex(text, _HEX)
    points = _no_points(len(text))
    if pc.any(is_hex).as_py():  # As PostGIS exports a geometry.
        digits = null_unless(is_hex, text).to_pylist()
        points = _read_wkb(pa.array([d and bytes.fromhex(d) for d in digits], pa.large_binary()))
    groups = pc.extract_regex(text, _WKT)
    rows = np.flatnonzero(groups.is_valid())
    for name, into, absent in (
        ("x", points.x, "nan"),
        ("y", points.y, "nan"),
        ("srid", points.srid, "0"),
    ):
        found = groups.field(name).take(rows)
        into[rows] = pc.if_else(pc.equal(found, ""), absent, found).cast(pa.float64())
    points.is_point[rows] = True
    return points


def _read_wkb(cells: pa.Array) -> Coordinates:
    points = _no_points(len(cells))
    lengths = pc.binary_length(cells).fill_null(0).to_numpy()
    rows = np.flatnonzero(lengths >= _HEADER_BYTES + _XY_BYTES)
    if not len(rows):
        return points
    _, offsets, buffer = cells.buffers()
    data = np.frombuffer(buffer, np.uint8)
    starts = np.frombuffer(offsets, np.int64, len(cells), 8 * cells.offset)[rows]
    order = data[starts]

    def read(code: str, offset: int | NDArray[np.int64]) -> NDArray[Any]:
        windows = np.lib.stride_tricks.sliding_window_view(data, np.dtype(code).itemsize)
        raw = windows[np.minimum(starts + offset, len(windows) - 1)]
        little, big = (raw.view(end + code)[:, 0] for end in "<>")
        return np.asarray(np.where(order == 1, little, big))

    kind = read("u4", 1).astype(np.int64)
    has_srid = (kind & _HAS_SRID) > 0
    x_at = _HEADER_BYTES + _SRID_BYTES * has_srid.astype(np.int64)
    fits = (order <= 1) & np.isin(kind & ~_FLAGS, _POINT_TYPES)
    fits &= lengths[rows] >= x_at + _XY_BYTES
    points.is_point[rows] = fits
    points.x[rows[fits]], points.y[rows[fits]] = read("f8", x_at)[fits], read("f8", x_at + 8)[fits]
    points.srid[rows] = np.where(fits & has_srid, read("u4", _HEADER_BYTES), 0)
    return points
