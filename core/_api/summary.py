"""Totals over cleaned rows, and the warnings that they call for."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mtcsc._api import advice
from mtcsc._api.scale_warning import (
    SAMPLED_STEPS,
    dominance_warning,
    may_be_dominated,
    sampled_rows,
)
from mtcsc._options import Options
from mtcsc._table.columns import LIMIT_COLUMN, ORIGINAL_SUFFIX, STATUS_COLUMN, read_values
from mtcsc._table.ordering import series_numbers, take_rows
from mtcsc._table.times import holds_times, read_times

# Shares of the rows beyond which a wrong call is likelier than data that bad.
_MANY_REPAIRED = 0.10
_MANY_UNVERIFIED = 0.05
_MANY_DUPLICATES = 0.20
_FEWEST_TO_WARN = 5  # In a tiny input, one row is a large share.
_FIND_WRONG_ROWS = ("valid_range", "stuck", "kind")


@dataclasses.dataclass(frozen=True, eq=False)
class Summary:
    """Totals over cleaned rows. `+` joins two summaries, and a series may span both."""

    statuses: Counter[str] = dataclasses.field(default_factory=Counter)
    limits: dict[str, tuple[float, float]] = dataclasses.field(default_factory=dict)
    """The lowest and highest limit: under each group's name if side by side, else under ""."""
    _keys: tuple[pa.Array, ...] = ()
    _columns: tuple[str, ...] = ()
    _steps: NDArray[np.float64] | None = None
    _advice: frozenset[advice.Advice] = frozenset()
    _has_given_limit: bool = False
    _declared: tuple[str, ...] = ()

    @classmethod
    def of(cls, table: pa.Table, options: Options) -> Summary:
        """Sums up cleaned rows, which are best given in order of key and time."""
        if not table.num_rows:
            return cls()
        counts = pc.value_counts(table.column(STATUS_COLUMN)).to_pylist()
        statuses = Counter({entry["values"]: entry["counts"] for entry in counts})
        limits = {}
        for name in options.signals if options.is_side_by_side else [""]:
            span = pc.min_max(table.column(f"{LIMIT_COLUMN}_{name}" if name else LIMIT_COLUMN))
            if span["min"].is_valid:
                limits[name] = span["min"].as_py(), span["max"].as_py()
        steps = _sampled_steps(table, options) if may_be_dominated(options) else None
        keys = (_distinct_keys(table, options),)
        given = all(group.max_speed is not None for _, group in options.column_groups())
        found = advice_on_table(table, options)
        declared = tuple(name for name in _FIND_WRONG_ROWS if getattr(options, name))
        return cls(statuses, limits, keys, options.values, steps, found, given, declared)

    def __add__(self, other: Summary) -> Summary:
        limits = dict(self.limits)
        for name, (low, high) in other.limits.items():
            own_low, own_high = limits.get(name, (low, high))
            limits[name] = min(low, own_low), max(high, own_high)
        keys = self._keys + other._keys
        # Merged only once they have doubled, so that the work stays linear.
        if len(keys) > 1 and sum(map(len, keys[1:])) >= 2 * len(keys[0]):
            keys = (pc.unique(pa.chunked_array(keys)),)
        samples = [steps for steps in (self._steps, other._steps) if steps is not None]
        steps = np.concatenate(samples) if samples else None
        if steps is not None and len(steps) > 8 * SAMPLED_STEPS:
            steps = steps[::2].copy()
        statuses = self.statuses + other.statuses
        columns = self._columns or other._columns
        given = self._has_given_limit or other._has_given_limit
        found, declared = self._advice | other._advice, self._declared or other._declared
        return Summary(statuses, limits, keys, columns, steps, found, given, declared)

    @property
    def rows(self) -> int:
        return self.statuses.total()

    @property
    def series(self) -> int:
        return len(pc.unique(pa.chunked_array(self._keys))) if self._keys else 0

    def warnings(self) -> list[str]:
        found = status_warnings(self.statuses, self._has_given_limit, self._declared)
        found += advice.as_warnings(self._advice)
        if self._steps is not None and (dominance := dominance_warning(self._steps, self._columns)):
            found.append(dominance)
        return found


