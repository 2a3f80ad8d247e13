"""`mtcsc.clean`, for a table of any library."""

from __future__ import annotations

import warnings
from typing import Any, TypeVar, cast

import pyarrow as pa
from typing_extensions import Unpack

from mtcsc._api.frame_reading import forgotten_key_warnings, read_frame
from mtcsc._engine.tables import decide
from mtcsc._options import Options
from mtcsc._options.signatures import takes_options
from mtcsc._options.table import TableKeywords
from mtcsc._status import Status
from mtcsc._table.frames import as_frame
from mtcsc._table.times import read_times, refuse_if_none_usable

Table = TypeVar("Table")


@takes_options(TableKeywords, method="global")
def clean(frame: Table, **options: Unpack[TableKeywords]) -> Table:
    """Cleans every series of a table, and returns the same kind, with the same rows in order.

    The value columns come back cleaned, as float64. Added are `<column>_original`,
    `mtcsc_max_speed` and `mtcsc_status`. The input is not changed. A time, a position or a value
    that is not named is found as the command line finds it.

    Args:
        frame: An Arrow table or record batch, a pandas or Polars frame, or an xarray object.
            A pandas Series gives only its cleaned values. Anything else with the Arrow stream
            interface, such as a DuckDB result, gives an Arrow table.

    Raises:
        OptionError: An option is wrong. The message says what to do.
        InputError: A column cannot be found or used.

    >>> table = pa.table({"t": [0, 1, 2, 3], "x": [0, 1, 90, 3]})
    >>> clean(table, max_speed=2).to_pylist()[2]
    {'t': 2, 'x': 2.0, 'x_original': 90, 'mtcsc_max_speed': 2.0, 'mtcsc_status': 'repaired'}
    """
    Options.parse("global", **options)  # Refuses a wrong option before a lazy frame is computed.
    source = as_frame(frame, options)
    reading = read_frame(source, options)
    table, checked = reading.table, reading.options
    decisions, on_values = decide(table, checked, source.whole_rows)
    if len(decisions) and (decisions.status == Status.REJECTED).all():
        _refuse_unusable_times(table, checked)
    may_lack_key = not checked.key and not _says_one_series(options.get("key"))
    advice = forgotten_key_warnings(source, reading) if may_lack_key else []
    for message in (*advice, *reading.warnings, *on_values):
        warnings.warn(message, stacklevel=2)
    return cast(Table, source.with_cleaned(reading.changed_columns(decisions), checked))


def _says_one_series(key: Any) -> bool:
    return isinstance(key, list | tuple)


def _refuse_unusable_times(table: pa.Table, options: Options) -> None:
    times = table.column(options.time).drop_null()
    example = str(times[0]) if len(times) else None
    usable = read_times(times, options.time_unit)[1]
    refuse_if_none_usable(usable, example, f"column {options.time!r}")
