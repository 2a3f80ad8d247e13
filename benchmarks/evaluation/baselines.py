"""Other ways to clean one column. SCREEN and LsGreedy are written here, as no library has them."""

import heapq

import numba
import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, ndimage

from benchmarks.evaluation.datasets import Floats

MAD_TO_DEVIATION = 1.4826
HAMPEL_ROWS = 11


def ewma(times: Floats, values: Floats, weight: float) -> Floats:
    return pd.Series(values).ewm(alpha=weight, adjust=False).mean().to_numpy()


def hampel(times: Floats, values: Floats, deviations: float) -> Floats:
    """The `hampel` package's filter, on SciPy's running median, which is far quicker."""
    medians = ndimage.median_filter(values, HAMPEL_ROWS, mode="mirror")
    windows = sliding_window_view(np.pad(values, HAMPEL_ROWS // 2, "reflect"), HAMPEL_ROWS)
    # Beyond a multiple of the median deviation is beyond that multiple of most deviations.
    bounds = np.abs(values - medians) / (deviations * MAD_TO_DEVIATION)
    within = (np.abs(windows - medians[:, None]) < bounds[:, None]).sum(axis=1)
    return np.where(within > HAMPEL_ROWS // 2, medians, values)


def kalman(times: Floats, values: Floats, noise_ratio: float) -> Floats:
    """The Kalman smoother of a random walk seen through noise, solved as one banded system.

    `noise_ratio` is the variance of the noise over that of a second's walk.
    """
    ties = noise_ratio / np.diff(times)
    bands = np.array([np.r_[0, -ties], 1 + np.r_[0, ties] + np.r_[ties, 0]])
    return linalg.solveh_banded(bands, values)


@numba.njit
def screen(times: Floats, values: Floats, limit: float, window: float) -> Floats:
    """SCREEN (Song et al., SIGMOD 2015): the median of the bounds that later rows set, clipped."""
    cleaned, candidates = values.copy(), np.empty(2 * len(values))
    for key in range(len(values)):
        candidates[0], count, balance = values[key], 1, 0
        for row in range(key + 1, len(values)):
            if times[row] - times[key] > window:
                break
            max_change = limit * (times[row] - times[key])
            candidates[count], candidates[count + 1] = (
                values[row] - max_change,
                values[row] + max_change,
            )
            balance += (candidates[count] > values[key]) - (candidates[count + 1] < values[key])
            count += 2
        if balance:
            cleaned[key] = np.median(candidates[:count])
        if key:
            max_change = limit * (times[key] - times[key - 1])
            cleaned[key] = min(
                max(cleaned[key], cleaned[key - 1] - max_change), cleaned[key - 1] + max_change
            )
    return cleaned


@numba.njit
def ls_greedy(times: Floats, values: Floats, deviations: float) -> Floats:
    """LsGreedy (Zhang et al., SIGMOD 2016), for changes of speed that are normally distributed.

    Moves the row with the least likely change of speed a little, until none is unlikely.
    """
    cleaned, rows = values.copy(), range(1, len(values) - 1)
    sizes = np.array([abs(_speed_change(times, cleaned, row)) for row in rows])
    deviation = MAD_TO_DEVIATION * np.median(sizes[sizes > 1e-9])
    bound = deviations * deviation
    queue = [(-sizes[row - 1], row) for row in rows if sizes[row - 1] > bound]
    heapq.heapify(queue)
    while queue:
        priority, row = heapq.heappop(queue)
        change = _speed_change(times, cleaned, row)
        if abs(change) != -priority:  # A neighbour has moved since.
            continue
        before, after = times[row] - times[row - 1], times[row + 1] - times[row]
        eased = np.sign(change) * max(abs(change) / 3, deviation)
        cleaned[row] += eased * before * after / (before + after)
        for near in range(max(row - 1, 1), min(row + 2, len(values) - 1)):
            size = abs(_speed_change(times, cleaned, near))
            if size > bound:
                heapq.heappush(queue, (-size, near))
    return cleaned


@numba.njit
def _speed_change(times: Floats, values: Floats, row: int) -> float:
    after = (values[row + 1] - values[row]) / (times[row + 1] - times[row])
    return after - (values[row] - values[row - 1]) / (times[row] - times[row - 1])
