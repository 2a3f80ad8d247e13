"""Treats a column of points as a position: gives it two columns of numbers, and follows them.

points = find_points(table)             # or `points_matching`, if the numbers are there
table = points.with_coordinates(table)
...                                     # clean `points.values`
cleaned = points.moved(cleaned)
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mtcsc._errors import InputError
from mtcsc._table.columns import ORIGINAL_SUFFIX, with_column
from mtcsc._table.crs import LON_LAT, from_degrees, is_on_earth, to_degrees
from mtcsc._table.point_encodings import (
    Coordinates,
    Floats,
    read_coordinates,
    replace_coordinates,
    replace_rows,
    storage_of,
)
from mtcsc._table.times import as_float64, is_number, is_text

GEO_METADATA = b"geo"
_EXTENSION_NAME, _EXTENSION_METADATA = b"ARROW:extension:name", b"ARROW:extension:metadata"
_CELLS_EXAMINED = 1000  # A column keeps to one encoding, so its start will do.
# Columns hold the same position as a point if they are this near: five decimals of a degree.
_SAME_DEGREES = 1e-5


@dataclass(frozen=True)
class Points:
    """A column of points, and the two columns of numbers that are cleaned in its place.

    Attributes:
        values: The names of the latitude and the longitude, or with no `crs`, of x and y.
        crs: The points' CRS. None where the numbers are the points' own coordinates, on a plane.
        srid: The EPSG code that cells state, or 0. A cell that states another is unreadable.
        is_assumed: Whether nothing states a CRS, so that the size of the numbers decided.
    """

    column: str
    values: tuple[str, str]
    crs: str | None
    srid: int = 0
    is_assumed: bool = False

    @property
    def on_globe(self) -> bool:
        return self.crs is not None

    @property
    def sources(self) -> list[str]:
        return [self.column]

    @property
    def note(self) -> str:
        how = "degrees, longitude first" if self.on_globe else "x and y on a plane"
        assumed = f" They state no CRS, and are taken for {how}." if self.is_assumed else ""
        return f"The points in {self.column!r} are the position.{assumed}"

    def with_coordinates(self, table: pa.Table) -> pa.Table:
        """Returns the table with `values`, if it lacks them: null where a row has no point."""
        if set(self.values).intersection(table.column_names):
            return table
        *numbers, _ = self.read(table[self.column])
        for name, axis in zip(self.values, numbers, strict=True):
            table = table.append_column(name, pa.array(axis, mask=np.isnan(axis)))
        return table

    def read(self, column: pa.Array | pa.ChunkedArray) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """Returns the numbers in the order of `values`, and which cells are readable points."""
        x, y, is_point, srid = read_coordinates(column)
        is_point = is_point & ((srid == self.srid) | (srid == 0))
        x, y = np.where(is_point, x, np.nan), np.where(is_point, y, np.nan)
        if self.crs is None:
            return x, y, is_point
        lon, lat = to_degrees(self.crs, x, y)
        return lat, lon, is_point

    def unreadable(self, table: pa.Table) -> dict[str, tuple[str, NDArray[np.bool_]]]:
        """Returns why and where the column holds something, but gave no position."""
        lacking = np.array(table[self.values[0]].is_null(), np.bool_)
        cells = storage_of(table[self.column].filter(lacking))
        holds = pc.match_substring_regex(cells, r"\d") if is_text(cells.type) else cells.is_valid()
        lacking[lacking] = np.array(holds.fill_null(False), np.bool_) & ~self.read(cells)[2]
        return {self.column: ("is not a point in the column's CRS", lacking)}

    def moved(self, cleaned: pa.Table) -> pa.Table:
        """Returns a cleaned table with each point where its `values` now are.

        The point of a row that cleaning did not change stays the same, byte for byte.
        """
        rows, first, second = changed_positions(cleaned, self.values)
        if not len(rows):
            return cleaned
        held = ~np.isnan(self.read(storage_of(cleaned[self.column]).take(rows))[0])
        rows, first, second = rows[held], first[held], second[held]
        x, y = from_degrees(self.crs, second, first) if self.crs else (first, second)
        cleaned = with_column(
            cleaned, self.column, replace_coordinates(cleaned[self.column], rows, x, y)
        )
        if box := box_column(cleaned.schema, self.column):
            cleaned = with_column(cleaned, box, _moved_boxes(storage_of(cleaned[box]), rows, x, y))
        return cleaned


def find_points(table: pa.Table, column: str | None = None) -> Points | None:
    """Returns the table's column of points, with unused names for its numbers, or None.

    That is `column` if given, else GeoParquet's primary column, else the only one with points.
    """
    found = list(_point_columns(table, [column] if column else table.column_names))
    primary = _geo_metadata(table.schema).get("primary_column")
    found = [each for each in found if each[0] == primary] or found
    if len(found) > 1:
        names = ", ".join(repr(name) for name, _ in found)
        raise InputError(f"The position may be in any of {names}. Name one with `values`.")
    return _describe(table, *found[0]) if found else None


def points_matching(table: pa.Table, values: Sequence[str], on_globe: bool) -> Points | None:
    """Returns the column of points that holds the same positions as two numeric columns, or None.

    On the globe, `values` are the latitude and the longitude. Otherwise their order is free.
    """
    if len(values) != 2 or not all(is_number(table[name].type) for name in values):
        return None
    a, b = values
    for name, coordinates in _point_columns(table, table.column_names):
        srid = _usual_srid(coordinates)
        crs = stated_crs(table.schema, name, srid) or LON_LAT
        choices = [Points(name, pair, None, srid) for pair in ((a, b), (b, a))]
        if on_globe:
            choices = [Points(name, (a, b), crs, srid)] if is_on_earth(crs) else []
        rows = table.filter(table[name].is_valid())[:_CELLS_EXAMINED]
        for points in choices:
            numbers = [_floats(rows[value]) for value in points.values]
            if are_same_positions(points.read(rows[name])[:2], numbers):
                return points
    return None


def are_same_positions(one: Sequence[Floats], other: Sequence[Floats]) -> bool:
    """Returns whether two pairs of columns agree in most of the rows in which both have numbers."""
    with np.errstate(invalid="ignore"):
        apart = np.abs(np.subtract(one, other)).max(axis=0)
    tolerance = max(_SAME_DEGREES, _rounding(one), _rounding(other))
    return bool((apart <= tolerance).sum() > (apart > tolerance).sum())


def _rounding(columns: Sequence[Floats]) -> float:
    """Returns how far numbers that have only three or four decimals may be from their source."""
    numbers = np.ravel(columns)
    numbers = numbers[np.abs(numbers) <= 360]
    fitting = (n for n in (3, 4) if np.allclose(numbers, numbers.round(n), rtol=0, atol=1e-9))
    return next((0.51 * 10.0**-decimals for decimals in fitting if len(numbers)), 0.0)


def changed_positions(
    cleaned: pa.Table, values: Sequence[str]
) -> tuple[NDArray[np.intp], Floats, Floats]:
    """Returns the rows in which cleaning changed either of two columns, and their new numbers."""
    new = np.array([_floats(cleaned[name]) for name in values])
    old = np.array([_floats(cleaned[name + ORIGINAL_SUFFIX]) for name in values])
    rows = np.flatnonzero(((new != old) & ~(np.isnan(new) & np.isnan(old))).any(axis=0))
    return rows, new[0, rows], new[1, rows]


def geo_metadata_for_output(schema: pa.Schema) -> dict[bytes, bytes]:
    """Returns GeoParquet's metadata, if any, without the extent, which cleaning may change."""
    if not (geo := _geo_metadata(schema)):
        return {}
    for described in geo["columns"].values():
        described.pop("bbox", None)
    return {GEO_METADATA: json.dumps(geo, sort_keys=True).encode()}


