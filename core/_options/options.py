"""`Options`: a set of options that has been parsed, and checked as a whole."""

from __future__ import annotations

import dataclasses
import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from mtcsc._errors import OptionError
from mtcsc._options.by_column import ALL, Range, as_number, as_plain, names_in, value_for
from mtcsc._options.conflicts import refuse_conflicts
from mtcsc._options.parsers import (
    for_each_column,
    is_left_out,
    parse_column,
    parse_columns,
    parse_list,
)
from mtcsc._options.table import OPTIONS, POSITION, OptionFields
from mtcsc._options.units import TIME_UNIT_NS, has_length, parse_number, parse_speed


@dataclasses.dataclass(frozen=True)
class Options(OptionFields):
    """Checked options. `parse` makes them."""

    limit_is_length: bool = dataclasses.field(default=False, compare=False, repr=False)
    """Whether `max_speed` was written with a unit of length, and so is meant for a position."""

    @classmethod
    def parse(cls, default_method: str = "global", **given: Any) -> Options:
        """Checks options given as Python values or as text. None or "" means left out.

        Until the value columns are named, a limit or a scale for each of them is passed over.
        """
        _refuse_unknown(given)
        given = {name: value for name, value in given.items() if not is_left_out(value)}
        fields: dict[str, Any] = {"method": default_method}
        for name, option in OPTIONS.items():
            if option.parse and name in given:
                fields[option.field] = option.parse(name, given[name])
        fields["values"] = values = _value_columns(given)
        if "lat" in given:
            fields["lat"], fields["lon"] = values[:2]
        if "scale" in given:
            fields["scale"] = _scale(given["scale"], values)
        options = cls(**fields)
        refuse_conflicts(options)
        if "max_speed" not in given:
            return options
        limit = given["max_speed"]
        return dataclasses.replace(
            options, max_speed=_limits(limit, options), limit_is_length=has_length(limit)
        )

    @property
    def on_globe(self) -> bool:
        """Whether the first two values are a latitude and a longitude."""
        return bool(self.lat)

    @property
    def given_limit(self) -> float:
        """The user's limit for one group of columns, or NaN if it is to be estimated."""
        return self.max_speed if isinstance(self.max_speed, float) else math.nan

    @property
    def measurements(self) -> tuple[str, ...]:
        """The cleaned columns that are not the position."""
        return self.values[2:] if self.on_globe else self.values

    @property
    def signals(self) -> tuple[str, ...]:
        """The names of what is cleaned, with the position as one."""
        return (POSITION, *self.measurements) if self.on_globe else self.values

    @property
    def guard_columns(self) -> tuple[str, ...]:
        """The columns that are not cleaned, but whose range rules rows out."""
        return tuple(name for name in names_in(self.valid_range) if name not in self.values)

    @property
    def numeric_columns(self) -> tuple[str, ...]:
        """The columns that cleaning reads as numbers."""
        return self.values + self.guard_columns

    @property
    def is_side_by_side(self) -> bool:
        """Whether each signal is a group of its own, with its own status and limit."""
        kinds = (value_for(self.kind, name) for name in self.measurements)
        return self.per_column or (len(self.signals) > 1 and (self.on_globe or "counter" in kinds))

    @property
    def is_counter(self) -> bool:
        """Whether this group of columns is one counter."""
        return len(self.values) == 1 and value_for(self.kind, self.values[0]) == "counter"

    @property
    def angles(self) -> int:
        """One bit for each column of this group, set for an angle."""
        kinds = (value_for(self.kind, name) for name in self.measurements)
        return sum(1 << column for column, kind in enumerate(kinds) if kind == "angle")

    @property
    def longest_stuck_ns(self) -> int:
        return max((duration for _, duration in self.stuck), default=0)

    def range_of(self, column: str) -> Range | None:
        """Returns a column's valid range. A bare one is for the measurements."""
        if column in self.measurements:
            return value_for(self.valid_range, column)
        return dict(self.valid_range).get(column)

    def marks_of(self, column: str) -> list[float]:
        """Returns the numbers that stand for no value in a column."""
        texts = (text for name, each in self.na_values if name in (ALL, column) for text in each)
        return [number for number in map(as_number, texts) if number is not None]

    def require_columns(self) -> None:
        """Refuses options that do not say which columns of a table to use."""
        if not self.time:
            raise OptionError("`time` is needed: name the column that holds each row's time.")
        if not self.values:
            raise OptionError("Name the columns to clean, with `values`, or `lat` and `lon`.")

    def require_streamable(self) -> None:
        """Refuses options that need the whole series."""
        if self.method == "global":
            raise OptionError(
                "`method` global needs the whole series, so it cannot run on a stream. "
                "Use adaptive, cluster, local or trend, or clean the data as a batch."
            )
        if self.window_ns is None:
            raise OptionError(
                "A stream needs `window`: how far to look ahead, and so how long each row waits. "
                "About 100 sampling intervals is a good start, such as 100s for a row a second."
            )

    def refuse_time_zone(self) -> None:
        """Refuses `time_zone` for rows that come live."""
        if self.time_zone:
            raise OptionError(
                "`time_zone` needs bounded input, in which the hour that repeats can be told "
                "apart. Leave it out, and give a live stream times in UTC or with an offset."
            )

    def as_kwargs(self) -> dict[str, Any]:
        """Returns arguments from which `parse` gives these options again, as plain JSON values."""
        kwargs = {name: getattr(self, each.field) for name, each in OPTIONS.items() if each.parse}
        for name, value in kwargs.items():
            if OPTIONS[name].field.endswith("_ns") and value is not None:
                kwargs[name] = _duration_text(value)
        for name, spell in _SPELLINGS.items():
            kwargs[name] = as_plain(kwargs[name], spell)
        # Left out where unused, so that what a call without them records stays the same.
        kwargs |= {"action": None if self.action == "repair" else self.action}
        kwargs |= {"explain": self.explain or None}
        if self.on_globe:
            kwargs["lat"], kwargs["lon"] = self.values[:2]
        kwargs["values"] = self.measurements
        kwargs |= {"max_speed": self.max_speed, "scale": self.scale}
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in kwargs.items()
            if not is_left_out(value)
        }

    def column_groups(self) -> list[tuple[slice, Options]]:
        """Returns each set of value columns that is cleaned together, with its own options."""
        if not self.is_side_by_side:
            return [(slice(None), self._as_group(self.values, None))]
        stops = range(1 + self.on_globe, len(self.values) + 1)
        columns = [slice(stop - 1 if index else 0, stop) for index, stop in enumerate(stops)]
        return [(own, self._as_group(self.values[own], index)) for index, own in enumerate(columns)]

    def _as_group(self, values: tuple[str, ...], index: int | None) -> Options:
        group = self
        if index is not None:
            limit, scale, is_position = self.max_speed, self.scale, len(values) == 2
            stuck = value_for(self.stuck, self.signals[index])
            group = dataclasses.replace(
                self,
                per_column=False,
                values=values,
                lat=self.lat if is_position else "",
                lon=self.lon if is_position else "",
                max_speed=limit[index] if isinstance(limit, tuple) else limit,
                scale=(scale[index],) if isinstance(scale, tuple) else scale,
                stuck=((ALL, stuck),) if stuck else (),
            )
        # The paper's algorithms would ramp over every reset.
        return dataclasses.replace(group, safeguards=True) if group.is_counter else group


