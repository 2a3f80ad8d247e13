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
    """No usable value: null, NaN, infinite or off the globe; or made null, in a long wrong run."""
    DUPLICATE = 5
    """Another row of the series has the same time, and stands for it. A far value is replaced."""
    REJECTED = 6
    """No usable time or key; or wrong, with `action` drop."""
    FLAGGED = 7
    """Wrong, with `action` flag or blank."""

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

    @property
    def label(self) -> str:
        """The text in the `mtcsc_cause` column. An excursion is too fast too, by any limit."""
        return "speed" if self is Cause.EXCURSION else self.name.lower()