def geometry_columns(schema: pa.Schema) -> list[str]:
    """Returns the columns that GeoParquet's or GeoArrow's metadata declares to be geometries."""
    declared = _geo_metadata(schema).get("columns", {})
    return [f.name for f in schema if f.name in declared or geoarrow_metadata(f) is not None]


def geoarrow_metadata(field: pa.Field) -> dict[str, Any] | None:
    """Returns what GeoArrow says of a field, such as its CRS, or None if it is no geometry."""
    metadata = field.metadata or {}
    name, text = metadata.get(_EXTENSION_NAME, b""), metadata.get(_EXTENSION_METADATA)
    if isinstance(field.type, pa.ExtensionType):
        name, text = field.type.extension_name.encode(), field.type.__arrow_ext_serialize__()
    return _json_object(text) if name.startswith((b"geoarrow.", b"ogc.wkb")) else None


def _point_columns(table: pa.Table, names: Sequence[str]) -> Iterator[tuple[str, Coordinates]]:
    """Yields the columns that are mostly points, with their first points."""
    declared = geometry_columns(table.schema)
    for field in table.schema:
        kind = field.type
        if field.name not in names or pa.types.is_primitive(kind) or is_number(kind):
            continue
        is_declared = field.name in declared
        is_geojson = pa.types.is_struct(kind) and kind.get_field_index("coordinates") >= 0
        # Any list or struct of numbers would pass for a point, so those must be declared.
        if pa.types.is_nested(kind) and not (is_declared or is_geojson):
            continue
        cells = storage_of(table[field.name][: 100 * _CELLS_EXAMINED])
        if cells.type in (pa.string_view(), pa.binary_view()):
            cells = cells.cast(pa.large_string() if is_text(cells.type) else pa.large_binary())
        cells = cells.drop_null()[:_CELLS_EXAMINED]
        coordinates = read_coordinates(cells)
        is_empty = is_declared and not len(cells)
        if is_empty or coordinates.is_point.sum() > len(cells) / 2:
            yield field.name, coordinates


