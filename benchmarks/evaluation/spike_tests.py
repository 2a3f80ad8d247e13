"""What users run on real series in mtcsc's place. Each judges one column of one series at a time.

SaQC and ioos_qc only flag rows, so a flagged row is blanked. They are imported on use, since
they need Python 3.11 and the rest of the evaluation does not.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.evaluation import baselines
from benchmarks.evaluation.datasets import Floats
from benchmarks.evaluation.distances import unit_lengths
from benchmarks.evaluation.recordings import Recording

PACKAGES = ("saqc", "ioos_qc")
LOF_NEIGHBOURS = 20  # SaQC's default.
WINDOW_INTERVALS = 100  # As in mtcsc's default window.


def each_column(test: Callable[..., Floats], **settings: object) -> Callable[[Recording], Floats]:
    """Gives the test a column's times, its values and the true limit in its unit."""

    def clean(recording: Recording) -> Floats:
        values, times = recording.values, recording.times
        for rows in recording.series():
            if len(rows) < 3:  # No row has two neighbours.
                continue
            limits = recording.limit / unit_lengths(values[rows], recording.columns)
            for column, limit in zip(values.T, limits, strict=True):
                column[rows] = test(times[rows], column[rows], limit, **settings)
        return values

    return clean


def hampel(times: Floats, values: Floats, limit: float, *, deviations: float) -> Floats:
    return baselines.hampel(times, values, deviations)


def saqc_lof(times: Floats, values: Floats, limit: float, *, threshold: float) -> Floats:
    if len(values) <= LOF_NEIGHBOURS:
        return values
    return _saqc("flagUniLOF", times, values, n=LOF_NEIGHBOURS, thresh=threshold)


def saqc_offset(times: Floats, values: Floats, limit: float) -> Floats:
    interval = np.median(np.diff(times))
    step, window = float(limit * interval), f"{round(WINDOW_INTERVALS * interval * 1000)}ms"
    return _saqc("flagOffset", times, values, thresh=step, tolerance=step, window=window)


def ioos_spike(times: Floats, values: Floats, limit: float, *, method: str) -> Floats:
    from ioos_qc import qartod

    step = limit * np.median(np.diff(times))
    flags = qartod.spike_test(values, fail_threshold=step, method=method)
    return np.where(flags == qartod.QartodFlags.FAIL, np.nan, values)


def _saqc(test: str, times: Floats, values: Floats, **settings: object) -> Floats:
    import saqc

    checks = saqc.SaQC(pd.DataFrame({"v": values}, index=pd.to_datetime(times, unit="s")))
    flags = getattr(checks, test)("v", **settings).flags["v"]
    return np.where(flags == saqc.BAD, np.nan, values)
