"""Works out which columns named the series, for output that does not record it.

The guarantee is the evidence. Within a true series no two judged rows share a time, and
neighbours respect the limit; a wrong key mixes series, and so breaks one or the other.
"""

import itertools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mtcsc._options import Options
from mtcsc._table.columns import ORIGINAL_SUFFIX
from mtcsc._table.ordering import take_rows
from mtcsc.pipelines._io.read.column_names import is_id_name
from mtcsc.pipelines._report._series import Integers, Part, number_series, read_parts

Key = tuple[str, ...]

_SAMPLE_ROWS = 100_000
_STRETCHES = 8
_MOST_CANDIDATES = 24
_MOST_COMBINED = 6
_READERS_KEYS = ("track", "source_file")


def find_key(table: pa.Table, times: Integers, options: Options) -> Key:
    """The likeliest key that keeps the guarantee, or else that gives no series a time twice."""
    rows, stretches = _sample(times)
    sample, times = take_rows(table, rows), times[rows]
    part = read_parts(sample, options)[0]
    possible = []
    for key in _candidates(sample, options):
        series = number_series(sample, key)
        clashes, breaches = _faults(part, times, series * _STRETCHES + stretches)
        # Cut into pieces of a row or two, anything keeps the guarantee.
        if not clashes and not breaches and series.max(initial=0) < len(series) / 2:
            return key
        if not clashes:
            possible.append(key)
    return possible[0] if possible else ()


def _sample(times: Integers) -> tuple[Integers, Integers]:
    """The rows of a few whole stretches of time, which keeps neighbours; and each one's stretch."""
    if len(times) <= _SAMPLE_ROWS:
        return np.arange(len(times)), np.zeros(len(times), np.int64)
    probes = np.sort(np.random.default_rng(0).choice(times, _SAMPLE_ROWS))
    firsts = np.arange(_STRETCHES) * (len(probes) // _STRETCHES)
    lasts = firsts + len(probes) * _SAMPLE_ROWS // (len(times) * _STRETCHES)
    stretches = np.maximum(np.searchsorted(probes[firsts], times, side="right") - 1, 0)
    rows = np.flatnonzero(times <= probes[lasts][stretches])[: 4 * _SAMPLE_ROWS]
    return rows, stretches[rows]


def _candidates(sample: pa.Table, options: Options) -> Iterator[Key]:
    """Columns named like an id, then no key at all, then other columns, then pairs and triples."""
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


def _faults(part: Part, times: Integers, series: Integers) -> tuple[bool, bool]:
    """Whether any series has a time twice, and whether any breaks its limit."""
    order = np.lexsort((times, series))
    part, times, series = part.take(order), times[order], series[order]
    within = np.diff(series[part.judged()]) == 0
    clashes = np.diff(times[part.judged()]) == 0
    return bool((within & clashes).any()), bool((within & part.breaches(times)).any())
