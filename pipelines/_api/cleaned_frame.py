"""Reads a frame that `mtcsc.clean` returned, and recovers the options that it was cleaned with."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._api.frame_reading import read_frame
from mtcsc._errors import InputError
from mtcsc._inference.positions import with_coordinates
from mtcsc._options import Options
from mtcsc._status import Status
from mtcsc._table.columns import LIMIT_COLUMN, ORIGINAL_SUFFIX, STATUS_COLUMN, with_column
from mtcsc._table.frames import as_frame
from mtcsc._table.times import read_times
from mtcsc._table.view_types import without_views
from mtcsc.pipelines._report._keys import find_key
from mtcsc.pipelines._report._loading import Cleaned, value_roles


def load_frame(cleaned: object, given: Mapping[str, Any]) -> Cleaned:
    """Returns the cleaned rows. The `given` options override those inferred."""
    named = Options.parse("global", **given).values
    frame = as_frame(cleaned, given)
    names = list(dict.fromkeys(frame.names))
    values = [name for name in names if name + ORIGINAL_SUFFIX in names]
    if not (values and {STATUS_COLUMN, LIMIT_COLUMN} <= set(names)):
        raise InputError(
            f"This {type(cleaned).__name__} lacks the columns that cleaning adds. Pass what "
            "mtcsc.clean returned. For a pandas Series, clean series.to_frame()."
        )
    if not named or not set(named) <= set(values):
        given = {**given, "values": None, "lat": None, "lon": None, **value_roles("", names)}
        frame = as_frame(cleaned, given)
    reading = read_frame(frame, given)
    options = reading.options
    per_column = all(f"{STATUS_COLUMN}_{name}" in names for name in options.values)
    options = replace(options, per_column=per_column)

    table = with_coordinates(frame.read(list(dict.fromkeys(frame.names))), reading.position)
    table = without_views(with_column(table, options.time, reading.table[options.time]))
    times, usable = read_times(table[options.time], options.time_unit)
    labels = table[STATUS_COLUMN].cast(pa.string())  # An empty frame's has no type.
    usable &= ~pc.is_in(labels, pa.array([Status.REJECTED.label])).to_numpy()
    table, times = table.filter(usable), times[usable]
    if not options.key and not isinstance(given.get("key"), list | tuple):
        options = replace(options, key=find_key(table, times, options))
    return Cleaned("Cleaned rows", table, times, len(usable) - len(times), options, recorded=False)