def _refuse_unknown(given: Iterable[str]) -> None:
    for name in given:
        if name not in OPTIONS:
            close = difflib.get_close_matches(name, OPTIONS, n=1)
            hint = f"Did you mean `{close[0]}`?" if close else f"Use {', '.join(OPTIONS)}."
            raise OptionError(f"There is no option {name!r}. {hint}")


def _value_columns(given: Mapping[str, Any]) -> tuple[str, ...]:
    if ("lat" in given) != ("lon" in given):
        raise OptionError("`lat` and `lon` go together: name both.")
    values = parse_columns("values", given["values"]) if "values" in given else ()
    if "lat" not in given:
        return values
    return parse_column("lat", given["lat"]), parse_column("lon", given["lon"]), *values


def _limits(value: object, options: Options) -> float | tuple[float | None, ...] | None:
    items, signals = parse_list(value), options.signals
    is_named = hasattr(value, "items") or "=" in str(items[0])
    if len(items) == 1 and not is_named:
        limit = None if items[0] is None else parse_speed("max_speed", items[0])
        if options.on_globe and options.measurements and has_length(items[0]):
            return (limit, *(None for _ in options.measurements))  # 75km/h says nothing of a pulse.
        return limit
    if not (options.is_side_by_side or (is_named and len(signals) == 1)):
        raise OptionError(
            f"`max_speed` is {value!r}, a limit for each column, which needs `per_column`. "
            "Add that, or give one limit (with a point for decimals), and `scale` if units differ."
        )
    if not signals:
        return None
    limits = tuple(
        None if is_left_out(entry) else parse_speed("max_speed", entry)
        for entry in for_each_column("max_speed", value, signals)
    )
    return limits if options.is_side_by_side else limits[0]


def _scale(value: object, columns: tuple[str, ...]) -> Literal["auto"] | tuple[float, ...] | None:
    if isinstance(value, str) and value.strip().lower() == "auto":
        return "auto"
    if not columns:
        return None
    return tuple(
        1.0 if entry is None else parse_number("scale", entry)
        for entry in for_each_column("scale", value, columns)
    )


def _duration_text(nanoseconds: int) -> str:
    unit = next(unit for unit, size in TIME_UNIT_NS.items() if nanoseconds % size == 0)
    return f"{nanoseconds // TIME_UNIT_NS[unit]}{unit}"


_SPELLINGS: dict[str, Callable[[Any], Any]] = {
    "valid_range": list,
    "na_values": list,
    "stuck": _duration_text,
    "kind": str,
}
