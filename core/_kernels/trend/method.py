"""The loop that decides a row at a time.

Invariants, which make any chunking give the same bits:

- A row's verdict depends only on the saved state, the previous output, and the rows at most one
  window after it. (`scale="auto"` also looks back, at a bounded history.)
- A run of errors is decided at its first row. The state then counts its rows down, and the good row
  that ends it is kept without another search.
- In the outcome's points, rows before the key hold outputs, and the others observations.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtcsc._kernels.geometry.track import (
    JUMP,
    KEPT,
    NO_ROW,
    REPAIRED,
    UNVERIFIED,
    Codes,
    Floats,
    Integers,
    Outcome,
    Track,
    elapsed,
    satisfy,
    seconds,
    with_points,
)
from mtcsc._kernels.jit import compiled, inlined, kernel
from mtcsc._kernels.references import by_reference
from mtcsc._kernels.safeguards.estimate import estimate_scratch, estimate_weights
from mtcsc._kernels.screen.flags import NOISY, may_precede_silence
from mtcsc._kernels.spans import Spans
from mtcsc._kernels.trend.lookahead import LOOKAHEAD_STEPS, find_pace, look_ahead
from mtcsc._kernels.trend.model import (
    BRIDGED,
    COLUMN,
    ERROR_RATE,
    LEADING,
    LONG_GAP,
    NO_RUN,
    STATE,
    TRAILING,
    UNKNOWN,
    Model,
    learn,
    surprise,
    swerve,
    use_learnt,
)
from mtcsc._kernels.trend.repair import blame_columns, repair_row
from mtcsc._kernels.trend.search import (
    DOUBT,
    NODE,
    SEARCHED_ROWS,
    Search,
    first_kept,
    prices_now,
    width_cost,
)
from mtcsc._kernels.trend.shape import looks_wrong
from mtcsc._kernels.trend.support import end_of_excursion, is_supported
from mtcsc._options import Options

# A series starts out as nearly clean and rather rough, which makes early repairs dear.
FIRST_ERROR_RATE = 0.01
FIRST_ROUGHNESS = 0.2
SHORTEST_SILENCE = 4.0  # In usual intervals. A few dropped rows are no silence.
WITNESSES = 4  # Rows, of which at least half must bear out a jump.
WEIGHING_ROWS = 256  # Rows after which `scale` is taken as known.


class _Job(NamedTuple):
    model: Model
    observed: Floats
    flags: Codes
    window: np.uint64
    limit: float  # Infinite if there is none.
    sensitivity: float
    safeguards: bool
    nodes: NDArray[Any]
    starts: Integers
    numbers: Floats


class TrendMethod:
    """`trend`, for one series in pieces or for many whole ones."""

    def __init__(self, options: Options, width: int) -> None:
        limit = options.max_speed
        assert not isinstance(limit, tuple), "one group of columns has one limit"
        self._settings = (float(limit or math.inf), float(options.sensitivity), options.safeguards)
        # Only the limit depends on the weights.
        self._weighs = options.scale == "auto" and limit is not None
        self.history = WEIGHING_ROWS if self._weighs else 1
        self.fresh = _fresh_memory(3 if options.on_globe else width)

    def run(
        self,
        track: Track,
        spans: Spans,
        weights: Floats,
        memory: list[NDArray[Any]],
        outcome: Outcome,
    ) -> None:
        scratch = (
            np.zeros(SEARCHED_ROWS + 1, NODE),
            np.empty(SEARCHED_ROWS + 1, np.int64),
            np.empty(LOOKAHEAD_STEPS),
        )
        estimates = estimate_scratch(len(track.weights)) if self._weighs else None
        parts = tuple(track), tuple(spans), tuple(outcome)
        _run(self._settings, (weights, *memory, *self.fresh), *parts, scratch, estimates)


def _fresh_memory(width: int) -> list[NDArray[Any]]:
    state, columns = np.zeros(1, STATE), np.zeros((1, width), COLUMN)
    state["error_rate"], state["roughness"] = FIRST_ERROR_RATE, FIRST_ROUGHNESS
    columns["spread"] = UNKNOWN
    return [state, columns]


@kernel
def _run(
    settings: Any, memory: Any, points: Any, series: Any, results: Any, scratch: Any, estimates: Any
) -> None:
    """Decides the rows of each span. With `estimates` None, their code is not compiled."""
    whole, spans, outcome = (
        Track(*points),
        by_reference(Spans(*series)),
        by_reference(Outcome(*results)),
    )
    weights, states, all_columns, fresh_states, fresh_columns = memory
    limit, sensitivity, safeguards = settings
    for index in range(len(spans.windows)):
        start, slot = spans.bounds[index], index if spans.resumes else 0
        columns, own_weights = all_columns[slot], weights[min(index, len(weights) - 1)]
        if not spans.resumes:
            states[0] = fresh_states[0]
            for column in range(len(columns)):
                columns[column] = fresh_columns[0, column]
        observed = by_reference(with_points(whole, whole.times, whole.points, own_weights))
        track = by_reference(with_points(whole, whole.times, outcome.points, own_weights))
        model = by_reference(Model(track, states[slot], columns))
        window = np.uint64(spans.windows[index])
        job = _Job(
            model, whole.points, spans.flags, window, limit, sensitivity, safeguards, *scratch
        )
        for key in range(spans.firsts[index], spans.lasts[index]):
            end = spans.ends[key]
            if estimates is not None:
                first = max(start, key - WEIGHING_ROWS)
                _weigh(model, observed, first, end, estimates, safeguards)
            outcome.status[key] = _decide(by_reference(job), key, end)
            outcome.limits[key] = limit if limit < math.inf else math.nan


@compiled
def _weigh(
    model: Model, observed: Track, first: int, end: int, estimates: Floats, safeguards: bool
) -> None:
    """Estimates `scale` as the first rows double, and until every column has moved."""
    state, decided = model.state, model.state["decided"]
    if decided != state["next_weighing"]:
        return
    if decided == 0:
        for column in range(len(observed.weights)):
            observed.weights[column] = 1.0
    moved = estimate_weights(observed, first, end, estimates, safeguards)
    settled = moved and decided >= WEIGHING_ROWS
    state["next_weighing"] = -1 if settled else decided + min(max(decided, 1), WEIGHING_ROWS)


@compiled
def _decide(job: _Job, key: int, end: int) -> int:
    """Decides the key row, whose window goes up to `end`, and returns its status."""
    model, state, times = job.model, job.model.state, job.model.track.times
    unanchored = bool(state["decided"] == 0 or elapsed(times[key - 1], times[key]) > job.window)
    if state["run_rows"] == 0 and state["run_kind"] == NO_RUN:
        _examine(job, key, end, unanchored)
    elif state["run_rows"] == 0:
        _close_run(model, key)
    repaired = False
    if state["run_rows"] > 0:
        repaired = repair_row(
            model, job.observed, key, min(key + state["run_rows"], end - 1), job.limit
        )
        state["run_rows"] -= 1
        if state["run_rows"] == 0 and state["run_kind"] == TRAILING:
            state["run_kind"] = NO_RUN
    status = REPAIRED if repaired else _status_unchanged(job, key, end)
    state["error_rate"] *= 1 - ERROR_RATE
    state["since_silence"] = 1 if unanchored else state["since_silence"] + 1
    state["decided"] += 1
    state["last_status"] = status
    return status


@compiled
def _examine(job: _Job, key: int, end: int, unanchored: bool) -> None:
    """Either learns from the key row, or opens a run of errors at it."""
    model, bits, doubtful = job.model, 0.0, True
    if unanchored:
        find_pace(model, key, end, job.numbers)
    else:
        if model.state["interval"] == 0:
            model.state["interval"] = seconds(model.track, key - 1, key)
        use_learnt(model)
        bits = surprise(model, NO_ROW, key - 1, key)
        cost = bits + width_cost(model, key - 1, key)
        doubtful = cost > DOUBT or not _satisfies(job, key - 1, key)
    opened = doubtful and _open_run(job, key, end, unanchored)
    if not (opened or unanchored):
        learn(model, key, bits)


@compiled
def _open_run(job: _Job, key: int, end: int, unanchored: bool) -> bool:
    """Searches the window, and says whether the key row begins a run of errors."""
    model, state, rows = job.model, job.model.state, min(end - key, SEARCHED_ROWS)
    first = key if unanchored else key - 1
    look_ahead(model, first, key, end, job.numbers)
    prices = prices_now(model, job.sensitivity)
    limit = math.inf if job.flags[key] & NOISY else job.limit
    search = by_reference(
        Search(model, prices, limit, key - 1, rows, unanchored, job.nodes, job.starts)
    )
    node = first_kept(search, not unanchored and _ends_in_silence(job, key, end))
    kind = (LEADING if unanchored else BRIDGED) if node else TRAILING
    last = key - 1 + (node if node else rows)
    is_too_fast = not (unanchored or limit == math.inf or _satisfies(job, key - 1, key))
    least_bits = 0.0 if is_too_fast else prices.least_spike
    found = node != 1 and looks_wrong(model, first, last, kind, least_bits)
    if job.safeguards:
        found = found and is_supported(model, job.flags, key, last, kind, job.limit)
        back = end_of_excursion(job.flags, key, key + rows, found)
        # With many columns, their excursions join up over good rows.
        extends = len(model.columns) <= 3 and (not found or (kind == BRIDGED and back > last))
        if back != NO_ROW and extends and not unanchored and _satisfies(job, key - 1, back):
            found, kind, node, last = True, BRIDGED, back - key + 1, back
    if not found:
        return False
    state["run_rows"], state["run_kind"] = node - 1 if node else rows, kind
    state["error_rate"] += ERROR_RATE
    blame_columns(model, first, last)
    return True


@inlined
def _ends_in_silence(job: _Job, key: int, end: int) -> bool:
    """Whether these are the last few rows of a longer stretch, which no later row can bear out."""
    track, state = job.model.track, job.model.state
    silence = float(job.window) / 1e9 - seconds(track, key, end - 1)
    return bool(
        may_precede_silence(job.flags, key, end)
        and end - key <= min(state["since_silence"] // 2, SEARCHED_ROWS)
        and silence > max(seconds(track, key, end - 1), SHORTEST_SILENCE * state["interval"])
        and seconds(track, key - 1, key) <= LONG_GAP * state["interval"]
    )


@inlined
def _close_run(model: Model, key: int) -> None:
    """Ends a run of errors. The step out of it comes from a repair, so only its swerve is kept."""
    for column in range(len(model.columns)):
        model.columns[column]["swerve"] = swerve(model, key - 1, key, column)
    model.state["run_kind"] = NO_RUN


@inlined
def _satisfies(job: _Job, first: int, last: int) -> bool:
    return job.limit == math.inf or satisfy(job.model.track, first, last, job.limit)


@inlined
def _status_unchanged(job: _Job, key: int, end: int) -> int:
    if job.model.state["decided"] == 0 or _satisfies(job, key - 1, key):
        return KEPT
    witnesses, agreeing = min(end - key - 1, WITNESSES), 0
    for row in range(key + 1, key + 1 + witnesses):
        agreeing += _satisfies(job, key, row)
    return JUMP if agreeing > 0 and 2 * agreeing >= witnesses else UNVERIFIED
