"""How far rows lie from the truth. Written apart from mtcsc's own geometry, which it judges."""

import numpy as np

from benchmarks.evaluation.datasets import Floats

EARTH_RADIUS = 6_371_008.8


def distances(values: Floats, truth: Floats, columns: list[str], *, angle: bool = False) -> Floats:
    """Euclidean, but a leading `lat` and `lon` count as their great circle, in metres."""
    gaps = values - truth
    if angle:
        gaps = (gaps + 180) % 360 - 180
    if columns[:2] == ["lat", "lon"]:
        north, east = np.sin(np.radians(gaps[:, :2]) / 2).T
        cosines = np.cos(np.radians(values[:, 0])) * np.cos(np.radians(truth[:, 0]))
        arcs = 2 * EARTH_RADIUS * np.arcsin(np.sqrt(north**2 + cosines * east**2))
        gaps = np.column_stack([arcs, gaps[:, 2:]])
    return np.linalg.norm(gaps, axis=1)


def unit_lengths(values: Floats, columns: list[str]) -> Floats:
    """The distance that one unit of each column spans, near these values."""
    if columns != ["lat", "lon"]:
        return np.ones(len(columns))
    return np.radians(EARTH_RADIUS) * np.array([1, np.cos(np.radians(np.median(values[:, 0])))])
