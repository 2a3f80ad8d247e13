"""Works out which columns named the series, for output that does not record it.

The guarantee is the evidence. Within a true series no two judged rows share a time, and
neighbours respect the limit; a wrong key mixes series, and so breaks one or the other.
"""

import itertools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mtcsc._inference.column_names import is_id_name
from mtcsc._options import Options
from mtcsc._table.columns import ORIGINAL_SUFFIX
from mtcsc._table.ordering import take_rows
from mtcsc.pipelines._report._axes import Integers
from mtcsc.pipelines._report._series import Group, number_series, read_groups

Key = tuple[str, ...]

# Each candidate key costs a sort of the sample, so the sample and the candidates are bounded.
_KEY_SAMPLE_ROWS = 100_000
_MOST_CANDIDATES = 24
_MOST_COMBINED = 6
# Several ranges, so that the sample also meets series that begin late.
_TIME_RANGES = 8
# The columns that the readers add for GPX tracks and for files.
_READERS_KEYS = ("track", "source_file")


def find_key(table: pa.Table, times: Integers, options: Options) -> Key:
    """Returns the likeliest key that keeps the guarantee, or else that repeats no time."""
    rows, ranges = _sample(times)
    sample, times = take_rows(table, rows), times[rows]
    group = read_groups(sample, options)[0]
    possible = []
    for key in _candidates(sample, options):
        series = number_series(sample, key)
        duplicates, violations = _check_key(group, times, series * _TIME_RANGES + ranges)
        # Cut into pieces of a row or two, anything keeps the guarantee.
        if not duplicates and not violations and series.max(initial=0) < len(series) / 2:
            return key
        if not duplicates:
            possible.append(key)
    return possible[0] if possible else ()


def _sample(times: Integers) -> tuple[Integers, Integers]:
    """Samples whole ranges of time, to keep neighbours. Returns the rows, and each one's range."""
    if len(times) <= _KEY_SAMPLE_ROWS:
        return np.arange(len(times)), np.zeros(len(times), np.int64)
    probes = np.sort(np.random.default_rng(0).choice(times, _KEY_SAMPLE_ROWS))
    firsts = np.arange(_TIME_RANGES) * (len(probes) // _TIME_RANGES)
    lasts = firsts + len(probes) * _KEY_SAMPLE_ROWS // (len(times) * _TIME_RANGES)
    ranges = np.maximum(np.searchsorted(probes[firsts], times, side="right") - 1, 0)
    rows = np.flatnonzero(times <= probes[lasts][ranges])[: 4 * _KEY_SAMPLE_ROWS]
    return rows, ranges[rows]


def _candidates(sample: pa.Table, options: Options) -> Iterator[Key]:
    """Yields keys to try: columns named like an id, no key, other columns, pairs and triples."""
    distinct = {
        name: int(number_series(sample, (name,)).max(initial=0)) + 1
        for name in sample.column_names
        if _could_be_key(sample, name, options)
    }
    likely = [name for name in distinct if is_id_name(name) or name in _READERS_KEYS]
    likely.sort(key=lambda name: (distinct[name] == 1, distinct[name]))
    others = [name for name in distinct if name not in likely and distinct[name] > 1]
    others.sort(key=distinct.__getitem__)
    yield from ((name,) for name in likely[:_MOST_CANDIDATES] if distinct[name] < len(sample))
    yield ()
    yield from ((name,) for name in others[:_MOST_CANDIDATES] if distinct[name] < len(sample))
    varied = [name for name in likely + others if 1 < distinct[name] < len(sample)]
    combined = [name for name in distinct if name in varied[:_MOST_COMBINED]]
    for size in (2, 3):
        yield from itertools.combinations(combined, size)


def _could_be_key(sample: pa.Table, name: str, options: Options) -> bool:
    column = sample[name]
    return not (
        name in (options.time, *options.values)
        or name.startswith("mtcsc_")
        or name.removesuffix(ORIGINAL_SUFFIX) in options.values
        or column.null_count
        or pa.types.is_floating(column.type)
        or pa.types.is_nested(column.type)
        or isinstance(column.type, pa.BaseExtensionType)
    )


def _check_key(group: Group, times: Integers, series: Integers) -> tuple[bool, bool]:
    """Returns whether any series has a time twice, and whether any violates its limit."""
    order = np.lexsort((times, series))
    group, times, series = group.take(order), times[order], series[order]
    within = np.diff(series[group.judged()]) == 0
    duplicates = np.diff(times[group.judged()]) == 0
    return bool((within & duplicates).any()), bool((within & group.violations(times)).any())
