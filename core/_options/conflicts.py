"""Refuses options that are each well formed, but do not go together."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mtcsc._errors import OptionError
from mtcsc._options.by_column import ALL, names_in
from mtcsc._options.table import POSITION

if TYPE_CHECKING:
    from mtcsc._options.options import Options

_MOST_JOINT_ANGLES = 63  # The kernels keep one bit for each column.


def refuse_conflicts(options: Options) -> None:
    if options.window_ns == 0:
        raise OptionError("`window` must be longer than zero, such as 100s.")
    if options.window_ns is not None and options.longest_stuck_ns > options.window_ns:
        raise OptionError(
            "`stuck` is longer than `window`, within which a repeat must be seen to last. "
            "Give a `window` of at least twice `stuck`."
        )
    if options.on_globe:
        _refuse_for_position(options)
    guards = options.guard_columns if options.values else ()
    named = [*options.key, *filter(None, [options.time]), *options.values, *guards]
    if repeated := [column for column in named if named.count(column) > 1]:
        if repeated[0] in guards:
            raise OptionError(
                f"`valid_range` names {repeated[0]!r}, which is the time or a key. "
                "Name a measurement, and filter rows by time or key beforehand."
            )
        raise OptionError(
            f"Column {repeated[0]!r} is named twice. "
            "Give each column one role: `key`, `time`, `values`, `lat` or `lon`. "
            "In a list, put double quotes around a name that has a comma."
        )
    if options.values:
        _refuse_unknown_columns(options)
    if not options.is_side_by_side and options.angles >> _MOST_JOINT_ANGLES:
        raise OptionError(
            f"An angle must be among the first {_MOST_JOINT_ANGLES} `values` that are cleaned "
            "together. Move it forward, or use `per_column`."
        )


def _refuse_for_position(options: Options) -> None:
    degrees, is_alone = {POSITION, *options.values[:2]}, not options.measurements
    for name in ("per_column", "scale") if is_alone else ("scale",):
        if getattr(options, name):
            raise OptionError(
                f"`{name}` does not go with `lat` and `lon`, which are one position, "
                "measured in metres. Leave it out, or name the columns in `values`."
            )
    if POSITION in options.measurements:
        raise OptionError(
            f"Beside `lat` and `lon`, {POSITION!r} is their name. Rename that column to clean it."
        )
    if dict(options.kind).keys() & (degrees | ({ALL} if is_alone else set())):
        raise OptionError(
            "`kind` does not go with a position, which is measured over the globe. "
            "Leave it out, or give it for a column in `values`, as in heading=angle."
        )
    if dict(options.valid_range).keys() & ({POSITION, ALL} if is_alone else {POSITION}):
        raise OptionError(
            "`valid_range` for a position must name its column, as in "
            f"{options.lat}=47..55. It may name any numeric column, such as an accuracy."
        )
    if set(names_in(options.stuck)) & set(options.values[:2]):
        raise OptionError(f"`stuck` takes `lat` and `lon` as one: name them as {POSITION}.")


def _refuse_unknown_columns(options: Options) -> None:
    known = {
        "kind": options.measurements,
        "stuck": options.signals,
        "na_values": options.numeric_columns,
    }
    for option, columns in known.items():
        if unknown := [name for name in names_in(getattr(options, option)) if name not in columns]:
            raise OptionError(
                f"`{option}` names {unknown[0]!r}, which is not cleaned. Add it to `values`, "
                f"or name one of: {', '.join(columns)}."
            )
