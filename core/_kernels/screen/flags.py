"""What the screen says of a row, as bits. POSSIBLE to CERTAIN are rising grades of suspicion."""

from mtcsc._kernels.geometry.track import Codes
from mtcsc._kernels.jit import inlined

STEP = 1
"""A column leaps into this row, and does not come back."""
ORDINARY = 2
"""The series often does this, so not even a given limit repairs it."""
CUT_SHORT = 4
"""The row's window holds rows that a method may not see yet, so its end is no silence."""
LATE_IN_RUN = 8
"""The row comes over a window after the first of a run of wrong rows."""
POSSIBLE = 16
"""`trend` may repair it."""
LIKELY = 32
"""So may a limit that mtcsc chose."""
CERTAIN = 64
"""It is part of an excursion that no method need confirm."""
NOISY = 128
"""The given limit is within the noise between rows here, and so says no more than a guess."""


@inlined
def any_flag(flags: Codes, first: int, stop: int, wanted: int) -> bool:
    """Whether a row from `first` up to `stop` has one of the wanted bits."""
    found = 0
    for row in range(first, stop):
        found |= flags[row]
    return bool(found & wanted)


@inlined
def may_precede_silence(flags: Codes, key: int, end: int) -> bool:
    """Whether nothing follows the rows up to `end`; or, for two likely errors, nothing soon."""
    return not flags[key] & CUT_SHORT or bool(flags[key] & LIKELY and end - key <= 2)
