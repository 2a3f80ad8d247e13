"""Reads the points of a GeoJSON FeatureCollection: their properties, and `geometry` as WKT."""

import json
import re
from itertools import takewhile
from typing import Any

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._table.crs import LON_LAT
from mtcsc.pipelines._io.read.formats.json_document import JsonReader
from mtcsc.pipelines._io.read.formats.reader import FileStart

_GEOMETRY = "geometry"
_CRS_NAME = "crs.properties.name"


class GeoJsonReader(JsonReader):
    format = "geojson"
    title = "GeoJSON"
    rare_extensions = ("geojson",)

    @staticmethod
    def recognizes(start: FileStart) -> bool:
        if re.match(r'\{\s*"type"\s*:\s*"FeatureCollection"', start.text):
            return True
        has_features = re.search(r'"type"\s*:\s*"Feature(Collection)?"', start.text)
        return bool(has_features) and JsonReader.recognizes(start)

    def holds_rows(self, path: str) -> bool:
        return path.rpartition(".")[2] in ("", "features")

    def _row(self, value: Any) -> dict[str, Any] | str:
        if not isinstance(value, dict) or not isinstance(value.get("properties") or {}, dict):
            return "not a GeoJSON feature"
        shape, text = value.get(_GEOMETRY), None
        if shape is not None:
            if not isinstance(shape, dict) or shape.get("type") != "Point":
                return "the geometry is not a Point; export a feature for each point"
            numbers = shape.get("coordinates")
            is_list = isinstance(numbers, list) and len(numbers) in (0, 2, 3, 4)
            if not is_list or not all(map(_is_number, numbers or ())):
                return "the point's coordinates are not two to four numbers"
            kind = {3: "POINT Z", 4: "POINT ZM"}.get(len(numbers or ()), "POINT")
            text = f"{kind} ({' '.join(map(str, numbers))})" if numbers else "POINT EMPTY"
        row = dict(value.get("properties") or {})
        if _GEOMETRY in row:
            row[f"properties_{_GEOMETRY}"] = row.pop(_GEOMETRY)
        # A feature's own id mostly numbers the features, and would pass for the key of a series.
        members = (name for name in value if name not in ("type", "properties", _GEOMETRY))
        return row | {f"feature_{name}": value[name] for name in members} | {_GEOMETRY: text}

    def _table(self, rows: list[dict[str, Any]], others: dict[str, Any]) -> pa.Table:
        table = super()._table(rows, others)
        # Before RFC 7946, a document could name its CRS, and GDAL still does.
        crs = str(others.get(_CRS_NAME, LON_LAT))
        is_default = re.search(r"(CRS84|EPSG:[\d.]*:?4326)$", crs)
        if not is_default and "features" in takewhile(_CRS_NAME.__ne__, others):
            raise InputError(f"{self.file.label} names its CRS after its features. Put it first.")
        if not rows:
            return table
        metadata = {
            "ARROW:extension:name": "geoarrow.wkt",
            "ARROW:extension:metadata": json.dumps({"crs": LON_LAT if is_default else crs}),
        }
        field, points = pa.field(_GEOMETRY, pa.string(), metadata=metadata), table[_GEOMETRY]
        return table.drop_columns(_GEOMETRY).append_column(field, points.cast(pa.string()))


def _is_number(value: Any) -> bool:
    """Accepts a number in quotes too, as many web services write it."""
    if isinstance(value, str):
        return bool(re.fullmatch(r"-?\d+(\.\d+)?", value, re.ASCII))
    return type(value) in (int, float)
