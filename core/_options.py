"""The options of every surface, defined and checked in one place."""

from __future__ import annotations

import dataclasses
import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from mtcsc._errors import OptionError
from mtcsc._units import SECOND_NS, TIME_UNIT_NS, parse_duration, parse_number, parse_speed

METHODS = ("global", "local", "cluster", "adaptive", "trend")

OPTION_HELP = {
    "key": "Column or columns that name a series. Left out: one series.",
    "time": "Column of timestamps, or of numbers.",
    "time_unit": "Unit of a numeric time: s (default), ms, us or ns.",
    "values": "Columns cleaned together, by Euclidean distance.",
    "lat": "Column of latitudes in degrees. Distances are then metres over the globe.",
    "lon": "Column of longitudes in degrees.",
    "max_speed": "The limit: a number per second, or 50km/h, 30kn, 60mph, 4/h. "
    "Left out: estimated for each series. For adaptive, the starting limit.",
    "method": "global, local, cluster, adaptive or trend.",
    "window": "Look-ahead: seconds, or 100s, 5min. A stream must name it; "
    "bounded input defaults to 100 median intervals of the series.",
    "per_column": "Clean each column alone. The limit may then be given for each: a=4/h,b=1/min.",
    "scale": "A divisor for each column (a=1,b=100), or auto, for columns in different units.",
    "safeguards": "Keep a bad first row, a true jump or a wrong limit from harming good rows. "
    "Off: the paper's algorithms exactly.",
    "allowed_lateness": "Streams: how long to wait for rows that are out of order.",
    "grace": "Streams: wall-clock wait before a silent series is flushed.",
    "idle_timeout": "Streams: how long a silent series is remembered (default 1d).",
    "buckets": "adaptive: buckets in each histogram of speeds (default 6).",
    "threshold": "adaptive: KL divergence at which the limit changes (default 0.75).",
    "interval": "adaptive: speeds in each of the two histograms (default 150).",
    "factor": "adaptive: the 95th percentile is divided by this for a new limit (default 0.75).",
    "sensitivity": "trend: how readily it repairs; above 1 repairs more (default 1).",
}

_SWITCH_WORDS = dict.fromkeys(["true", "yes", "on", "1"], True)
_SWITCH_WORDS |= dict.fromkeys(["false", "no", "off", "0"], False)


@dataclasses.dataclass(frozen=True)
class Options:
    """Checked options. Speeds are per second, and a tuple has an entry for each of `values`."""

    key: tuple[str, ...] = ()
    time: str = ""
    time_unit: str = "s"
    values: tuple[str, ...] = ()
    on_globe: bool = False
    max_speed: float | tuple[float | None, ...] | None = None
    method: str = "global"
    window_ns: int | None = None
    per_column: bool = False
    scale: Literal["auto"] | tuple[float, ...] | None = None
    safeguards: bool = True
    allowed_lateness_ns: int = 0
    grace_ns: int = 0
    idle_timeout_ns: int = 86_400 * SECOND_NS
    buckets: int = 6
    threshold: float = 0.75
    interval: int = 150
    factor: float = 0.75
    sensitivity: float = 1.0

    @classmethod
    def parse(cls, default_method: str = "global", **given: Any) -> Options:
        """Checks options given as Python values or as text. None or "" means left out.

        Until the value columns are named, a limit or a scale for each of them is passed over.
        """
        _refuse_unknown(given)
        given = {name: value for name, value in given.items() if not _is_left_out(value)}
        fields: dict[str, Any] = {"method": default_method}
        for name, (field, read) in _READERS.items():
            if name in given:
                fields[field] = read(name, given[name])
        fields["values"] = values = _value_columns(given)
        fields["on_globe"] = "lat" in given
        if "max_speed" in given:
            fields["max_speed"] = _limits(given["max_speed"], values, fields.get("per_column"))
        if "scale" in given:
            fields["scale"] = _scale(given["scale"], values)
        options = cls(**fields)
        options._refuse_conflicts()
        return options

    @property
    def given_limit(self) -> float:
        """Of one group of columns. NaN if it is to be estimated."""
        return self.max_speed if isinstance(self.max_speed, float) else math.nan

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

    def as_kwargs(self) -> dict[str, Any]:
        """Arguments from which `parse` gives these options again, as plain JSON values."""
        kwargs = {name: getattr(self, field) for name, (field, _) in _READERS.items()}
        for name, (field, _) in _READERS.items():
            if field.endswith("_ns") and kwargs[name] is not None:
                kwargs[name] = _duration_text(kwargs[name])
        if self.on_globe:
            kwargs["lat"], kwargs["lon"] = self.values
        else:
            kwargs["values"] = self.values
        kwargs |= {"max_speed": self.max_speed, "scale": self.scale}
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in kwargs.items()
            if not _is_left_out(value)
        }

    def column_groups(self) -> list[tuple[slice, Options]]:
        """The sets of value columns that are cleaned together, each with options of its own."""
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
                "Give each column one role: `key`, `time`, `values`, `lat` or `lon`."
            )


