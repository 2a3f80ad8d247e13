"""How a signal usually moves, and how far a step departs from that."""

import math

from mtcsc._kernels.geometry.track import Record, elapsed, shorter_way
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.screen.state import Context
from mtcsc._kernels.selection import select

LEAP = 4.0  # In mean steps. Normal noise gets so far about once in 700 steps.
MOST_ROWS_AHEAD = 96  # Bounds the work for a leap, and the length of an excursion.
FIRST_STEPS = 32  # Enough for a lower quartile.

_NOISY_SHARE = 0.025  # Of the steps. More than one breach among those remembered.
_FEWEST_MOVES, _FEWEST_BREACHES = 12, 2.5  # Among the first steps, two may be one error.
_NOISE_REACH = 5.0  # Median steps. Normal noise gets so far about once in 1,000.
_ROWS_FOR_SPAN = 128  # The first few may all lie on one level of a sensor that rounds.
_NANOSECOND = 1e-9
_NEGLIGIBLE = 1e-100  # A mean that decays is cut off here, since the tiniest floats are slow.
_LARGEST_STEP = 1e150  # Keeps squares finite whatever the values are.
_LEAST_SCALE = 0.05  # As a share of the step, for data without noise.
_COASTING = 4.0  # Usual intervals, after which a velocity says nothing more.
# Anything may set off between two fixes, and get this far without a leap.
_GENTLE_ACCELERATION = 0.003  # m/s²
_GENTLE_SPEED = 1.5  # m/s
_COARSEST_FIX = 50.0  # Metres: half the step of a position rounded to 0.001 degrees.

# Weights of the newest step in each running mean: one over the steps that it remembers.
_VELOCITY_RATE = 0.2
_INTERVAL_RATE = 0.05
_SCALE_RATE = 0.04
_RECENT_RATE = 0.02
_LONG_RATE = 0.002

_STEADY_SHARE = 0.3  # Of its path. Daily cycles and random walks net under a fifth of theirs.
_STEADY_AFTER = 100  # Moves at which that counts by half, since any morning rises steadily.


@inlined
def axes(context: Context) -> int:
    return 3 if context.track.on_globe else 1


@inlined
def offset(context: Context, row: int, axis: int) -> float:
    """Returns how far a row lies from the anchor, along one axis."""
    track, column = context.track, context.column + axis
    change = shorter_way(track, column, track.points[row, column] - context.signal["point"][axis])
    return min(max(change, -_LARGEST_STEP), _LARGEST_STEP)


@inlined
def step_to_key(context: Context) -> tuple[float, float, float]:
    """Returns the step from the anchor: its length, its size beyond the velocity, its seconds."""
    signal = context.signal
    duration = float(elapsed(signal["time"], context.track.times[context.key])) * _NANOSECOND
    coasting = min(duration, _COASTING * signal["interval"])
    change = offset(context, context.key, 0)
    length, size = abs(change), abs(change - signal["velocity"][0] * coasting)
    if context.track.on_globe:  # A column is spared the square roots, which are slow.
        length, size = length * length, size * size
        for axis in range(1, 3):
            change = offset(context, context.key, axis)
            unexplained = change - signal["velocity"][axis] * coasting
            length, size = length + change * change, size + unexplained * unexplained
        length, size = math.sqrt(length), math.sqrt(size)
    return length, size * (1 / widening(signal, duration)), duration


@inlined
def widening(signal: Record, duration: float) -> float:
    """Returns how many usual steps a step of so many seconds stands for; 1 at the least."""
    return duration / signal["interval"] if duration > signal["interval"] else 1.0


@inlined
def scale_over(context: Context, duration: float) -> float:
    """Returns the mean size of a step, to which one of so many seconds is compared."""
    scale: float = context.signal["scale"]
    if not context.track.on_globe:
        return scale
    gentle = min(_GENTLE_ACCELERATION * duration, _GENTLE_SPEED) * duration
    return max(scale, gentle / widening(context.signal, duration))


@inlined
def span(context: Context) -> float:
    """Returns how far apart a column's true values have been; infinity until that is known."""
    signal = context.signal
    if context.track.on_globe:
        return 0.0
    if max(signal["moves"], context.series["rows"]) < _ROWS_FOR_SPAN:
        return math.inf
    return float(max(signal["highest"] - signal["lowest"], 0.0))


@inlined
def is_noisier_than_limit(context: Context) -> bool:
    """Whether noise alone often takes a step over the given limit."""
    share, moves = context.signal["breaches_by_noise"], context.signal["moves"]
    return bool(
        share > _NOISY_SHARE and moves >= _FEWEST_MOVES and share * moves > _FEWEST_BREACHES
    )


