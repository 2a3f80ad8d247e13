"""Finds the cheapest chain through the rows ahead, by dynamic programming.

A chain pays the surprise of each step, and a price for each run of rows that it passes over: the
lesser of one for scattered errors, and one for a burst. The rows of a burst move together, so they
still pay for their own steps. Each row remembers only the best chain into it, whose last step
stands for its velocity.

Node 0 is the previous output, and node `n` is the `n`th row from the key on.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtcsc._kernels.geometry.track import JUMP, NO_ROW, UNVERIFIED, Integers, satisfy, seconds
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.trend.model import Model, log2, surprise, widening

SEARCHED_ROWS = 128  # Bounds the work for a row, which grows with the square of this.

# Prices, in bits. They are empirical: `benchmarks.evaluation` shows what a change to one does.
LEAST_ERROR = 2.6
RARE_ERROR = 4.2  # Added in full for clean data, and by half at an error rate of COMMON_ERRORS.
ERROR_PER_DOUBLING = 1.7  # Of the count of columns: more of them give more chance surprises.
COMMON_ERRORS = 0.055
BURST = 4.0
BURST_PER_DOUBLING = 0.8
BURST_PER_ROUGHNESS = 1.2  # For each doubling of it. A series that often leaps keeps its leaps.
SMOOTH_SERIES = 0.03
STEADY_RELIEF = 0.45  # The share taken off a burst's price in steady motion, which seldom leaps.
STEADY_PACE = 3.0  # In units a row. Earns half of that.
BURST_ROW = 0.2
ROW_PER_ROUGHNESS = 0.3
DEAREST_BURST_STEP = 8.5
LOOSE_END = 1.5  # For a run with good rows on one side only.
OVER_LIMIT = 8.0
WIDE_STEP = 0.7  # For each doubling of the spread.

DOUBT = 1.0  # A step that costs more may begin a run of errors.
CALM = 0.8  # A step that costs less bears out the row before it.
STRAINED = 3.0  # A bridge that costs more does not excuse a broken limit.
PATIENCE = 2.0  # A run is given up when it lags by this many times the surprise that began it.

NODE = np.dtype(
    [
        ("cost", "f8"),  # Of the best chain into the node.
        ("own_steps", "f8"),  # What the rows up to here pay as part of a burst.
        ("doubt", "f8"),  # The cost of the step out of the node.
        ("first_bits", "f8"),  # The surprise of that chain's first step.
        ("first", "i8"),  # The first node that it keeps.
        ("before", "i8"),  # The row from which it comes.
    ]
)


class Prices(NamedTuple):
    error: float
    burst: float
    burst_row: float
    loose_end: float
    over_limit: float
    least_spike: float  # Every run must stray as far as a spike that costs this.


class Search(NamedTuple):
    model: Model
    prices: Prices
    limit: float  # Infinite if there is none.
    anchor: int  # The row of node 0.
    rows: int  # The last node.
    unanchored: bool  # Whether node 0 is missing, or too old to tell anything.
    nodes: NDArray[Any]
    starts: Integers  # The nodes after which a run of errors may still be open.


@inlined
def prices_now(model: Model, sensitivity: float) -> Prices:
    doublings, state = log2(float(len(model.columns))), model.state
    rarity = 1 / (1 + state["error_rate"] / COMMON_ERRORS)
    error = LEAST_ERROR + (RARE_ERROR + ERROR_PER_DOUBLING * doublings) * rarity
    roughness = log2(1 + state["roughness"] / SMOOTH_SERIES)
    burst = BURST + BURST_PER_DOUBLING * doublings + BURST_PER_ROUGHNESS * roughness
    relief = burst * STEADY_RELIEF * _steadiness(model)
    burst_row = BURST_ROW + ROW_PER_ROUGHNESS * roughness
    bit = 1 / sensitivity
    return Prices(
        error * bit,
        (burst - relief) * bit,
        burst_row * bit,
        LOOSE_END * bit,
        OVER_LIMIT * bit,
        (error + relief) * bit,
    )


@inlined
def _steadiness(model: Model) -> float:
    """Returns 0 for noise or a random walk, rising to 1 where the trend dwarfs the spread."""
    squares = 0.0
    for column in range(len(model.columns)):
        known = model.columns[column]
        pace = known["trend"] * model.state["interval"] / (known["unit"] * STEADY_PACE)
        squares = max(squares, pace * pace)
    return 1 - 1 / (1 + squares)


@inlined
def width_cost(model: Model, first: int, last: int) -> float:
    """Returns the bits that a long step pays for being allowed a wider spread."""
    return WIDE_STEP * log2(widening(model.state, seconds(model.track, first, last)))


@compiled
def first_kept(search: Search, may_drop_all: bool) -> int:
    """Returns the first node after 0 that the best chain keeps, or 0 if it keeps none."""
    nodes, starts, rows = search.nodes, search.starts, search.rows
    _begin(search)
    count: Any = np.int64(1)  # A literal would have numba compile its users twice.
    for node in range(2, rows + 1):
        bits = _extend(search, node, count)
        count = _update_starts(search, node, count)
        best = nodes[node]
        if best["before"] == search.anchor + node - 1 and bits < CALM:
            bridged = best["first"] > 1 and best["first_bits"] < CALM
            if bridged or _all_agree(search, count, best["first"]):
                return int(best["first"])
    first, least = nodes[rows]["first"], nodes[rows]["cost"]
    for index in range(count):
        start = starts[index]
        cost = _cost_of_run(search, start, rows + 1) + search.prices.loose_end
        if cost < least and (start > 0 or may_drop_all):
            first, least = nodes[start]["first"], cost
    return int(first)


@inlined
def _all_agree(search: Search, count: int, first: int) -> bool:
    """Whether every chain that may yet win keeps the same node first."""
    rivals = 0
    for index in range(count):
        rivals += search.nodes[search.starts[index]]["first"] != first
    return rivals == 0


@inlined
def _begin(search: Search) -> None:
    origin, key, anchor = search.nodes[0], search.nodes[1], search.anchor
    origin["cost"], origin["first"], origin["before"] = 0.0, 0, NO_ROW
    key["first"], key["own_steps"] = 1, 0.0
    if search.unanchored:
        key["cost"], key["before"], origin["doubt"] = 0.0, NO_ROW, math.inf
    else:
        bits = surprise(search.model, NO_ROW, anchor, anchor + 1)
        key["cost"] = origin["doubt"] = _cost_of_step(search, NO_ROW, anchor, bits)
        key["before"] = anchor
    search.starts[0] = 0


@inlined
def _extend(search: Search, node: int, count: int) -> float:
    """Finds the best chain into the node. Returns the surprise of the step from the one before."""
    model, nodes, row = search.model, search.nodes, search.anchor + node
    previous, best = nodes[node - 1], nodes[node]
    bits = own_bits = surprise(model, previous["before"], row - 1, row)
    if previous["before"] != row - 2 and node > 2:
        own_bits = surprise(model, row - 2, row - 1, row)
    own_cost = min(own_bits, DEAREST_BURST_STEP) + width_cost(model, row - 1, row)
    best["own_steps"] = previous["own_steps"] + own_cost
    previous["doubt"] = _cost_of_step(search, previous["before"], row - 1, bits)
    best["cost"], best["before"] = previous["cost"] + previous["doubt"], row - 1
    best["first"], best["first_bits"] = previous["first"], previous["first_bits"]
    for index in range(count):
        _try_bridge(search, search.starts[index], node)
    return bits


@inlined
def _try_bridge(search: Search, start: int, node: int) -> None:
    origin, best = search.nodes[start], search.nodes[node]
    cost, first, last = (
        _cost_of_run(search, start, node),
        search.anchor + start,
        search.anchor + node,
    )
    if cost >= best["cost"]:
        return
    if start == 0 and search.unanchored:
        cost, first, bits = cost + search.prices.loose_end, NO_ROW, math.inf
    else:
        # A swerve that a bridge made is not carried on, or a chain could hop along the errors.
        before = origin["before"] if start == 0 or origin["before"] == first - 1 else first
        bits = surprise(search.model, before, first, last)
        cost += bits + width_cost(search.model, first, last)
        if node == search.rows and bits > CALM:  # No later row bears it out.
            cost += search.prices.loose_end
        if search.limit < math.inf:
            faults = (
                bits > STRAINED if satisfy(search.model.track, first, last, search.limit) else 2
            )
            cost += faults * search.prices.over_limit
    if cost < best["cost"]:
        best["cost"], best["before"] = cost, first
        best["first"] = origin["first"] if start else node
        best["first_bits"] = origin["first_bits"] if start else bits


@inlined
def _update_starts(search: Search, node: int, count: int) -> int:
    nodes, starts, kept = search.nodes, search.starts, 0
    for index in range(count):
        start = starts[index]
        lag = _cost_of_run(search, start, node) - nodes[node - 1]["cost"]
        starts[kept] = start
        kept += lag < PATIENCE * nodes[start]["doubt"] + 1
    starts[kept] = node - 1
    return int(kept + (nodes[node - 1]["doubt"] > DOUBT))


@inlined
def _cost_of_run(search: Search, start: int, end: int) -> float:
    """Returns the cost of the best chain into `start`, and of passing over from there to `end`."""
    nodes, prices, rows = search.nodes, search.prices, end - start - 1
    own_steps = nodes[end - 1]["own_steps"] - nodes[start + 1]["own_steps"]
    burst = prices.burst + prices.burst_row * (rows - 1) + own_steps
    return float(nodes[start]["cost"] + min(burst, prices.error * rows))


@compiled
def _cost_of_step(search: Search, before: int, row: int, bits: float) -> float:
    """Returns the cost of the step out of `row`. Steady motion over the limit pays only once."""
    track, limit = search.model.track, search.limit
    cost = bits + width_cost(search.model, row, row + 1)
    if limit == math.inf or satisfy(track, row, row + 1, limit):
        return cost
    if before == NO_ROW:
        was_over = search.model.state["last_status"] in (JUMP, UNVERIFIED)
    else:
        was_over = not satisfy(track, before, row, limit)
    return cost if was_over and bits < STRAINED else cost + search.prices.over_limit
