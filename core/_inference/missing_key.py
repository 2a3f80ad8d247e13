"""Notices when rows without a key look like several series, which would ruin each other."""

from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mtcsc._errors import InputError
from mtcsc._inference.arrays import (
    Ints,
    as_floats,
    as_mask,
    as_text,
    column_of,
    dictionary_codes,
)
from mtcsc._inference.column_names import SOURCE_FILE, is_id_name, quote_names
from mtcsc._options import Options
from mtcsc._table.columns import ORIGINAL_SUFFIX

# Each costs a sort of the sample, which adds up in a wide file.
_MAX_CANDIDATES = 100


def check_one_series(sample: pa.Table, options: Options, sources: Ints) -> list[str]:
    """Refuses series that overlap in time, and warns of those that follow one another.

    `sample` has typed rows from all over the input, and `sources` the number of each one's file.
    """
    values = np.column_stack([as_floats(column_of(sample, name)) for name in options.values])
    rows = np.flatnonzero(np.isfinite(values).all(axis=1))
    times = sample[options.time].to_numpy()
    rows = rows[np.argsort(times[rows], kind="stable")]
    groups = {
        name: dictionary_codes(column_of(sample, name)) for name in _candidates(sample, options)
    }
    groups.setdefault(SOURCE_FILE, sources)
    points = _Points(times[rows], values[rows])
    likely = [name for name, group in groups.items() if points.are_split_by(group[rows], name)]
    if likely:
        likely.sort(key=lambda name: not is_id_name(name))
        files = f" ({SOURCE_FILE!r} makes each file a series)" if SOURCE_FILE in likely else ""
        raise InputError(
            f"The rows look like several series that overlap in time. Name the column that tells "
            f"them apart with `key`; likely: {quote_names(likely[:5])}{files}. "
            "If they are one series, pass `one_series`."
        )
    return [
        f"All rows are cleaned as one series, though column {name!r} varies; `key` would part them."
        for name, group in groups.items()
        if is_id_name(name) and 1 < len(np.unique(group)) <= len(group) / 2
    ][:1]


def _candidates(sample: pa.Table, options: Options) -> list[str]:
    """Returns the columns that might be a key, those named like an id first."""
    names = [
        field.name
        for field in sample.schema
        if field.name not in (options.time, *options.values)
        and not (field.name.startswith("mtcsc_") or field.name.endswith(ORIGINAL_SUFFIX))
        and not (pa.types.is_nested(field.type) or pa.types.is_temporal(field.type))
    ]
    names.sort(key=lambda name: not is_id_name(name))
    likely = (
        name for name in names if is_id_name(name) or not _is_measurement(column_of(sample, name))
    )
    return list(islice(likely, _MAX_CANDIDATES))


def _is_measurement(cells: pa.Array) -> bool:
    if pa.types.is_floating(cells.type):
        return bool((np.abs(np.modf(as_floats(cells[:200]))[0]) > 0).any())
    fractions = pc.match_substring_regex(as_text(cells[:200]), r"^-?\d+[.,]\d*[1-9]\d*$")
    return bool(as_mask(fractions).any())


class _Points:
    """Sampled rows in time order, on which candidate keys are tried."""

    def __init__(self, times: NDArray[np.generic], values: NDArray[np.float64]) -> None:
        self._times, self._values = times, values
        self._steps, self._conflicts = self._neighbours(np.arange(len(times)))

    def are_split_by(self, group: Ints, name: str) -> bool:
        """Returns whether a column's groups look like series that overlap in time."""
        count, rows = len(np.unique(group[group >= 0])), len(group)
        switches = np.count_nonzero(np.diff(group[group >= 0]))
        is_id = is_id_name(name)
        if count < 2 or (count == rows and (not is_id or name.lower() == "id")):
            return False
        order = np.argsort(group, kind="stable")
        within = np.diff(group[order]) == 0
        steps, conflicts = (measure[within] for measure in self._neighbours(order))
        repeats = count <= rows / 2
        # Two series on one clock conflict in half of the rows, and resent rows in far fewer.
        # Their key removes most conflicts, though not those within a series.
        resolves_conflicts = self._conflicts.sum() >= max(0.3 * rows, 5 * conflicts.sum())
        if is_id:
            # An id that differs in nearly every row numbers the rows, not the series.
            return bool(resolves_conflicts or (switches >= count and count <= 0.8 * rows))
        # Without a telling name, a key must repeat, interleave, and seldom be empty.
        if not repeats or switches < count or (group < 0).mean() > 0.1:
            return False
        if resolves_conflicts:
            return True
        # A key shortens the steps. Files are often series, so they need less proof than a column,
        # which may only follow the values' level.
        if name == SOURCE_FILE:
            return bool(steps.mean() < self._steps.mean() / 2)
        return bool(np.median(steps) < np.median(self._steps) / 10)

    def _neighbours(self, order: Ints) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """Returns the distances between successive rows, and which differ at the same time."""
        with np.errstate(over="ignore"):
            steps = np.abs(np.diff(self._values[order], axis=0)).sum(axis=1)
        return steps, (self._times[order][1:] == self._times[order][:-1]) & (steps > 0)
