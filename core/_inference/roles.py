"""Finds the columns that the options name, and those that they leave to be found."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._errors import InputError
from mtcsc._inference.arrays import as_mask, as_text, column_of, holds_text
from mtcsc._inference.column_names import (
    TIME_NAMES,
    TIME_WORDS,
    normalize,
    quote_names,
    stem,
    words,
)
from mtcsc._inference.content import guess_content
from mtcsc._inference.datetimes.split_columns import (
    calendar_parts,
    check_needs_no_date,
    packed_halves,
    with_am_pm,
    with_clock,
    with_other_half,
)
from mtcsc._inference.positions import Position
from mtcsc._inference.value_columns import describe_values, find_values
from mtcsc._options import Options
from mtcsc._options.by_column import ALL


@dataclass(frozen=True)
class Roles:
    """The options, with the key, the time and the values named as in the input."""

    options: Options
    leading: tuple[str, ...]
    """The columns with the first parts of the time, if `options.time` has only the last."""
    notes: list[str]
    position: Position | None = None
    """The input's form of the position, if that is not just two columns of signed numbers."""

    @property
    def columns(self) -> list[str]:
        options = self.options
        return [*options.key, *self.leading, options.time, *options.numeric_columns]


def find_roles(rows: pa.Table, options: Options, later: Iterable[pa.Table] | None = ()) -> Roles:
    """Returns the roles of the columns, given the first rows with every column.

    Args:
        later: The input's other rows, or None if they cannot be had. They are read only to see
            whether a position that is fixed in the first rows ever moves.
    """
    names = rows.column_names
    key = tuple(_match_column("key", name, names) for name in _rejoined(options.key, names))
    given = _rejoined(options.values, names)
    value_options = ["lat", "lon"] * options.on_globe
    value_options += ["values"] * (len(given) - len(value_options))
    chosen = zip(value_options, given, strict=True)
    named = tuple(_match_column(option, name, names) for option, name in chosen)
    parts = _find_time(rows.drop_columns(list({*key, *named})), options.time, names)
    was_named = options.time and len(parts) == 1
    notes = [] if was_named else [f"Time is {' with '.join(map(repr, parts))}."]
    options = replace(options, key=key, time=parts[-1])
    if named:
        values = describe_values(rows, named, options)
    else:
        timed = None if later is None else (_with_times(table, parts[-1]) for table in later)
        first = _with_times(rows, parts[-1]).drop_columns(list({*parts} - {*key}))
        values = find_values(first, options, timed)
    lat, lon = values.names[:2] if values.on_globe else ("", "")
    found = replace(options, values=values.names, lat=lat, lon=lon)
    options = Options.parse(**_with_matched_names(found, [*names, *values.names]).as_kwargs())
    return Roles(options, tuple(parts[:-1]), notes + values.notes, values.position)


def _with_matched_names(options: Options, names: Sequence[str]) -> Options:
    """Returns the options with each column that they give a value for named as in the input."""
    fixed, columns = {ALL, *options.signals}, list(dict.fromkeys(names))
    matched: dict[str, Any] = {
        option: tuple(
            (name if name in fixed else _match_column(option, name, columns), value)
            for name, value in getattr(options, option)
        )
        for option in ("valid_range", "na_values", "stuck", "kind")
    }
    return replace(options, **matched)


def _with_times(table: pa.Table, time: str) -> pa.Table:
    """Leaves out rows such as a spreadsheet's totals, which would make a fixed position move."""
    if time not in table.column_names:
        return table
    cells = column_of(table, time)
    is_text = holds_text(cells.type)
    timed = as_mask(
        pc.match_substring_regex(as_text(cells), r"\d") if is_text else cells.is_valid()
    )
    return table.filter(timed) if timed.any() and not timed.all() else table


def _rejoined(parts: Sequence[str], names: Sequence[str]) -> list[str]:
    """Returns the names in a list, with those joined again that were split at their own comma."""
    split = {tuple(map(normalize, name.split(","))): name for name in names if "," in name}
    joined: list[str] = []
    while parts:
        lengths = (len(k) for k in split if tuple(map(normalize, parts[: len(k)])) == k)
        length = 1 if parts[0] in names and {*parts[1:2]} <= {*names} else max(lengths, default=1)
        joined.append(split[tuple(map(normalize, parts[:length]))] if length > 1 else parts[0])
        parts = parts[length:]
    return joined


def _match_column(option: str, name: str, names: Sequence[str]) -> str:
    """Returns the column that an option names, in any letter case and spacing."""
    if name in names:
        return name
    alike = [column for column in names if normalize(column) == normalize(name)]
    alike = alike or [column for column in names if stem(column) == stem(name) != ""]
    if len(alike) == 1:
        return alike[0]
    close = alike or difflib.get_close_matches(name, names, n=1)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    raise InputError(
        f"`{option}` names {name!r}, which is not a column.{hint} "
        f"The columns are {quote_names(names)}."
    )


def _find_time(table: pa.Table, given: str, names: Sequence[str]) -> list[str]:
    """Returns the columns that hold the time, from the year's to the second's."""
    if "," in given and normalize(given) not in map(normalize, names):
        return [_match_column("time", part.strip(), names) for part in given.split(",")]
    if parts := calendar_parts(table):
        clocked = with_clock(table, parts)
        if clocked and (not given or _match_column("time", given, names) == clocked[-1]):
            return clocked
        if not given and not any(TIME_WORDS & set(words(name)) for name in names):
            return parts
    time = _match_column("time", given, names) if given else _choose_time(table, names)
    parts = with_am_pm(table, with_other_half(table, time, is_named=bool(given)))
    if len(parts) == 1 and not given:
        check_needs_no_date(table, time)
    return parts


def _choose_time(table: pa.Table, names: Sequence[str]) -> str:
    named = [name for name in table.column_names if TIME_WORDS & {*words(name), stem(name)}]
    usual = [name for usual in TIME_NAMES for name in named if stem(name) == usual]
    # From the surest evidence to the weakest.
    for candidates, contents in (
        (usual, ("datetime", "epoch")),
        (named, ("datetime",)),
        (named, ("epoch",)),
        (usual, ("date", "clock")),
        (named, ("date",)),
        (usual, ("number",)),
        (table.column_names, ("datetime", "date")),
        (named, ("clock",)),
        (named, ("number",)),
    ):
        found = [name for name in candidates if guess_content(table, name) in contents]
        if len(found) == 1 or (found and candidates is usual):
            return str(found[0])
        if len(found) == 2 and {*packed_halves(table, found[0])} == {*found}:
            return str(found[0])
        if found:
            raise InputError(
                f"The time may be in any of {quote_names(found)}. Name one with `time`."
            )
    if usual or len(named) == 1:
        return str((usual or named)[0])
    raise InputError(f"Name the time column with `time`. The columns are {quote_names(names)}.")
