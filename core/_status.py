"""What happened to each row."""

import enum


class Status(enum.IntEnum):
    """The outcome for one row. Arrays hold the code, and tables the label.

    >>> Status(1), Status(1).label
    (<Status.REPAIRED: 1>, 'repaired')
    """

    KEPT = 0
    """Unchanged, bit for bit."""
    REPAIRED = 1
    """Replaced."""
    JUMP = 2
    """Unchanged, out of reach of the previous row, and confirmed by the rows after it."""
    UNVERIFIED = 3
    """Unchanged: the limit does not describe the data here, or there is too little to judge by."""
    MISSING = 4
    """No usable value: null, NaN, infinite or off the globe."""
    DUPLICATE = 5
    """Unchanged: another row of the series has the same time, and stands for it."""
    REJECTED = 6
    """No usable time or key."""

    @property
    def label(self) -> str:
        """The text in the `mtcsc_status` column."""
        return self.name.lower()


class Cause(enum.IntEnum):
    """Why a row was found wrong. A row with several takes the highest; 0 stands for none."""

    SPEED = 1
    TREND = 2
    EXCURSION = 3
    BACKWARDS = 4
    STUCK = 5
    CODE = 6
    RANGE = 7
