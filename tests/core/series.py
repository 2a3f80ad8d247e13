"""Generated series, and checks that hold for every method."""

import numpy as np
from hypothesis import strategies as st

from mtcsc import Status

PAPER_METHODS = ["global", "local", "cluster", "adaptive"]
METHODS = [*PAPER_METHODS, "trend"]
ONLINE_METHODS = METHODS[1:]


def wander(rows, width=2, seed=0, pace=1.0):
    """A smooth path at about `pace` a row, and never over 1.3 times that."""
    random = np.random.default_rng(seed)
    turns = np.cumsum(random.normal(0, 0.1, (rows, width)), axis=0) + random.uniform(0, 6, width)
    steps = (np.sin(turns) + random.uniform(-0.2, 0.2, (rows, width))) / np.sqrt(width)
    return np.cumsum(steps * pace, axis=0)


def with_spikes(values, share, size, seed=0):
    """Gives the values with some rows moved, and which."""
    random = np.random.default_rng(seed)
    wrong = random.random(len(values)) < share
    direction = random.normal(size=values.shape)
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    return values + wrong[:, None] * direction * size * random.uniform(
        1, 2, (len(values), 1)
    ), wrong


@st.composite
def troubled_series(draw, most_rows=120, width=None, untidy=False):
    """Irregular times, with spikes, bursts, shifts and fast stretches, for a limit of about 1.5.

    An untidy one also has missing values and repeated times.
    """
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows = int(random.integers(1, most_rows + 1))
    width = width or draw(st.integers(1, 3))
    intervals = random.choice(draw(st.sampled_from([[1], [1, 2, 3], [0.25, 1, 1, 1, 40]])), rows)
    steps = np.diff(wander(rows + 1, width, random), axis=0) * intervals[:, None]
    offsets = np.zeros((rows, width))
    for _ in range(draw(st.integers(0, 4))):
        start, size = random.integers(rows), random.choice([3, 10, 1e4])
        stretch = slice(start, start + random.choice([2, 6, 30, rows]))
        if random.random() < 0.3:
            steps[stretch] *= random.choice([0.01, 4])
        else:
            offsets[stretch] += random.normal(0, size, width)
    share, size = draw(st.sampled_from([0, 0.05, 0.3])), draw(st.sampled_from([1, 4, 1e3]))
    values, _ = with_spikes(np.cumsum(steps, axis=0) + offsets, share, size, random)
    if untidy:
        intervals = intervals * (random.random(rows) > 0.05)
        values[random.random(values.shape) < 0.03] = random.choice([np.nan, np.inf])
    return np.cumsum(intervals).astype(float), values


def great_circle(first, second):
    """Metres between rows of latitude and longitude, by the haversine formula."""
    (lat1, lon1), (lat2, lon2) = np.radians(first).T, np.radians(second).T
    half = (
        np.sin((lat2 - lat1) / 2) ** 2
        + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    )
    return 2 * 6_371_008.8 * np.arcsin(np.sqrt(half))


def straight_line(first, second):
    return np.linalg.norm(second - first, axis=1)


def assert_guarantee(times, values, result, distance=straight_line):
    unchanged = ~np.isin(result.status, [Status.REPAIRED, Status.MISSING, Status.DUPLICATE])
    assert result.values[unchanged].tobytes() == values[unchanged].tobytes()
    missing = result.values[result.status == Status.MISSING]
    assert (np.isnan(missing) | (missing == values[result.status == Status.MISSING])).all()
    rows = np.flatnonzero(result.status <= Status.UNVERIFIED)
    rows = rows[np.argsort(times[rows])]
    status, cleaned = result.status[rows], result.values[rows].reshape(len(rows), values[:1].size)
    assert np.isfinite(cleaned).all()
    reach = result.max_speed[rows][1:] * np.diff(times[rows])
    too_fast = distance(cleaned[:-1], cleaned[1:]) > reach * (1 + 1e-8) + 1e-8
    excused = (status[1:] >= Status.JUMP) | (status[:-1] == Status.UNVERIFIED)
    assert not (too_fast & ~excused).any(), rows[1:][too_fast & ~excused]


def assert_same_bits(first, second):
    assert first.status.tolist() == second.status.tolist()
    assert first.values.tobytes() == second.values.tobytes()
    np.testing.assert_array_equal(first.max_speed, second.max_speed)


def rmse(values, truth):
    return float(np.sqrt(((values - truth) ** 2).reshape(len(truth), -1).sum(axis=1).mean()))


def rows_with(result, status):
    return np.flatnonzero(result.status == status).tolist()
