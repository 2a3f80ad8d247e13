"""Compiles the kernels into numba's cache, so that a container image can carry them.

python -m mtcsc._precompile
"""

import itertools
from typing import Any

import numpy as np

import mtcsc
from mtcsc._options.table import METHODS

# numba compiles a kernel anew for each combination of these.
_VARIANTS: list[dict[str, Any]] = [{}, {"scale": "auto"}, {"lat": 0, "lon": 1}]
_VARIANTS += [{"stuck": 5}, {"kind": "counter"}, {"kind": "counter", "stuck": 5}]


def precompile() -> None:
    """Cleans a series that has a wrong row, a missing one and a duplicate, in every way."""
    times = np.sort(np.append(np.arange(200), 50))
    values = np.random.default_rng(0).normal(0, 1e-5, (len(times), 2)).cumsum(axis=0)
    values[100], values[120] = 40, np.nan
    for method, variant, limit in itertools.product(METHODS, _VARIANTS, [None, 10.0]):
        options = {"method": method, "max_speed": limit, "window": 10, **variant}
        mtcsc.repair(times, values, **options)
        if method != "global":
            cleaner = mtcsc.OnlineCleaner(**options)
            cleaner.push(times, values)
            cleaner.flush()


if __name__ == "__main__":
    precompile()
