"""Finds the code behind each online method, loading only the one that is asked for."""

from mtcsc._kernels.spans import OnlineMethod
from mtcsc._options import Options


def online_method(options: Options, width: int) -> OnlineMethod:
    """Returns a method in its starting state, for points of `width` columns."""
    if options.method == "trend":
        from mtcsc._kernels.trend import TrendMethod

        return TrendMethod(options, width)
    from mtcsc._kernels.loops.online import PaperMethod

    return PaperMethod(options, width)
