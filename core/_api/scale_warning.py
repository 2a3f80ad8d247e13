"""Notices when one column's scale dominates the others in the Euclidean distance."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mtcsc._options import Options

SAMPLED_STEPS = 256  # Plenty for a median.

_FEWEST_STEPS = 20  # A median of fewer is chance.
_DOMINANT_RATIO = 30  # Beyond it, a plain error in the quiet column is within the loud one's noise.


def may_be_dominated(options: Options) -> bool:
    measured_alike = options.on_globe or options.is_side_by_side or options.scale is not None
    return len(options.values) > 1 and not measured_alike and options.method != "trend"


def sampled_rows(rows: int) -> NDArray[np.intp]:
    """Returns the rows whose step to the next row is sampled."""
    return np.arange(0, rows - 1, 1 + rows // SAMPLED_STEPS)


def series_warning(
    values: NDArray[np.float64], bounds: NDArray[np.int64], options: Options
) -> str | None:
    """Returns the warning, if any, for rows in order of series and time."""
    if not may_be_dominated(options):
        return None
    rows = sampled_rows(len(values))
    rows = rows[bounds[np.searchsorted(bounds, rows + 1)] != rows + 1]
    with np.errstate(invalid="ignore", over="ignore"):
        steps = (values[rows + 1] - values[rows])[:, : len(options.values)]
    return dominance_warning(steps, options.values)


def dominance_warning(steps: NDArray[np.float64], names: Sequence[str]) -> str | None:
    """Returns the warning, if any, for a sample of the steps between neighbouring rows."""
    moving = [np.sort(sizes[(sizes > 0) & (sizes < np.inf)]) for sizes in np.abs(steps.T)]
    usual = {
        name: float(sizes[len(sizes) // 2])
        for name, sizes in zip(names, moving, strict=True)
        if len(sizes) >= max(_FEWEST_STEPS, len(steps) / 4)  # Or errors might be most of them.
    }
    if not usual:
        return None
    loud, quiet = max(usual, key=usual.__getitem__), min(usual, key=usual.__getitem__)
    if usual[loud] < _DOMINANT_RATIO * usual[quiet]:
        return None
    return (
        f"Column {loud!r} changes about {usual[loud] / usual[quiet]:,.0f} times as much as "
        f"{quiet!r} from row to row, so it drowns errors there. If their units differ, "
        "set `scale` to auto, or use `per_column`."
    )
