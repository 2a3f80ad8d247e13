"""The definition of every option.

To add one, give it a field in `OptionFields` and a keyword below. The flags, the docstrings and
the signatures follow from these, and tests hold the templates and the docs to them.
"""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypedDict, TypeVar
from zoneinfo import ZoneInfo

from mtcsc._options.by_column import (
    ByColumn,
    Range,
    parse_durations,
    parse_kinds,
    parse_marks,
    parse_ranges,
)
from mtcsc._options.parsers import (
    Parser,
    choice_parser,
    count_parser,
    parse_column,
    parse_columns,
    parse_switch,
    parse_time_zone,
)
from mtcsc._options.units import SECOND_NS, TIME_UNIT_NS, parse_duration, parse_number

METHODS = ("global", "local", "cluster", "adaptive", "trend")
ACTIONS = ("repair", "flag", "blank", "drop")
FOR_EACH_COLUMN = ("max_speed", "scale", "valid_range", "na_values", "stuck", "kind")
POSITION = "position"
"""The name of `lat` and `lon` together, in options and in added columns."""

_Value = TypeVar("_Value")


class Option(NamedTuple):
    """What the surfaces need to know of one option."""

    field: str
    """Of `OptionFields`: the option's name, with `_ns` after a duration's."""
    default: Any
    parse: Parser | None
    """None if `Options.parse` reads it, together with the options that it depends on."""
    metavar: str | None
    help: str

    @property
    def is_switch(self) -> bool:
        return self.parse is parse_switch

    @property
    def is_for_streams(self) -> bool:
        return self.help.startswith("Streams: ")


def _option(default: _Value, parse: Parser | None, metavar: str | None, text: str) -> _Value:
    return dataclasses.field(default=default, metadata={"": (parse, metavar, text)})


