"""The `trend` method: keeps the chain of rows that is the least surprising, repairs included.

`model` says how surprising a step is, and learns from the steps that are kept. When a step is
surprising, `lookahead` sizes up the rows ahead, `search` finds the cheapest chain through them,
`shape` checks the rows that it passes over, and `repair` rewrites them. `method` is the loop.
"""

from mtcsc._kernels.trend.method import TrendMethod

__all__ = ["TrendMethod"]
