"""Signs that rows which break the limit are true all the same. The safeguards share them."""

from mtcsc._kernels.geometry.track import (
    NO_ROW,
    TOLERANCE,
    Codes,
    Track,
    difference,
    satisfy,
    seconds,
    speed,
)
from mtcsc._kernels.jit import compiled
from mtcsc._kernels.screen.flags import STEP

FAR = 2.0  # Times the reach. Nearer than this, a row with nothing after it may well be true.
EDGE_ROWS = 2  # At an end of a column. More, beyond a step, may as well be its true level.

_FEWEST_SMOOTH_STEPS = 3  # One or two errors may line up by chance.
_LEAP = 1.5  # Times the fastest smooth step. Real motion seldom gains so much at once.
_GLITCH_ROWS = 12  # What goes on for longer is not a glitch wearing off.
_FEWEST_TO_OUTWEIGH = 12  # Rows. The first leg of a short track may be a flight.
_ABSURD = 30.0  # Times the limit: more than a flight is to a drive.
_SHORTEST_RAMP = 3  # Fewer repaired rows than this do no harm worth a `jump`.


@compiled
def continues_smoothly(track: Track, row: int) -> bool:
    """Whether the velocity into `row` is within half of that into the row before."""
    earlier, later = seconds(track, row - 2, row - 1), seconds(track, row - 1, row)
    change = size = 0.0
    for column in range(len(track.weights)):
        weight = track.weights[column]
        before = difference(track, row - 2, row - 1, column) * weight / earlier
        after = difference(track, row - 1, row, column) * weight / later
        change += (after - before) * (after - before)
        size += after * after
    return 4 * change < size


@compiled
def is_real_motion(track: Track, first: int, last: int, limit: float) -> bool:
    """Whether most steps over the limit, from `first` to `last`, follow on from the one before.

    Errors jump about. Something that simply moves faster than the limit does not. A few smooth
    steps beside a much faster leap do not count: that is how a receiver recovers from a glitch.
    """
    if last - first <= _FEWEST_SMOOTH_STEPS:
        return False
    fast = smooth = 0
    fastest = fastest_smooth = 0.0
    for row in range(first + 1, last + 1):
        pace = speed(track, row - 1, row)
        if pace > limit * TOLERANCE:
            fast, fastest = fast + 1, max(fastest, pace)
            if row > first + 1 and continues_smoothly(track, row):
                smooth, fastest_smooth = smooth + 1, max(fastest_smooth, pace)
    enough = _FEWEST_SMOOTH_STEPS if fastest <= _LEAP * fastest_smooth else _GLITCH_ROWS
    return smooth >= enough and 2 * smooth >= fast


@compiled
def lasting_step(
    track: Track, flags: Codes, before: int, after: int, end: int, limit: float
) -> int:
    """Returns the row between two good ones at which the series moves for good, or NO_ROW.

    A repair would turn such a step into a ramp. Either the screen flagged it, or it accounts for
    all the way from `before` to `after`, beyond the motion that the rows up to `end` go on with.
    """
    for row in range(before + 1, after + 1):
        if flags[row] & STEP and not satisfy(track, row - 1, row, limit):
            return row
    if after - before <= _SHORTEST_RAMP:
        return NO_ROW
    settled = min(after + _GLITCH_ROWS, (after + end) // 2)
    while settled > after and not satisfy(track, settled - 1, settled, limit):
        settled -= 1
    beyond = _good_row_near(track, settled, min(2 * settled - before, end - 1), limit)
    for row in range(before + 1, after + 1):
        if (
            not satisfy(track, row - 1, row, limit)
            and _explains(track, row, before, after, beyond)
            and _explains(track, row, before, settled, beyond)
        ):
            return row
    return NO_ROW


@compiled
def _good_row_near(track: Track, source: int, row: int, limit: float) -> int:
    """Returns the last row up to `row` that both `source` and its own neighbour reach."""
    while row > source and not (
        satisfy(track, row - 1, row, limit) and satisfy(track, source, row, limit)
    ):
        row -= 1
    return row


@compiled
def _explains(track: Track, row: int, before: int, after: int, beyond: int) -> bool:
    other_steps = seconds(track, before, after) - seconds(track, row - 1, row)
    drift_share = other_steps / seconds(track, after, beyond) if beyond > after else 0.0
    unexplained = size = 0.0
    for column in range(len(track.weights)):
        weight = track.weights[column]
        step = difference(track, row - 1, row, column) * weight
        drift = difference(track, after, beyond, column) * drift_share
        rest = (difference(track, before, after, column) - drift) * weight - step
        unexplained += rest * rest
        size += step * step
    return 16 * unexplained < size


@compiled
def outweighs(track: Track, edge: int, limit: float, rows: int, good_rows: int) -> bool:
    """Whether good rows plainly outweigh those at an end, beyond the step into `edge`."""
    if good_rows < 2 * rows:
        return False
    return good_rows >= _FEWEST_TO_OUTWEIGH or not satisfy(track, edge - 1, edge, _ABSURD * limit)