@dataclasses.dataclass(frozen=True)
class OptionFields:
    """Each option's value once parsed. Speeds are per second; a tuple follows the groups."""

    key: tuple[str, ...] = _option(
        (), parse_columns, "COLUMNS", "Column or columns that name a series. Left out: one series."
    )
    time: str = _option("", parse_column, "COLUMN", "Column of timestamps, or of numbers.")
    time_unit: str = _option(
        "s",
        choice_parser(TIME_UNIT_NS),
        "UNIT",
        "Unit of a numeric time: s (default), ms, us or ns.",
    )
    time_zone: str | None = _option(
        None, parse_time_zone, "ZONE", "Zone of times that carry no offset, such as Europe/Berlin."
    )
    # Once parsed, it holds `lat` and `lon` too.
    values: tuple[str, ...] = _option(
        (),
        None,
        "COLUMNS",
        "Columns cleaned together, by Euclidean distance; or each alone, beside a position.",
    )
    lat: str = _option(
        "",
        None,
        "COLUMN",
        "Column of latitudes in degrees. Distances are then metres over the globe.",
    )
    lon: str = _option("", None, "COLUMN", "Column of longitudes in degrees.")
    max_speed: float | tuple[float | None, ...] | None = _option(
        None,
        None,
        "SPEED",
        "The limit: a number per second, or 50km/h, 30kn, 60mph, 4/h. "
        "Left out: estimated for each series. For adaptive, the starting limit.",
    )
    method: str = _option(
        "global", choice_parser(METHODS), None, f"{', '.join(METHODS[:-1])} or {METHODS[-1]}."
    )
    window_ns: int | None = _option(
        None,
        parse_duration,
        "DURATION",
        "Look-ahead: seconds, or 100s, 5min. A stream must name it; "
        "bounded input defaults to 100 median intervals of the series.",
    )
    per_column: bool = _option(
        False,
        parse_switch,
        None,
        "Clean each column alone. The limit may then be given for each: a=4/h,b=1/min.",
    )
    scale: Literal["auto"] | tuple[float, ...] | None = _option(
        None,
        None,
        None,
        "A divisor for each column (a=1,b=100), or auto, for columns in different units.",
    )
    safeguards: bool = _option(
        True,
        parse_switch,
        None,
        "Keep a bad first row, a true jump or a wrong limit from harming good rows. "
        "Off: the paper's algorithms exactly.",
    )
    valid_range: ByColumn[Range] = _option(
        (),
        parse_ranges,
        "RANGES",
        "A row outside it is wrong: -40..60, or by name for any numeric column, cleaned or not: "
        "temp=-40..60,accuracy=..50.",
    )
    na_values: ByColumn[tuple[str, ...]] = _option(
        (),
        parse_marks,
        "MARKS",
        "Further marks for a missing value: -9999, or by name: pulse=0,temp=85,temp=-127.",
    )
    stuck: ByColumn[int] = _option(
        (),
        parse_durations,
        "DURATIONS",
        "Where a value repeats exactly for longer, the repeats are wrong: 10min, or depth=10s.",
    )
    kind: ByColumn[str] = _option(
        (),
        parse_kinds,
        "KINDS",
        "level (default); counter, which only rises but for resets; or angle, in degrees. "
        "By name: kwh=counter,wind=angle.",
    )
    action: str = _option(
        "repair",
        choice_parser(ACTIONS),
        None,
        "What to do with a wrong row: repair (default); flag, which keeps its value; "
        "blank, which makes it null; or drop, which rejects it.",
    )
    explain: bool = _option(
        False, parse_switch, None, "Add mtcsc_cause, a word that says why a row is not kept."
    )
    allowed_lateness_ns: int = _option(
        0, parse_duration, "DURATION", "Streams: how long to wait for rows that are out of order."
    )
    grace_ns: int = _option(
        0, parse_duration, "DURATION", "Streams: wall-clock wait before a silent series is flushed."
    )
    idle_timeout_ns: int = _option(
        86_400 * SECOND_NS,
        parse_duration,
        "DURATION",
        "Streams: how long a silent series is remembered (default 1d).",
    )
    shards: int | None = _option(
        None,
        count_parser(1_000_000, least=1),
        "N",
        "Streams: how many Beam keys share the series. Left out: a key for each series, "
        "which is slow for more than about a hundred.",
    )
    # The paper's b, tau, m and beta, with its defaults. The upper bounds cap a series' state.
    buckets: int = _option(
        6, count_parser(1_000), "N", "adaptive: buckets in each histogram of speeds (default 6)."
    )
    threshold: float = _option(
        0.75,
        parse_number,
        "N",
        "adaptive: KL divergence at which the limit changes (default 0.75).",
    )
    interval: int = _option(
        150,
        count_parser(100_000),
        "N",
        "adaptive: speeds in each of the two histograms (default 150).",
    )
    factor: float = _option(
        0.75,
        parse_number,
        "N",
        "adaptive: the 95th percentile is divided by this for a new limit (default 0.75).",
    )
    sensitivity: float = _option(
        1.0, parse_number, "N", "trend: how readily it repairs; above 1 repairs more (default 1)."
    )


OPTIONS = {
    field.name.removesuffix("_ns"): Option(field.name, field.default, *field.metadata[""])
    for field in dataclasses.fields(OptionFields)
}

Column = str | int
Duration = float | str | datetime.timedelta
Number = float | str
ForEachColumn = Sequence[Number | None] | Mapping[Any, Number | None]
Ends = str | Sequence[Number | None]
Marks = Number | Sequence[Number]


class ArrayKeywords(TypedDict, total=False):
    """The options as a caller may write them, for arrays. None leaves one out."""

    time_unit: str | None
    time_zone: str | ZoneInfo | None
    lat: Column | None
    lon: Column | None
    max_speed: Number | ForEachColumn | None
    method: str | None
    window: Duration | None
    per_column: bool | str | None
    scale: str | ForEachColumn | None
    safeguards: bool | str | None
    valid_range: Ends | Mapping[Any, Ends | None] | None
    na_values: Marks | Mapping[Any, Marks | None] | None
    stuck: Duration | Mapping[Any, Duration | None] | None
    kind: str | Mapping[Any, str | None] | None
    action: str | None
    explain: bool | str | None
    allowed_lateness: Duration | None
    grace: Duration | None
    idle_timeout: Duration | None
    shards: int | str | None
    buckets: int | str | None
    threshold: Number | None
    interval: int | str | None
    factor: Number | None
    sensitivity: Number | None


class OnlineKeywords(ArrayKeywords, total=False):
    """The same, with a choice of the columns to clean."""

    values: Column | Sequence[Column] | None


class TableKeywords(OnlineKeywords, total=False):
    """The options for rows that have named columns."""

    key: Column | Sequence[Column] | None
    time: Column | None
