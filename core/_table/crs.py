"""Converts between a coordinate reference system (CRS) and degrees of longitude and latitude.

A CRS is text that PROJ reads, such as EPSG:32633 or PROJJSON. One in degrees needs no PROJ.
"""

import json
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtcsc._errors import InputError
from mtcsc._extras import import_extra

LON_LAT = "OGC:CRS84"

_Floats = NDArray[np.float64]


def is_in_degrees(crs: str) -> bool:
    """Returns whether a CRS is plainly longitude and latitude, which then need no conversion."""
    if not crs.startswith("{"):
        return crs.upper() in (LON_LAT, "EPSG:4326", "EPSG:4979")
    try:
        described = json.loads(crs)
        units = {axis["unit"] for axis in described["coordinate_system"]["axis"][:2]}
        return bool(described["type"] == "GeographicCRS" and units == {"degree"})
    except (ValueError, KeyError, TypeError):
        return False


def are_alike(one: str | None, other: str | None) -> bool:
    """Returns whether points in two CRSs, stated or not, can be cleaned as one column."""
    if one is None or other is None or one == other:
        return one == other
    if is_in_degrees(one) or is_in_degrees(other):
        return is_in_degrees(one) and is_in_degrees(other)
    return bool(_parse(one).equals(_parse(other), ignore_axis_order=True))


def is_on_earth(crs: str) -> bool:
    """Returns whether a CRS has a place on the globe. The grid of a building site has none."""
    return is_in_degrees(crs) or bool(_parse(crs).is_geographic or _parse(crs).is_projected)


def to_degrees(crs: str, x: _Floats, y: _Floats) -> tuple[_Floats, _Floats]:
    """Returns the longitudes and latitudes of points. One outside the CRS becomes infinite."""
    return _transform(crs, x, y, "FORWARD")


def from_degrees(crs: str, lon: _Floats, lat: _Floats) -> tuple[_Floats, _Floats]:
    return _transform(crs, lon, lat, "INVERSE")


def as_projjson(crs: str) -> Any:
    """Returns a CRS in the form that GeoParquet's metadata takes."""
    return json.loads(crs) if crs.startswith("{") else _parse(crs).to_json_dict()


def _transform(crs: str, x: _Floats, y: _Floats, direction: str) -> tuple[_Floats, _Floats]:
    if is_in_degrees(crs):
        return x, y
    # As lists, since PROJ takes an array of one number for a scalar.
    given = (x.tolist(), y.tolist()) if len(x) == 1 else (x, y)
    new_x, new_y = _transformer(crs).transform(*given, direction=direction)
    absent = np.isnan(x) | np.isnan(y)
    return np.where(absent, np.nan, new_x), np.where(absent, np.nan, new_y)


@cache
def _transformer(crs: str) -> Any:
    pyproj = _pyproj()
    try:
        # GeoParquet, GeoArrow and PostGIS put x first, whatever order the CRS defines.
        return pyproj.Transformer.from_crs(_parse(crs), LON_LAT, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"The points' CRS, {_parse(crs).name}, cannot be converted to degrees. "
            "Put their x and y in columns, and name those with `values`."
        ) from error


@cache
def _parse(crs: str) -> Any:
    pyproj = _pyproj()
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            f"The points' CRS is unknown: {crs[:80]}. Save them in another, such as EPSG:4326."
        ) from error


def _pyproj() -> Any:
    return import_extra("pyproj", "geo", "The points have a CRS other than degrees of WGS 84")
