"""The geometry columns of a GeoDataFrame, as GeoArrow's WKB."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def as_wkb(name: str, column: Any) -> tuple[pa.Field, pa.Array]:
    """Returns the field, which states the CRS, and the cells."""
    crs = column.array.crs
    metadata = {
        "ARROW:extension:name": "geoarrow.wkb",
        "ARROW:extension:metadata": json.dumps({"crs": crs.to_json_dict()} if crs else {}),
    }
    return pa.field(name, pa.large_binary(), metadata=metadata), _wkb(column)


def with_wkb(column: Any, cells: pa.ChunkedArray) -> Any:
    """Returns a copy of a geometry column's array, with new objects only where `cells` differ."""
    import shapely

    before = _wkb(column)
    differs = pc.coalesce(pc.not_equal(before, cells), before.is_valid())
    rows = np.flatnonzero(differs.to_numpy(zero_copy_only=False))
    geometries = column.array.copy()
    geometries[rows] = shapely.from_wkb(cells.take(rows).to_pylist())
    return geometries


def _wkb(column: Any) -> pa.Array:
    import shapely

    return pa.array(shapely.to_wkb(np.asarray(column.array)), pa.large_binary())