@inlined
def stands_out_from_noise(context: Context, size: float, duration: float) -> bool:
    """Whether a step breaks a limit that is within the noise, by far more than noise does."""
    reach = context.settings["limit"] * duration / context.track.weights[context.column]
    return is_noisier_than_limit(context) and size > 2 * max(
        reach, _NOISE_REACH * context.signal["noise"]
    )


@compiled
def rounding(context: Context, smallest_step: float, level: float) -> float:
    """Returns the scale of a signal that mostly repeats itself, whose step may be an error."""
    if context.track.on_globe:
        return min(smallest_step, _COARSEST_FIX)
    # What rests at zero is a switch or a gauge, whose next reading may be of any size.
    # Any other rounds to a unit, or to a twentieth of its reading, at the coarsest.
    return min(smallest_step, max(1.0, abs(level) / 20)) if level else smallest_step


@compiled
def look_ahead(context: Context, until: int) -> int:
    """Copies the rows from the key up to a time into the scratch. Returns the count, anchor too.

    Rows that hold another code than the key's are left out, since they say nothing of it.
    """
    points, code = context.track.points, context.signal["last_code"]
    has_code = code != 0 and points[context.key, context.column] != code and axes(context) == 1
    ahead, times, count = context.ahead, context.track.times, 1
    ahead.seconds[0] = ahead.offsets[0, 0] = ahead.offsets[0, 1] = ahead.offsets[0, 2] = 0.0
    row, ahead.times[0] = context.key, until
    while row < context.stop and times[row] <= until and count <= MOST_ROWS_AHEAD:
        if not (context.skipped[row] or (has_code and points[row, context.column] == code)):
            ahead.times[count] = times[row]
            ahead.seconds[count] = float(elapsed(context.signal["time"], times[row])) * _NANOSECOND
            for axis in range(axes(context)):
                ahead.offsets[count, axis] = offset(context, row, axis)
            count += 1
        row += 1
    return count


@compiled
def departure(context: Context, first: int, last: int, any_pace: bool) -> float:
    """Returns the distance between two rows of the scratch, beyond what the velocity explains.

    With `any_pace`, the signal may also have slowed to a stop, or sped up by half.
    """
    ahead, velocity = context.ahead, context.signal["velocity"]
    coasting = min(
        ahead.seconds[last] - ahead.seconds[first],
        _COASTING * context.signal["interval"] * (last - first),
    )
    if not (any_pace or context.track.on_globe):
        return float(abs(ahead.offsets[last, 0] - ahead.offsets[first, 0] - velocity[0] * coasting))
    if any_pace:
        along = squared_speed = 0.0
        for axis in range(axes(context)):
            along += (ahead.offsets[last, axis] - ahead.offsets[first, axis]) * velocity[axis]
            squared_speed += velocity[axis] * velocity[axis]
        coasting = min(max(along / squared_speed, 0.0), 1.5 * coasting) if squared_speed else 0.0
    total = 0.0
    for axis in range(axes(context)):
        gap = ahead.offsets[last, axis] - ahead.offsets[first, axis] - velocity[axis] * coasting
        total += gap * gap
    return math.sqrt(total)


@compiled
def step_size(context: Context, row: int) -> float:
    """Returns the size of the step into a row of the scratch."""
    duration = context.ahead.seconds[row] - context.ahead.seconds[row - 1]
    return departure(context, row - 1, row, False) / widening(context.signal, duration)


