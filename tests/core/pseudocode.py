"""The paper's algorithms, line by line, in plain Python. Slow, and sharing nothing with mtcsc."""

import itertools
import math
from collections import deque


def satisfy(t1, x1, t2, x2, speed):
    return math.dist(x1, x2) <= speed * abs(t2 - t1) * (1 + 1e-9)


def between(time, t1, x1, t2, x2):
    share = (time - t1) / (t2 - t1)
    return [share * (end - start) + start for start, end in zip(x1, x2, strict=True)]


def global_repair(times, points, speed):
    """Algorithm 1. Like the others, gives the points and the rows that it repaired."""
    count = len(times)
    length, previous = [1] * count, [None] * count
    for i in range(count):
        for j in range(i):
            if (
                satisfy(times[i], points[i], times[j], points[j], speed)
                and length[i] < length[j] + 1
            ):
                length[i], previous[i] = length[j] + 1, j
    clean = [length.index(max(length))]
    while previous[clean[0]] is not None:
        clean.insert(0, previous[clean[0]])
    repaired = [row for row in range(count) if row not in clean]
    output = list(points)
    for row in repaired:
        before = max((kept for kept in clean if kept < row), default=None)
        after = min((kept for kept in clean if kept > row), default=None)
        if before is None or after is None:
            output[row] = points[after if before is None else before]
        else:
            output[row] = between(
                times[row], times[before], points[before], times[after], points[after]
            )
    return output, repaired


def local_repair(times, points, speed, window):
    """Algorithm 2."""
    output, repaired = list(points), []
    for k in range(1, len(times)):
        anchor = times[k - 1], output[k - 1]
        if satisfy(*anchor, times[k], points[k], speed):
            continue
        repaired.append(k)
        output[k] = output[k - 1]
        for i in rows_ahead(times, k, window):
            if satisfy(*anchor, times[i], points[i], speed):
                output[k] = between(times[k], *anchor, times[i], points[i])
                break
    return output, repaired


def build_cluster(anchor, rows, times, points, speed):
    """Algorithm 3: a list of clusters, each a list of rows."""
    reached = [row for row in rows if satisfy(*anchor, times[row], points[row], speed)]
    if not reached:
        return []
    first = reached[0]
    flag, clusters = dict.fromkeys(rows, 0), {first: [first]}
    flag[first] = -1
    for i in range(first + 1, rows[-1] + 1):
        for j in range(i - 1, first - 1, -1):
            if satisfy(times[i], points[i], times[j], points[j], speed):
                if flag[j] != 0:
                    flag[i] = j if flag[j] == -1 else flag[j]
                    clusters[flag[i]].append(i)
                break
            if j == first or flag[j] > 0:
                if i in reached:
                    flag[i], clusters[i] = -1, [i]
                break
    return list(clusters.values())


def cluster_repair(times, points, speed, window, adapt=None):
    """Algorithm 4; with `adapt`, MTCSC-A. Also gives the limit at each row."""
    output, repaired, limits, watched = list(points), [], [], 0
    for k in range(len(times)):
        rows = rows_ahead(times, k, window)
        while adapt and watched < max(rows, default=k):
            watched += 1
            step = math.dist(points[watched], points[watched - 1])
            speed = adapt(step / (times[watched] - times[watched - 1]), speed)
        limits.append(speed)
        if k == 0:
            continue
        anchor = times[k - 1], output[k - 1]
        satisfied = satisfy(*anchor, times[k], points[k], speed)
        clusters = build_cluster(anchor, rows, times, points, speed)
        if clusters:
            i = max(clusters, key=len)[0]
            if not (satisfied and satisfy(times[k], points[k], times[i], points[i], speed)):
                output[k] = between(times[k], *anchor, times[i], points[i])
                repaired.append(k)
        elif not satisfied:
            output[k] = output[k - 1]
            repaired.append(k)
    return output, repaired, limits


def adaptive_speed(buckets, threshold, interval, factor):
    """Algorithm 5, as a function from a new speed and the limit to the next limit."""
    first, second = deque(), deque()

    def histogram(speeds, limit):
        counts = [0] * buckets
        for speed in speeds:
            edges = (limit * (edge + 1) / (buckets - 1) for edge in range(buckets - 1))
            counts[sum(speed > edge for edge in edges)] += 1
        return counts

    def adapt(speed, limit):
        if len(second) == interval:
            if divergence(histogram(first, limit), histogram(second, limit)) > threshold:
                limit = sorted(second)[int(0.95 * interval) - 1] / factor
            first.popleft()
            first.append(second.popleft())
        (first if len(first) < interval else second).append(speed)
        return limit

    return adapt


def divergence(first, second):
    total = sum(first)
    return sum(p / total * math.log(p / max(q, 1)) for p, q in zip(first, second, strict=True) if p)


def fewest_repairs(times, points, speed):
    """By trying every set of rows to keep."""
    for size in range(len(times), 0, -1):
        for kept in itertools.combinations(range(len(times)), size):
            pairs = itertools.combinations(kept, 2)
            if all(satisfy(times[i], points[i], times[j], points[j], speed) for i, j in pairs):
                return len(times) - size
    return 0


def rows_ahead(times, k, window):
    return [i for i in range(k + 1, len(times)) if times[i] <= times[k] + window]
