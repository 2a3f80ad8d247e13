"""The paper's pseudocode, compiled as it stands: the yardstick for the kernels."""

import math

import numpy as np
from numba import njit


@njit(inline="always")
def distance(first, i, second, j):
    total = 0.0
    for column in range(first.shape[1]):
        total += (first[i, column] - second[j, column]) ** 2
    return math.sqrt(total)


@njit(inline="always")
def satisfy(times, first, i, second, j, speed):
    return distance(first, i, second, j) <= speed * abs(times[j] - times[i]) * (1 + 1e-9)


@njit(inline="always")
def interpolate(times, output, row, before, after):
    share = (times[row] - times[before]) / (times[after] - times[before])
    for column in range(output.shape[1]):
        start = output[before, column]
        output[row, column] = share * (output[after, column] - start) + start


@njit(cache=True)
def repair_global(times, values, speed):
    count = len(times)
    length, previous = np.ones(count, np.int64), np.full(count, -1)
    for i in range(count):
        for j in range(i):
            if satisfy(times, values, i, values, j, speed) and length[i] < length[j] + 1:
                length[i], previous[i] = length[j] + 1, j
    output, after = values.copy(), np.argmax(length)
    output[after:] = values[after]
    while previous[after] >= 0:
        for row in range(previous[after] + 1, after):
            interpolate(times, output, row, previous[after], after)
        after = previous[after]
    output[:after] = values[after]
    return output


@njit(inline="always")
def build_cluster(times, output, key, end, speed, flags, sizes):
    """The first row of the largest cluster, or -1."""
    first = key + 1
    while first < end and not satisfy(times, output, key - 1, output, first, speed):
        first += 1
    if first == end:
        return -1
    flags[first], sizes[first] = -1, 1
    for i in range(first + 1, end):
        flags[i] = sizes[i] = 0
        for j in range(i - 1, first - 1, -1):
            if satisfy(times, output, i, output, j, speed):
                if flags[j] != 0:
                    flags[i] = j if flags[j] == -1 else flags[j]
                    sizes[flags[i]] += 1
                break
            if j == first or flags[j] > 0:
                if satisfy(times, output, key - 1, output, i, speed):
                    flags[i], sizes[i] = -1, 1
                break
    largest = first
    for i in range(first + 1, end):
        if sizes[i] > sizes[largest]:
            largest = i
    return largest


@njit(inline="always")
def adaptive_speed(speeds, row, speed, counts):
    """With the paper's settings. The two windows are the 300 speeds before that of `row`."""
    interval, buckets = 150, counts.shape[1]
    if row <= 2 * interval:
        return speed
    counts[:] = 0
    for age in range(2 * interval):
        bucket = math.ceil(speeds[row - 2 * interval + age] / (speed / (buckets - 1))) - 1
        counts[age // interval, min(max(bucket, 0), buckets - 1)] += 1
    divergence = 0.0
    for bucket in range(buckets):
        if counts[0, bucket]:
            ratio = counts[0, bucket] / max(counts[1, bucket], 1)
            divergence += counts[0, bucket] / interval * math.log(ratio)
    if divergence > 0.75:
        return np.sort(speeds[row - interval : row])[int(0.95 * interval) - 1] / 0.75
    return speed


@njit(cache=True)
def repair_cluster(times, values, speed, window, adaptive):
    count, output = len(times), values.copy()
    flags, sizes = np.zeros(count, np.int64), np.zeros(count, np.int64)
    speeds, counts, watched = np.zeros(count), np.zeros((2, 6), np.int64), 0
    for key in range(1, count):
        end = key + 1
        while end < count and times[end] <= times[key] + window:
            end += 1
        while adaptive and watched < end - 1:
            watched += 1
            step = distance(values, watched - 1, values, watched)
            speeds[watched] = step / (times[watched] - times[watched - 1])
            speed = adaptive_speed(speeds, watched, speed, counts)
        target = build_cluster(times, output, key, end, speed, flags, sizes)
        in_reach = satisfy(times, output, key - 1, output, key, speed)
        if target < 0:
            if not in_reach:
                output[key] = output[key - 1]
        elif not (in_reach and satisfy(times, output, key, output, target, speed)):
            interpolate(times, output, key, key - 1, target)
    return output


def repair(times, values, *, method, max_speed, window):
    if method == "global":
        return repair_global(times, values, max_speed)
    return repair_cluster(times, values, max_speed, window, method == "adaptive")