@compiled
def find_pace(context: Context, count: int) -> None:
    """Sets the interval, velocity and scale from the first rows, many of which may be wrong."""
    signal, ahead, sizes = context.signal, context.ahead, context.ahead.sizes
    steps = min(count - 2, FIRST_STEPS)
    for step in range(steps):
        sizes[step] = ahead.seconds[step + 2] - ahead.seconds[step + 1]
    signal["interval"] = select(sizes, steps, steps // 2)
    for axis in range(axes(context)):
        for step in range(steps):
            change = ahead.offsets[step + 2, axis] - ahead.offsets[step + 1, axis]
            sizes[step] = change / (ahead.seconds[step + 2] - ahead.seconds[step + 1])
        signal["velocity"][axis] = select(sizes, steps, steps // 2)
    moves, smallest = 0, math.inf
    for row in range(2, steps + 2):
        length = 0.0
        for axis in range(axes(context)):
            length += abs(ahead.offsets[row, axis] - ahead.offsets[row - 1, axis])
        if length > 0:
            sizes[moves] = max(step_size(context, row), _LEAST_SCALE * length)
            smallest, moves = min(smallest, sizes[moves]), moves + 1
    if not moves:
        return
    first = signal["point"][0]  # It may be the wrong one.
    level = first + ahead.offsets[steps + 1, 0]
    scale = unit = rounding(context, smallest, min(abs(first), abs(level) or math.inf))
    if 2 * moves > steps:  # A lower quartile, since errors may touch half of the steps.
        scale = 2 * select(sizes, moves, moves // 4)
    # What repeats a quarter of its readings moves by a few units, though most moves be errors.
    signal["scale"] = min(scale, LEAP * unit) if 4 * moves <= 3 * steps else scale


@inlined
def learn(context: Context, length: float, size: float, duration: float) -> None:
    """Learns from the step to the key row. A leap teaches no more than the least leap would."""
    signal, most = context.signal, LEAP * scale_over(context, duration)
    share = (most / size if size > most else 1.0) / max(duration, signal["interval"])
    paced = 0.0
    for axis in range(axes(context)):
        swerve = share * (offset(context, context.key, axis) - signal["velocity"][axis] * duration)
        paced = (signal["velocity"][axis] + swerve) * signal["interval"]
        velocity = signal["velocity"][axis] + _VELOCITY_RATE * swerve
        signal["velocity"][axis] = velocity if abs(velocity) > _NEGLIGIBLE else 0.0
    if length > 0:  # Repeats teach nothing, so that neither a stop nor rounding shrinks the scale.
        signal["moves"] += 1
        seen = min(max(size, _LEAST_SCALE * length / widening(signal, duration)), most)
        rate = _SCALE_RATE if signal["moves"] > 20 else 1 / (signal["moves"] + 4)
        signal["scale"] += rate * (seen - signal["scale"])
        if context.settings["limit"] < math.inf and context.settings["knows_weights"]:
            _learn_noise(context, length, size, seen, duration)
        if not context.track.on_globe:
            _learn_direction(signal, offset(context, context.key, 0), paced)
    usual = signal["interval"]
    signal["interval"] += _INTERVAL_RATE * (min(duration, 3 * usual) - usual)


@inlined
def _learn_noise(
    context: Context, length: float, size: float, seen: float, duration: float
) -> None:
    signal = context.signal
    noise, pull = signal["noise"] or seen, max(_RECENT_RATE, 1 / (signal["moves"] + 2))
    up, down = 1 + pull, 1 / (1 + pull)
    signal["noise"] = noise * (up if size > noise else down)
    weight, reach = context.track.weights[context.column], context.settings["limit"] * duration
    # A breach by speed alone is not noise, and one by a leap shows that the limit is of use.
    breach = 0.0
    if length * weight > reach and 2 * size > length:
        breach = 1.0 if size < _NOISE_REACH * noise else -1.0
    share = signal["breaches_by_noise"] + pull * (breach - signal["breaches_by_noise"])
    signal["breaches_by_noise"] = share if abs(share) > _NEGLIGIBLE else 0.0


@inlined
def _learn_direction(signal: Record, change: float, paced: float) -> None:
    signal["recent_change"] += _RECENT_RATE * (paced - signal["recent_change"])
    signal["recent_path"] += _RECENT_RATE * (abs(paced) - signal["recent_path"])
    signal["net_change"] += _LONG_RATE * (change - signal["net_change"])
    signal["net_drift"] += _LONG_RATE * (paced - signal["net_drift"])
    signal["path"] += _LONG_RATE * (abs(paced) - signal["path"])
    if signal["moves"] % 8 == 0 and signal["recent_path"] > 0:  # It changes slowly.
        straight = abs(signal["recent_change"]) / signal["recent_path"]
        rate = max(8 * _LONG_RATE, 8 / signal["moves"])
        signal["straightness"] += rate * (straight - signal["straightness"])


@inlined
def is_steady(signal: Record) -> bool:
    """Whether a column keeps going one way over hundreds of rows, as a meter or a descent does."""
    change, drift, moves = signal["net_change"], signal["net_drift"], signal["moves"]
    net = min(abs(change), abs(drift)) * moves
    return bool(
        change * drift > 0 and net > _STEADY_SHARE * signal["path"] * (moves + _STEADY_AFTER)
    )


@inlined
def move_anchor(context: Context) -> None:
    context.signal["time"] = context.track.times[context.key]
    for axis in range(axes(context)):
        context.signal["point"][axis] = context.track.points[context.key, context.column + axis]
