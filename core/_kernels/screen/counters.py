"""Finds the rows that would make a counter run backwards.

Either some rows fell and the count then leaps back to where it was, or some rose and it then falls
back. Any other fall is a reset, a rollover or a new meter, and is left alone.
"""

from mtcsc._kernels.geometry.track import NO_ROW, TOLERANCE, seconds
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.screen.excursions import FAR
from mtcsc._kernels.screen.motion import LEAP
from mtcsc._kernels.screen.shapes import SCATTERED_ROWS, WITNESSES
from mtcsc._kernels.screen.state import Context

_BRIEF_ROWS = 2  # A rise of ordinary size is doubted only if it is undone so soon.
_NEAR_ZERO = 0.1  # Of the count before. A reset is seen a row late, so it need not read zero.
_RESUMED = 1.25  # Times the count before. A count that comes back from zero is about where it was.


@compiled
def find_way_back(context: Context, size: float, duration: float) -> tuple[int, int]:
    """Returns the row that ends a wrong run from the key (or NO_ROW), and the last time read."""
    change = _value(context, context.key) - context.signal["point"][0]
    if change < 0:
        return _end_of_dip(context, context.key, context.signal["point"][0]), context.horizon
    too_fast = change > context.settings["limit"] * TOLERANCE * duration
    most_rows = context.stop if too_fast or size > LEAP * context.signal["scale"] else _BRIEF_ROWS
    return _end_of_peak(context, most_rows if change > 0 else 0, too_fast)


@compiled
def is_wild_last_row(context: Context, duration: float) -> bool:
    """Whether the count rises far beyond the given limit, and nothing follows to confirm that."""
    change = _value(context, context.key) - context.signal["point"][0]
    is_wild = change > FAR * context.settings["limit"] * duration
    return bool(is_wild and _next(context, context.key) == NO_ROW)


@compiled
def _end_of_dip(context: Context, first: int, count: float) -> int:
    """Returns the row at which a counter that fell from `count` at `first` is back, or NO_ROW."""
    low, before, row, rows = _value(context, first), first, _next(context, first), 1
    while row != NO_ROW and _value(context, row) < count:
        before, row, rows = row, _next(context, row), rows + 1
    if row == NO_ROW:
        return NO_ROW
    leap = _value(context, row) - _value(context, before)
    if leap < (count - _value(context, before if rows <= SCATTERED_ROWS else first)) / 2:
        return NO_ROW
    if (low <= _NEAR_ZERO * count or _is_few_rises(context, low)) and not _is_resumed(
        context, before, row, count, rows
    ):
        return NO_ROW
    # The rows after it must carry on from there, and not from the dip.
    staying = climbing = heard = 0
    later = row
    while later != NO_ROW and heard < WITNESSES:
        staying += _value(context, later) >= count
        climbing += low < _value(context, later) < count
        later, heard = _next(context, later), heard + 1
    return row if staying > climbing and 2 * staying >= min(rows, heard) else NO_ROW


@inlined
def _is_resumed(context: Context, before: int, row: int, count: float, rows: int) -> bool:
    """Whether the step into `row` takes up an old count, and is no new one after a reset."""
    leap, limit = _value(context, row) - _value(context, before), context.settings["limit"]
    if leap > limit * TOLERANCE * seconds(context.track, before, row):
        return True
    near = _value(context, row) <= _RESUMED * count or rows <= SCATTERED_ROWS
    return bool(near and leap >= count / 2 and leap > FAR * context.signal["scale"])


@compiled
def _end_of_peak(context: Context, most_rows: int, too_fast: bool) -> tuple[int, int]:
    count, times = context.signal["point"][0], context.track.times
    rise, row, rows = _value(context, context.key) - count, context.key, 0
    while rows < most_rows:
        high, row, rows = _value(context, row), _next(context, row), rows + 1
        if row == NO_ROW:
            return NO_ROW, context.horizon
        value = _value(context, row)
        if value < count:  # A dropout may follow a spike at once.
            row = (
                _end_of_dip(context, row, count) if rise > FAR * context.signal["scale"] else NO_ROW
            )
            if row == NO_ROW or _value(context, row) >= count + rise / 2:
                return NO_ROW, context.horizon
            return row, context.horizon
        # The fall must undo this rise, and not some later one.
        undoes = value < count + rise or (too_fast and high - value < 2 * rise)
        if undoes and value < high and (high - value >= rise / 2 or rows <= _BRIEF_ROWS):
            # From about zero, a rise and a fall may be a day's count and its reset.
            scale = context.signal["scale"]
            may_be_reset = _is_few_rises(context, count) and not (too_fast or rise > FAR * scale)
            dip_end = _end_of_dip(context, row, high)
            is_dip = dip_end != NO_ROW and dip_end - row < rows
            return NO_ROW if may_be_reset or is_dip else row, context.horizon
    return NO_ROW, times[row]


@inlined
def _is_few_rises(context: Context, count: float) -> bool:
    """Whether a count could be reached from zero in a step or two, as just after a reset."""
    signal = context.signal
    return bool(count <= LEAP * (signal["scale"] + abs(signal["velocity"][0]) * signal["interval"]))


@inlined
def _next(context: Context, row: int) -> int:
    row += 1
    while row < context.stop and context.skipped[row]:
        row += 1
    return row if row < context.stop and context.track.times[row] <= context.horizon else NO_ROW


@inlined
def _value(context: Context, row: int) -> float:
    return float(context.track.points[row, context.column])
