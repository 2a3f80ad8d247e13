"""Reads a cleaned output, and recovers the options that it was cleaned with."""

import contextlib
import dataclasses
import json
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from mtcsc._errors import InputError, OptionError
from mtcsc._inference.column_names import LATITUDE_WORDS, LONGITUDE_WORDS, words
from mtcsc._options import Options
from mtcsc._options.table import POSITION
from mtcsc._table.columns import LIMIT_COLUMN, ORIGINAL_SUFFIX, STATUS_COLUMN
from mtcsc._table.times import read_times
from mtcsc.pipelines._io.read import ReadOptions
from mtcsc.pipelines._io.read.listing import find_files
from mtcsc.pipelines._io.read.planning import list_columns, plan_input
from mtcsc.pipelines._report._axes import Integers
from mtcsc.pipelines._report._keys import find_key

# The options that name the cleaned columns, and all that the report takes from Parquet's metadata.
_VALUE_ROLES = ("values", "lat", "lon")
_OF_VALUES = ("scale", "kind", "valid_range", "na_values", "stuck")
_RECORDED = ("key", "time", "time_unit", *_OF_VALUES, *_VALUE_ROLES)


@dataclasses.dataclass(frozen=True)
class Cleaned:
    """A cleaned output in memory: the rows that have a time, and a count of the `unusable` rest.

    Attributes:
        recorded: Whether the output itself gave the options.
    """

    title: str
    table: pa.Table
    times: Integers
    unusable: int
    options: Options
    recorded: bool


def load(paths: Sequence[str], given: Mapping[str, Any], one_series: bool) -> Cleaned:
    """Reads a cleaned output. The `given` options override those recorded or inferred."""
    if one_series and "key" in given:
        raise OptionError("Give either `key` or `one_series`, not both.")
    # The reader is not to look for series: the guarantee tells more than it can know.
    for_reader = {name: text for name, text in given.items() if name.startswith("time_")}
    reading = ReadOptions.parse(one_series=True, **for_reader)
    columns = list_columns(paths, reading)
    found = value_roles(paths[0], columns)
    recorded = _recorded_options(paths, columns)
    options = _merge(recorded or found, given, columns, one_series)
    if recorded and not reading.time_unit:
        reading = dataclasses.replace(reading, time_unit=options.time_unit)

    try:
        plan = plan_input(paths, options, reading, output="parquet")
    except InputError as error:
        if not re.search(r"`time(_zone|_format|_unit)?`", str(error)):
            raise
        advice = "A text file keeps its times as they came, so give mtcsc report the same flag"
        raise InputError(f"{error} {advice} that they were cleaned with.") from None
    options = plan.options
    chunks = list(plan.read())
    table = pa.concat_tables([plan.schema.empty_table(), *(chunk.rows for chunk in chunks)])
    unusable = sum(chunk.rejected.num_rows for chunk in chunks)
    times, _ = read_times(table[options.time], options.time_unit)
    if not (recorded or options.key or one_series):
        options = dataclasses.replace(options, key=find_key(table, times, options))
    return Cleaned(_title(paths), table, times, unusable, options, bool(recorded))


def value_roles(path: str, columns: Sequence[str]) -> dict[str, Any]:
    """Infers `values`, or `lat` and `lon`, from the columns that have an original."""
    present = set(columns)
    values = [column for column in columns if column + ORIGINAL_SUFFIX in present]
    if not (values and {STATUS_COLUMN, LIMIT_COLUMN} <= present):
        raise InputError(
            f"{path} is not an output of mtcsc, which has the columns mtcsc_status, "
            "mtcsc_max_speed and <column>_original. Run mtcsc clean on it first."
        )
    lats = [column for column in values if LATITUDE_WORDS.intersection(words(column))]
    lons = [column for column in values if LONGITUDE_WORDS.intersection(words(column))]
    is_position = len(lats) == len(lons) == 1 and lats != lons
    is_position &= len(values) == 2 or f"{STATUS_COLUMN}_{POSITION}" in present
    if is_position and f"{STATUS_COLUMN}_{lats[0]}" not in present:
        beside = [name for name in values if name not in (*lats, *lons)]
        return {"lat": lats[0], "lon": lons[0], "values": beside}
    return {"values": values}


def _recorded_options(paths: Sequence[str], columns: Sequence[str]) -> dict[str, Any]:
    """Returns the options that a Parquet file records, unless its columns have changed since."""
    files, _ = find_files(paths)
    with files[0].open() as file, contextlib.suppress(ValueError, TypeError, KeyError):
        if file.read(4) == b"PAR1":
            stored = json.loads(pq.read_schema(file).metadata[b"mtcsc.options"])
            recorded = {name: stored[name] for name in _RECORDED if name in stored}
            options = Options.parse(**recorded)
            originals = (column + ORIGINAL_SUFFIX for column in options.values)
            if {*options.key, options.time, *originals} <= set(columns):
                return recorded
    return {}


def _merge(
    known: Mapping[str, Any], given: Mapping[str, Any], columns: Sequence[str], one_series: bool
) -> Options:
    overruled = {"key"} if one_series else set()
    if given.keys() & _VALUE_ROLES:
        overruled |= {*_VALUE_ROLES, *_OF_VALUES}
    merged = {name: value for name, value in known.items() if name not in overruled}
    merged |= {name: text for name, text in given.items() if name in _RECORDED}
    options = Options.parse(**merged)
    for column in options.values:
        if column + ORIGINAL_SUFFIX not in columns:
            cleaned = ", ".join(name for name in columns if name + ORIGINAL_SUFFIX in columns)
            raise OptionError(f"Column {column!r} was not cleaned. These were: {cleaned}.")
    per_column = all(f"{STATUS_COLUMN}_{column}" in columns for column in options.values)
    return dataclasses.replace(options, per_column=per_column)


def _title(paths: Sequence[str]) -> str:
    """Names the input without its folders, which a page that is passed on should not tell."""
    first = os.path.basename(os.path.abspath(paths[0]))
    return first if len(paths) == 1 else f"{first} and {len(paths) - 1} more"