def _is_left_out(value: object) -> bool:
    return value is None or (isinstance(value, str | list | tuple) and len(value) == 0)


def _refuse_unknown(given: Iterable[str]) -> None:
    for name in given:
        if name not in OPTION_HELP:
            close = difflib.get_close_matches(name, OPTION_HELP, n=1)
            hint = f"Did you mean `{close[0]}`?" if close else f"Use {', '.join(OPTION_HELP)}."
            raise OptionError(f"There is no option {name!r}. {hint}")


def _items(value: object) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    if isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0:
        return list(value)
    return [value]


def _column(name: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or value == "":
        raise OptionError(f"`{name}` must name a column, not {value!r}.")
    return str(value)


def _columns(name: str, value: object) -> tuple[str, ...]:
    return tuple(_column(name, item) for item in _items(value))


def _choice(choices: Iterable[str]) -> Callable[[str, object], str]:
    def read(name: str, value: object) -> str:
        choice = str(value).strip().lower()
        if choice not in choices:
            raise OptionError(f"`{name}` must be one of {', '.join(choices)}, not {value!r}.")
        return choice

    return read


def _switch(name: str, value: object) -> bool:
    word = str(value).strip().lower()
    if word not in _SWITCH_WORDS:
        raise OptionError(f"`{name}` must be true or false, not {value!r}.")
    return _SWITCH_WORDS[word]


def _count(most: int) -> Callable[[str, object], int]:
    def read(name: str, value: object) -> int:
        number = parse_number(name, value)
        if not (number.is_integer() and 2 <= number <= most):
            raise OptionError(f"`{name}` must be a whole number from 2 to {most:,}, not {value!r}.")
        return int(number)

    return read


_READERS: dict[str, tuple[str, Callable[[str, object], Any]]] = {
    "key": ("key", _columns),
    "time": ("time", _column),
    "time_unit": ("time_unit", _choice(TIME_UNIT_NS)),
    "method": ("method", _choice(METHODS)),
    "window": ("window_ns", parse_duration),
    "per_column": ("per_column", _switch),
    "safeguards": ("safeguards", _switch),
    "allowed_lateness": ("allowed_lateness_ns", parse_duration),
    "grace": ("grace_ns", parse_duration),
    "idle_timeout": ("idle_timeout_ns", parse_duration),
    "buckets": ("buckets", _count(1_000)),
    "threshold": ("threshold", parse_number),
    "interval": ("interval", _count(100_000)),
    "factor": ("factor", parse_number),
    "sensitivity": ("sensitivity", parse_number),
}


def _value_columns(given: Mapping[str, Any]) -> tuple[str, ...]:
    if ("lat" in given) != ("lon" in given):
        raise OptionError("`lat` and `lon` go together: name both.")
    if "lat" not in given:
        return _columns("values", given["values"]) if "values" in given else ()
    if "values" in given:
        raise OptionError("Name either `values`, or `lat` and `lon`, not both.")
    return _column("lat", given["lat"]), _column("lon", given["lon"])


def _for_each_column(name: str, value: object, columns: tuple[str, ...]) -> list[Any]:
    """One entry for each column, from a list in their order, a mapping, or `a=1,b=2`."""
    items = _items(value)
    if all(isinstance(item, str) and "=" in item for item in items):
        pairs = (item.rpartition("=") for item in items)
        value = {column.strip(): entry for column, _, entry in pairs}
    if hasattr(value, "items"):
        named = {str(column): entry for column, entry in value.items()}
        if unknown := [column for column in named if column not in columns]:
            raise OptionError(
                f"`{name}` names {unknown[0]!r}, which is not among `values`: {', '.join(columns)}."
            )
        return [named.get(column) for column in columns]
    if len(items) != len(columns):
        raise OptionError(
            f"`{name}` has {len(items)} entries, and needs one for each of: {', '.join(columns)}."
        )
    return items


def _limits(
    value: object, columns: tuple[str, ...], per_column: bool | None
) -> float | tuple[float | None, ...] | None:
    items = _items(value)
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
        None if _is_left_out(entry) else parse_speed("max_speed", entry)
        for entry in _for_each_column("max_speed", value, columns)
    )


def _scale(value: object, columns: tuple[str, ...]) -> Literal["auto"] | tuple[float, ...] | None:
    if isinstance(value, str) and value.strip().lower() == "auto":
        return "auto"
    if not columns:
        return None
    return tuple(
        1.0 if entry is None else parse_number("scale", entry)
        for entry in _for_each_column("scale", value, columns)
    )


def _duration_text(nanoseconds: int) -> str:
    unit = next(unit for unit, size in TIME_UNIT_NS.items() if nanoseconds % size == 0)
    return f"{nanoseconds // TIME_UNIT_NS[unit]}{unit}"
