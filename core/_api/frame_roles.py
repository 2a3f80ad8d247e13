"""Settles the roles of a frame's columns: those named, those it implies, and those to be found."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._inference.positions.hemispheres import Hemispheres, find_hemispheres
from mtcsc._inference.roles import Roles, find_roles
from mtcsc._inference.value_columns import describe_values
from mtcsc._options import Options
from mtcsc._options.parsers import is_left_out
from mtcsc._table.frames import Frame
from mtcsc._table.frames.base import names_values
from mtcsc._table.geometry import Points, points_matching
from mtcsc._table.times import is_number

_LOG = logging.getLogger("mtcsc")
_FIRST_ROWS = 10_000  # As many as the inference looks at in a file.


def frame_roles(frame: Frame, given: Mapping[str, Any]) -> Roles:
    """Returns the roles. Columns are searched for only if the options leave something open."""
    implied = {
        name: value
        for name, value in frame.implied.items()
        if not (name == "values" and names_values(given))
        and (name == "key" or is_left_out(given.get(name)))
    }
    given = {**given, **implied}
    options = Options.parse("global", **given)
    if _names_everything(frame, options):
        options = _with_degrees_on_globe(frame, options, given)
        return Roles(options, (), [], _geometry_at(frame, options) or _letters_of(frame, options))
    names = list(dict.fromkeys(frame.names))
    roles = find_roles(_first_rows(frame, names), options, _all_rows(frame, names))
    for note in roles.notes:
        _LOG.info(note)
    # A limit or a scale for each column can be parsed only now that the columns are known.
    found = roles.options.as_kwargs()
    named = {name: found.get(name) for name in ("key", "time", "values", "lat", "lon")}
    named |= {name: found.get(name) for name in ("valid_range", "na_values", "stuck", "kind")}
    return replace(roles, options=Options.parse("global", **{**given, **named}))


def degrees_warnings(table: pa.Table, options: Options) -> list[str]:
    """Returns a warning if plain values with a limit such as 90km/h seem to be degrees."""
    if options.on_globe or not options.limit_is_length:
        return []
    try:
        values = describe_values(table.select(options.values), options.values, options)
    except InputError as error:
        return [str(error)]
    return values.notes


def _names_everything(frame: Frame, options: Options) -> bool:
    is_in_parts = "," in options.time and options.time not in frame.names
    if is_in_parts or not (options.time and options.values):
        return False
    first, *others = options.values
    # One column that holds no numbers may hold points.
    return bool(others) or first not in frame.names or _holds_numbers(frame, first)


def _with_degrees_on_globe(frame: Frame, options: Options, given: Mapping[str, Any]) -> Options:
    """Returns options with `lat` and `lon`, if those are the `values` of a limit such as 90km/h."""
    names = list(options.values)
    if options.on_globe or not options.limit_is_length or not {*names} <= {*frame.names}:
        return options
    with suppress(InputError):  # `degrees_warnings` tells of it.
        values = describe_values(_first_rows(frame, names), options.values, options)
        if values.on_globe:
            _LOG.info(values.notes[0])
            lat, lon = values.names
            return Options.parse("global", **{**given, "values": None, "lat": lat, "lon": lon})
    return options


def _letters_of(frame: Frame, options: Options) -> Hemispheres | None:
    """Returns the columns that give the hemispheres of the named position, if any."""
    if not options.on_globe or not {*options.values} <= {*frame.names}:
        return None
    names = list(dict.fromkeys(frame.names))
    return find_hemispheres(_first_rows(frame, names), (options.lat, options.lon))


def _holds_numbers(frame: Frame, name: str) -> bool:
    return is_number(frame.read([name], np.arange(min(len(frame), 1))).column(0).type)


def _geometry_at(frame: Frame, options: Options) -> Points | None:
    """Returns the geometry that has the same positions as the named values, if any."""
    if not frame.geometries or not set(options.values) <= set(frame.names):
        return None
    rows = _first_rows(frame, list(dict.fromkeys([*options.values, *frame.geometries])))
    pair = options.values[:2] if options.on_globe else options.values
    return points_matching(rows, pair, options.on_globe)


def _first_rows(frame: Frame, names: list[str]) -> pa.Table:
    return frame.read(names, np.arange(min(len(frame), _FIRST_ROWS)))


def _all_rows(frame: Frame, names: list[str]) -> Iterator[pa.Table]:
    if len(frame) > _FIRST_ROWS:
        yield frame.read(names)
