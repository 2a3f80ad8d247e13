"""`Options`: a set of options that has been parsed, and checked as a whole."""

from __future__ import annotations

import dataclasses
import difflib
import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from mtcsc._errors import OptionError
from mtcsc._options.parsers import (
    for_each_column,
    is_left_out,
    parse_column,
    parse_columns,
    parse_list,
)
from mtcsc._options.table import OPTIONS, OptionFields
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
            fields["lat"], fields["lon"] = values
        if "max_speed" in given:
            fields["max_speed"] = _limits(given["max_speed"], values, fields.get("per_column"))
            fields["limit_is_length"] = has_length(given["max_speed"])
        if "scale" in given:
            fields["scale"] = _scale(given["scale"], values)
        options = cls(**fields)
        options._refuse_conflicts()
        return options

    @property
    def on_globe(self) -> bool:
        """Whether the values are a latitude and a longitude."""
        return bool(self.lat)

    @property
    def given_limit(self) -> float:
        """The user's limit for one group of columns, or NaN if it is to be estimated."""
        return self.max_speed if isinstance(self.max_speed, float) else math.nan

    stuck_ns = ()
    longest_stuck_ns = 0
    is_counter = False
    angles = 0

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
        if self.on_globe:
            kwargs["lat"], kwargs["lon"] = self.values
        else:
            kwargs["values"] = self.values
        kwargs |= {"max_speed": self.max_speed, "scale": self.scale}
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in kwargs.items()
            if not is_left_out(value)
        }

    def column_groups(self) -> list[tuple[slice, Options]]:
        """Returns each set of value columns that is cleaned together, with its own options."""
        if not self.per_column:
            return [(slice(None), self)]
        return [(slice(index, index + 1), self._alone(index)) for index in range(len(self.values))]

    def _alone(self, index: int) -> Options:
        limit, scale = self.max_speed, self.scale
        return dataclasses.replace(
            self,
            per_column=False,
            values=(self.values[index],),
            max_speed=limit[index] if isinstance(limit, tuple) else limit,
            scale=(scale[index],) if isinstance(scale, tuple) else scale,
        )

    def _refuse_conflicts(self) -> None:
        if self.window_ns == 0:
            raise OptionError("`window` must be longer than zero, such as 100s.")
        for name in ("per_column", "scale"):
            if self.on_globe and getattr(self, name):
                raise OptionError(
                    f"`{name}` does not go with `lat` and `lon`, which are one position, "
                    "measured in metres. Leave it out, or name the columns in `values`."
                )
        named = [*self.key, *filter(None, [self.time]), *self.values]
        if repeated := [column for column in named if named.count(column) > 1]:
            raise OptionError(
                f"Column {repeated[0]!r} is named twice. "
                "Give each column one role: `key`, `time`, `values`, `lat` or `lon`. "
                "In a list, put double quotes around a name that has a comma."
            )


def _refuse_unknown(given: Iterable[str]) -> None:
    for name in given:
        if name not in OPTIONS:
            close = difflib.get_close_matches(name, OPTIONS, n=1)
            hint = f"Did you mean `{close[0]}`?" if close else f"Use {', '.join(OPTIONS)}."
            raise OptionError(f"There is no option {name!r}. {hint}")


def _value_columns(given: Mapping[str, Any]) -> tuple[str, ...]:
    if ("lat" in given) != ("lon" in given):
        raise OptionError("`lat` and `lon` go together: name both.")
    if "lat" not in given:
        return parse_columns("values", given["values"]) if "values" in given else ()
    if "values" in given:
        raise OptionError("Name either `values`, or `lat` and `lon`, not both.")
    return parse_column("lat", given["lat"]), parse_column("lon", given["lon"])


def _limits(
    value: object, columns: tuple[str, ...], per_column: bool | None
) -> float | tuple[float | None, ...] | None:
    items = parse_list(value)
    if len(items) == 1 and not hasattr(value, "items") and "=" not in str(items[0]):
        return None if items[0] is None else parse_speed("max_speed", items[0])
    if not per_column:
        raise OptionError(
            f"`max_speed` is {value!r}, a limit for each column, which needs `per_column`. "
            "Add that, or give one limit (with a point for decimals), and `scale` if units differ."
        )
    if not columns:
        return None
    return tuple(
        None if is_left_out(entry) else parse_speed("max_speed", entry)
        for entry in for_each_column("max_speed", value, columns)
    )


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
