"""Applies `time_zone` to elements, whose order is known only within each."""

from __future__ import annotations

import pyarrow as pa

from mtcsc._inference.arrays import Ints, Mask
from mtcsc._inference.datetimes.local_times import to_utc
from mtcsc._options import Options
from mtcsc.transforms._elements.chunks import Reason


def zoned(
    times: Ints, is_local: Mask, keys: pa.Table, options: Options
) -> tuple[Ints, list[tuple[Mask, Reason]]]:
    """Returns the times in UTC, and the rows to reject. `keys` tell series and elements apart."""
    name, zone = options.time, str(options.time_zone)
    times, skipped, unsure = to_utc(times, is_local, keys, zone)
    twice = (
        f"{name!r} is in the hour that comes twice in {zone}, and elements have no order that "
        "tells which; give the times an offset, or read the files with ReadSeries"
    )
    never = f"{name!r} does not exist in {zone}"
    return times, [(skipped, Reason("time", never)), (unsure, Reason("time", twice))]