def _describe(table: pa.Table, name: str, coordinates: Coordinates) -> Points:
    srid = _usual_srid(coordinates)
    crs = stated = stated_crs(table.schema, name, srid)
    if stated is None:
        # Some may be codes for no fix. Most means another unit, such as metres.
        beyond = (np.abs(coordinates.x) > 360) | (np.abs(coordinates.y) > 90)
        crs = None if beyond.sum() > coordinates.is_point.sum() / 2 else LON_LAT
    points = Points(name, ("x", "y"), None, srid, is_assumed=stated is None)
    if crs and is_on_earth(crs):
        points = replace(points, values=("lat", "lon"), crs=crs)
    return replace(points, values=unused_names(points.values, name, table.column_names))


def unused_names(wanted: tuple[str, str], prefix: str, names: Sequence[str]) -> tuple[str, str]:
    """Returns two names for new columns, with the prefix if the table has either already."""
    taken = {name.lower().removesuffix(ORIGINAL_SUFFIX) for name in names}
    while taken.intersection(name.lower() for name in wanted):
        wanted = f"{prefix}_{wanted[0]}", f"{prefix}_{wanted[1]}"
    return wanted


def stated_crs(schema: pa.Schema, name: str, srid: int = 0) -> str | None:
    """Returns the CRS that GeoParquet, GeoArrow or else the cells' SRID gives a column, or None."""
    field = schema.field(name)
    crs = (geoarrow_metadata(field) or {}).get("crs")
    if (described := _geo_metadata(schema).get("columns", {}).get(name)) is not None:
        crs = described.get("crs", LON_LAT)  # Left out, it is degrees. Null is unknown.
    if crs:
        return crs if isinstance(crs, str) else json.dumps(crs)
    return f"EPSG:{srid}" if srid else None


def _usual_srid(coordinates: Coordinates) -> int:
    codes, counts = np.unique(coordinates.srid[coordinates.srid > 0], return_counts=True)
    return int(codes[counts.argmax()]) if len(codes) else 0


def _geo_metadata(schema: pa.Schema) -> dict[str, Any]:
    geo = _json_object((schema.metadata or {}).get(GEO_METADATA))
    columns = geo.get("columns")
    is_valid = isinstance(columns, dict) and all(isinstance(c, dict) for c in columns.values())
    return geo if is_valid else {}


def _json_object(text: bytes | None) -> dict[str, Any]:
    try:
        value = json.loads(text or b"{}")
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}


def box_column(schema: pa.Schema, column: str) -> str | None:
    """Returns the column in which GeoParquet holds each point's bounding box, if there is one."""
    try:
        name = _geo_metadata(schema)["columns"][column]["covering"]["bbox"]["xmin"][0]
        return str(name) if schema.field(name).type.field("xmin") else None
    except (LookupError, TypeError, AttributeError):
        return None


def _moved_boxes(boxes: pa.Array, rows: NDArray[np.intp], x: Floats, y: Floats) -> pa.Array:
    precision = np.float32 if boxes.type.field("xmin").type == pa.float32() else np.float64
    sides = {}
    for axis, exact in (("x", x), ("y", y)):
        near: NDArray[Any] = exact.astype(precision)
        sides[f"{axis}min"] = np.where(near > exact, np.nextafter(near, -np.inf), near)
        sides[f"{axis}max"] = np.where(near < exact, np.nextafter(near, np.inf), near)
    moved = [
        box | {side: float(ends[i]) for side, ends in sides.items()}
        if box and not np.isnan(x[i] + y[i])
        else None
        for i, box in enumerate(boxes.take(rows).to_pylist())
    ]
    return replace_rows(boxes, rows, moved)


def _floats(column: pa.ChunkedArray) -> Floats:
    return np.asarray(as_float64(column).to_numpy(), np.float64)
