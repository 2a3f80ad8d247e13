"""Converts degrees to points in space, where poles and the antimeridian are nothing special."""

import math

import numpy as np

from mtcsc._kernels.geometry.track import Floats
from mtcsc._kernels.jit import kernel, plain
from mtcsc._options.units import EARTH_RADIUS

GLOBE_WEIGHTS = (1.0, 1.0, 1.0, 0.0)


def to_points(degrees: Floats) -> Floats:
    """Returns rows of latitude and longitude as points of a track; NaN if off the globe."""
    points = np.empty((len(degrees), len(GLOBE_WEIGHTS)))
    _convert(plain(degrees, np.float64), points)
    return points


def to_degrees(points: Floats) -> Floats:
    """Returns points as latitude and longitude, which is over 180 only if its sources were."""
    degrees = np.empty((len(points), 2))
    _convert(points, degrees)
    return degrees


# Not NumPy's functions, whose last bit depends on the processor's vector instructions.
@kernel
def _convert(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        if source.shape[1] == 2:
            lat, lon = source[row, 0], source[row, 1]
            radius = EARTH_RADIUS if abs(lat) <= 90 and -180 <= lon <= 360 else math.nan
            from_axis = radius * math.cos(math.radians(lat))
            target[row, 0] = from_axis * math.cos(math.radians(lon))
            target[row, 1] = from_axis * math.sin(math.radians(lon))
            target[row, 2] = radius * math.sin(math.radians(lat))
            target[row, 3] = lon
        else:
            x, y, z = source[row, 0], source[row, 1], source[row, 2]
            lon = math.degrees(math.atan2(y, x))
            target[row, 0] = math.degrees(math.atan2(z, math.sqrt(x * x + y * y)))
            target[row, 1] = lon + 360 if lon < 0 and source[row, 3] > 180 else lon