def status_warnings(
    statuses: Counter[str], has_given_limit: bool, declared: Sequence[str]
) -> list[str]:
    """Returns a warning for each status that is too common. `declared` names options to doubt."""
    suspects = ["`max_speed` is too low or in the wrong unit"] * has_given_limit
    suspects += [f"`{name}` does not fit it" for name in declared]
    suspects.append("several series are mixed and need a `key`")
    too_many = _MANY_REPAIRED, f"If the data is not that dirty, {', or '.join(suspects)}."
    remedies = {
        "repaired": too_many,
        "flagged": too_many,
        "unverified": (
            _MANY_UNVERIFIED,
            "The limit does not describe them, or there is too little to judge by. Raise "
            "`max_speed`, or use `method` adaptive; check that `window` spans several rows."
            if has_given_limit
            else "They are unchanged, since nothing shows that they are wrong. If some are, say "
            "what the series cannot do, with `max_speed` or `valid_range`.",
        ),
        "duplicate": (
            _MANY_DUPLICATES,
            "They share their time with another row. If the input holds several series, name "
            "them with `key`; if times lost their fractions, use a finer `time` column.",
        ),
    }
    return [
        f"{statuses[label] / statuses.total():.0%} of the rows are {label}. {remedy}"
        for label, (share, remedy) in remedies.items()
        if statuses[label] >= max(_FEWEST_TO_WARN, share * statuses.total())
    ]


def _distinct_keys(table: pa.Table, options: Options) -> pa.Array:
    """Returns the distinct keys as text, since chunks may give a key different types."""
    if not options.key:
        return pa.array([""], pa.large_string())
    keys = table.select(options.key)
    try:
        distinct = keys.group_by(options.key, use_threads=False).aggregate([])
        parts = [column.cast(pa.large_string()) for column in distinct.columns]
    except pa.ArrowException:  # Nested or binary keys.
        rows = {repr(row) for row in keys.to_pylist()}
        return pa.array(sorted(rows), pa.large_string())
    separator = pa.scalar("\x1f", pa.large_string())
    return pc.binary_join_element_wise(*parts, separator).combine_chunks().drop_null()


def advice_on_table(table: pa.Table, options: Options) -> frozenset[advice.Advice]:
    """Returns the advice on cleaned rows that are in order of series and time."""
    rows = advice.sampled_blocks(len(table))
    originals = tuple(name + ORIGINAL_SUFFIX for name in options.values)
    names = [*options.key, options.time, *options.numeric_columns, *originals, STATUS_COLUMN]
    sample = take_rows(table.select(names), rows)
    series = series_numbers(sample, options)
    same_series = np.ones(len(rows) - 1, np.bool_) if series is None else np.diff(series) == 0
    observed = read_values(sample, Options(values=originals + options.guard_columns))
    cleaned = read_values(sample, Options(values=options.values))
    continues = same_series & (np.diff(rows) == 1)
    labels = sample[STATUS_COLUMN].cast(pa.string())
    is_marked = pc.is_in(labels, pa.array(["flagged", "rejected"])).to_numpy()
    found = set(advice.look_at_values(observed, cleaned, is_marked, continues, options))
    if holds_times(sample[options.time].type):
        times, usable = read_times(sample[options.time], options.time_unit)
        found.update(advice.look_at_times(times, same_series & usable[1:] & usable[:-1], options))
    return frozenset(found)


def _sampled_steps(table: pa.Table, options: Options) -> NDArray[np.float64]:
    rows = sampled_rows(table.num_rows)
    pairs = take_rows(
        table.select([*options.key, *options.values]), np.concatenate([rows, rows + 1])
    )
    earlier, later = np.split(read_values(pairs, Options(values=options.values)), 2)
    with np.errstate(invalid="ignore", over="ignore"):
        steps: NDArray[np.float64] = later - earlier
    series = series_numbers(pairs, options) if len(rows) else None
    return steps if series is None else steps[series[: len(rows)] == series[len(rows) :]]
