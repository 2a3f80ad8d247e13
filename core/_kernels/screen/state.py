"""What the screen remembers of a series, and what it is given.

A *signal* is one column, or the three axes of a position on the globe. Each is screened alone.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtcsc._kernels.geometry.track import Codes, Floats, Integers, Record, Track

BINS = 48  # Half an octave each, which spans steps that differ ten million times.
KINDS = 4  # Of steps, which `histogram` names.
REMEMBERED_CODES = 4  # More than one sensor has, as a rule.

NO_TIME = -(2**63)

NEVER, IF_NOISY, IF_LIMIT_FAILS, ALWAYS = range(4)
"""When the screen itself removes an excursion that is certain."""

SETTINGS = np.dtype(
    [
        ("limit", "f8"),  # Infinite if none was given.
        ("sensitivity", "f8"),
        ("removes", "i8"),
        ("ranged", "i8"),  # A bit for each column whose `valid_range` has both ends.
        ("safeguards", "?"),
        ("knows_weights", "?"),  # Whether the limit can be applied to a column before any estimate.
    ],
    align=True,
)

# Both are saved as they lie in memory: any change here is a new state format.
SERIES = np.dtype(
    [
        ("rows", "<i8"),
        ("in_run", "<i8"),  # Whether the last row was wrong.
        ("run_started_at", "<i8"),
        ("are_alike", "<i8"),  # Whether its columns may be coordinates, by their count and scales.
        ("is_position", "<i8"),
    ]
)
SIGNAL = np.dtype(
    [
        # The anchor: the last row that was neither wrong nor part of an excursion.
        ("time", "<i8"),
        ("point", "<f8", 3),
        # How it usually moves.
        ("moves", "<i8"),
        ("interval", "<f8"),
        ("velocity", "<f8", 3),
        ("scale", "<f8"),  # The mean size of a step, less what the velocity explains.
        ("noise", "<f8"),  # Their running median, which errors do not lift.
        ("breaches_by_noise", "<f8"),  # As a share of the recent steps, less those by leaps.
        ("recent_change", "<f8"),
        ("recent_path", "<f8"),
        ("straightness", "<f8"),
        ("net_change", "<f8"),
        ("net_drift", "<f8"),  # The same without the leaps.
        ("path", "<f8"),
        # The excursion under way, and where the last lasting leap came from.
        ("away_until", "<i8"),
        ("away_flags", "<i8"),
        ("away_cause", "<i8"),
        ("left_point", "<f8", 3),
        ("left_by", "<f8"),
        ("left_at", "<i8"),
        # Its steps by kind and size.
        ("unit", "<f8"),
        ("histogram", "<f4", (KINDS, BINS)),
        ("errors_seen", "<f8"),
        # Its range and repeats, and the values that may be codes.
        ("lowest", "<f8"),
        ("highest", "<f8"),
        ("repeats", "<i8"),
        ("most_repeats", "<i8"),
        ("in_code", "<i8"),  # Whether the last row held a code.
        ("last_code", "<f8"),  # Zero before the first.
        ("code_values", "<f8", REMEMBERED_CODES),
        ("code_runs", "<i4", REMEMBERED_CODES),
        ("code_long_runs", "<i4", REMEMBERED_CODES),
        # The last value, for `stuck`.
        ("held_point", "<f8", 3),
        ("held_since", "<i8"),
        ("is_stuck", "<i8"),  # -1 before the first row.
    ]
)


class Marks(NamedTuple):
    """What the screen writes for each row."""

    causes: NDArray[np.uint8]
    """For each signal, the `Cause` for which it is wrong. Those out of range come marked."""
    flags: Codes
    window_starts: Integers
    """The row's time; or that of the first in the run of wrong rows that it is part of or ends."""
    settled_at: Integers
    """The latest time that the screen looked at to judge the row."""


class Ahead(NamedTuple):
    """Scratch for the anchor (row 0), the key row (row 1) and some rows after it."""

    offsets: Floats
    seconds: Floats
    times: Integers
    """Row 0 holds the time up to which rows were looked for."""
    sizes: Floats


class Context(NamedTuple):
    """One signal at the key row. Rows from `stop` on, or after `horizon`, may not be read."""

    track: Track
    skipped: NDArray[Any]
    key: int
    stop: int
    horizon: int
    column: int
    signal: Record
    series: Record
    settings: Record
    ahead: Ahead
