"""Signs that rows which break the limit are true all the same. The safeguards share them."""

from mtcsc._kernels.jit import compiled
from mtcsc._kernels.track import NO_ROW, Track, reaches, seconds

FAR = 2.0  # Times the reach. Nearer than this, a row with nothing after it may well be true.
FEWEST_SMOOTH_STEPS = 3
SHORTEST_RAMP = 3  # Fewer repaired rows than this do no harm worth a `jump`.


@compiled
def continues_smoothly(track: Track, row: int) -> bool:
    """Whether the velocity into `row` is within half of that into the row before."""
    points = track.points
    earlier, later = seconds(track, row - 2, row - 1), seconds(track, row - 1, row)
    change = size = 0.0
    for column in range(len(track.weights)):
        weight = track.weights[column]
        before = (points[row - 1, column] - points[row - 2, column]) * weight / earlier
        after = (points[row, column] - points[row - 1, column]) * weight / later
        change += (after - before) ** 2
        size += after * after
    return 4 * change < size


@compiled
def is_real_motion(track: Track, first: int, last: int, limit: float) -> bool:
    """Whether most steps over the limit, from `first` to `last`, follow on from the one before.

    Errors jump about. Something that simply moves faster than the limit does not.
    """
    fast = smooth = 0
    for row in range(first + 2, last + 1):
        if not reaches(track, row - 1, row, limit):
            fast += 1
            smooth += continues_smoothly(track, row)
    return smooth >= FEWEST_SMOOTH_STEPS and 2 * smooth >= fast


@compiled
def lasting_step(track: Track, before: int, after: int, end: int, limit: float) -> int:
    """The row between two good ones at which the series moves for good, or NO_ROW.

    A repair would turn such a step into a ramp. It is known by one step accounting for all the
    way from `before` to `after`, beyond the motion that the rows up to `end` go on with.
    """
    if after - before <= SHORTEST_RAMP:
        return NO_ROW
    beyond = min(2 * after - before, end - 1)
    while beyond > after and not (
        reaches(track, beyond - 1, beyond, limit) and reaches(track, after, beyond, limit)
    ):
        beyond -= 1
    for row in range(before + 1, after + 1):
        if not reaches(track, row - 1, row, limit) and _explains(track, row, before, after, beyond):
            return row
    return NO_ROW


@compiled
def _explains(track: Track, row: int, before: int, after: int, beyond: int) -> bool:
    points = track.points
    other_steps = seconds(track, before, after) - seconds(track, row - 1, row)
    drift_share = other_steps / seconds(track, after, beyond) if beyond > after else 0.0
    unexplained = size = 0.0
    for column in range(len(track.weights)):
        step = points[row, column] - points[row - 1, column]
        drift = (points[beyond, column] - points[after, column]) * drift_share
        rest = points[after, column] - points[before, column] - step - drift
        unexplained += (rest * track.weights[column]) ** 2
        size += (step * track.weights[column]) ** 2
    return 16 * unexplained < size
