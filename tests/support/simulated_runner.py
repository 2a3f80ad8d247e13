"""Runs CleanStream's own DoFns in this process. The caller moves the watermark and the clock.

Beam's local runners either hold all input in memory or fire no timer before its end, and none
shows its state. This one keeps only what an engine would: each key's bytes, and its timers.
"""

from __future__ import annotations

import heapq
import inspect
import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import GlobalWindows
from apache_beam.utils.timestamp import Timestamp

from mtcsc._options import Options
from mtcsc.transforms._elements.schemas import OutputTypes
from mtcsc.transforms._streaming.dofns import _CleanSeriesFn, _PackBySeriesFn

TimerId = tuple[str, str, str]
"""Beam key, family and tag."""


@dataclass
class Emitted:
    value: Any
    timestamp: float
    watermark: float
    """Of the input, when the element left."""
    is_late: bool
    """Whether the output's watermark had already passed it."""


class SimulatedRunner:
    def __init__(self, **options: Any) -> None:
        self.state: dict[tuple[str, str], list[bytes]] = {}
        self.state_calls: Counter[tuple[str, str]] = Counter()
        """By state spec and method."""
        self.timers: dict[TimerId, tuple[float, float]] = {}
        """When each fires, and where it holds the output's watermark."""
        self.cleaned: list[Emitted] = []
        self.rejected: list[Emitted] = []
        self.watermark = self._output_watermark = -math.inf
        self.clock = self._timer_delay = 0.0
        self._queues: dict[bool, list[tuple[float, TimerId]]] = defaultdict(list)
        self.update(**options)

    def update(self, **options: Any) -> None:
        """Starts a new job from the state and the timers of the old one."""
        self._options = Options.parse("adaptive", **options)
        self._pack = _PackBySeriesFn(self._options, OutputTypes(), strict=False)
        self._pack.setup()
        clean = _CleanSeriesFn(self._options, OutputTypes(), bounded=False)
        clean.setup()
        methods = {name: getattr(clean, f"on_{name}") for name in _FAMILIES}
        self._methods = {
            name: (method, tuple(inspect.signature(method).parameters))
            for name, method in {**methods, "process": clean.process}.items()
        }

    @property
    def state_bytes(self) -> int:
        return sum(len(value) for values in self.state.values() for value in values)

    def send(self, bundle: Iterable[tuple[Any, float]]) -> None:
        """Processes one bundle of elements, each with its Beam timestamp."""
        self._pack.start_bundle()
        packed: list[Any] = []
        for element, timestamp in bundle:
            windowed = GlobalWindows.windowed_value(element, timestamp)
            packed += self._pack.process(element, windowed) or ()
        for output in [*packed, *self._pack.finish_bundle()]:
            if isinstance(output, beam.TaggedOutput):
                self._collect(output)
            else:
                self._call("process", output.value[0], float(output.timestamp), output.value)
        self.advance_watermark(self.watermark)

    def advance_watermark(self, watermark: float) -> None:
        self.watermark = max(self.watermark, watermark)
        self._fire(self._queues[False], self.watermark)

    def advance_clock(self, seconds: float, *, in_outage: bool = False) -> None:
        """Timers fire on time, or after an outage, late by all of it."""
        self.clock += seconds
        self._timer_delay = seconds if in_outage else 0.0
        self._fire(self._queues[True], self.clock)

    def drain(self) -> None:
        self.advance_watermark(math.inf)

    def set_timer(self, timer: TimerId, when: float, cause: float) -> None:
        on_clock = timer[1] == "grace"
        if on_clock:
            when = self.clock + self._options.grace_ns / 1e9
        self.timers[timer] = when, cause if on_clock else when
        heapq.heappush(self._queues[on_clock], (when, timer))

    def _fire(self, queue: list[tuple[float, TimerId]], until: float) -> None:
        while queue and queue[0][0] <= until:
            when, timer = heapq.heappop(queue)
            if timer in self.timers and self.timers[timer][0] == when:
                del self.timers[timer]
                stamp = time.time() - self._timer_delay if timer[1] == "grace" else when
                self._call(timer[1], timer[0], stamp, tag=timer[2])
        if len(queue) > 2 * len(self.timers) + 100:
            queue[:] = sorted({(at, t) for at, t in queue if self.timers.get(t, [None])[0] == at})
        holds = [self.watermark, *(hold for _, hold in self.timers.values())]
        self._output_watermark = max(self._output_watermark, min(holds))

    def _call(
        self, name: str, key: str, timestamp: float, element: Any = None, tag: str = ""
    ) -> None:
        method, parameters = self._methods[name]
        given = {"element": element, "key": key, "tag": tag, "timestamp": Timestamp.of(timestamp)}
        given |= {
            name: _Cell(self.state, self.state_calls, (key, spec))
            for name, spec in _STATE_SPECS.items()
        }
        given |= {family: _Timer(self, key, family, timestamp) for family in _FAMILIES}
        for output in method(**{parameter: given[parameter] for parameter in parameters}) or ():
            self._collect(output)

    def _collect(self, output: Any) -> None:
        is_rejected = isinstance(output, beam.TaggedOutput)
        windowed = output.value if is_rejected else output
        stamp = windowed.timestamp_micros / 1e6
        emitted = Emitted(windowed.value, stamp, self.watermark, stamp < self._output_watermark)
        (self.rejected if is_rejected else self.cleaned).append(emitted)


_STATE_SPECS = {"state": "memory", "rows": "rows"}
"""The name of the state spec behind each of the DoFn's parameters."""
_FAMILIES = ("deadline", "grace", "expiry", "end")


@dataclass
class _Cell:
    """A bag state, or a read-modify-write state."""

    state: dict[tuple[str, str], list[bytes]]
    calls: Counter[tuple[str, str]]
    address: tuple[str, str]

    def read(self) -> Any:
        self.calls[self.address[1], "read"] += 1
        values = self.state.get(self.address, [])
        return values if self.address[1] == "rows" else next(iter(values), None)

    def write(self, value: bytes) -> None:
        self.calls[self.address[1], "write"] += 1
        self.state[self.address] = [value]

    def add(self, value: bytes) -> None:
        self.calls[self.address[1], "add"] += 1
        self.state.setdefault(self.address, []).append(value)

    def clear(self) -> None:
        self.calls[self.address[1], "clear"] += 1
        self.state.pop(self.address, None)


@dataclass
class _Timer:
    runner: SimulatedRunner
    key: str
    family: str
    cause: float

    def set(self, when: Any, dynamic_timer_tag: str = "") -> None:
        timer = (self.key, self.family, dynamic_timer_tag)
        self.runner.set_timer(timer, float(when), self.cause)

    def clear(self, dynamic_timer_tag: str = "") -> None:
        self.runner.timers.pop((self.key, self.family, dynamic_timer_tag), None)
