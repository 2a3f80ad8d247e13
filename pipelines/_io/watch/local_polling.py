"""Polls for new elements on the built-in runner, which cannot run Beam's `Watch`.

That runner has one source that can move a watermark at will: a `TestStream` fed over loopback,
as Beam's notebooks use it. Here it carries the wall clock. The first Ctrl-C or SIGTERM ends the
stream, and so drains the job; a second one has its usual effect.
"""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import apache_beam as beam
import grpc
from apache_beam.portability.api import beam_interactive_api_pb2_grpc as service
from apache_beam.portability.api import beam_runner_api_pb2
from apache_beam.testing.test_stream import TestStream
from apache_beam.utils import thread_pool_executor

# Timers fire only as the clock moves, so this is the most by which one is late.
_TICK_SECONDS = 0.25
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_ELEMENT_CODER = beam.coders.BytesCoder()
_Event = beam_runner_api_pb2.TestStreamPayload.Event


def poll_locally(poll: Callable[[bool], Iterable[bytes]], seconds: float) -> beam.PTransform:
    """Returns a source that calls `poll(is_last)` every `seconds`, and emits what it returns."""
    clock = _Clock(poll, seconds)
    return TestStream(coder=_ELEMENT_CODER, output_tags=[None], endpoint=clock.endpoint)


class _Clock(service.TestStreamServiceServicer):
    """Serves a `TestStream` its events: the wall clock's time, and the polled elements."""

    def __init__(self, poll: Callable[[bool], Iterable[bytes]], seconds: float) -> None:
        self._poll, self._seconds = poll, seconds
        self._stopping = False
        self._usual_handlers: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            self._usual_handlers = {n: signal.signal(n, self._stop) for n in _STOP_SIGNALS}
        # These threads are daemons, so a job that fails does not hang on them.
        self._server = grpc.server(thread_pool_executor.shared_unbounded_instance())
        service.add_TestStreamServiceServicer_to_server(self, self._server)
        self.endpoint = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()

    def _stop(self, *_: object) -> None:
        self._stopping = True
        for number, handler in self._usual_handlers.items():
            signal.signal(number, handler)

    def Events(self, request: Any, context: Any) -> Iterator[Any]:  # noqa: N802
        shown = next_poll = 0
        while True:
            is_last = self._stopping
            now = max(shown, time.time_ns() // 1000)
            yield _Event(processing_time_event={"advance_duration": now - shown})
            shown = now
            if is_last or now >= next_poll:
                next_poll = now + round(self._seconds * 1e6)
                # An event each, so that the runner holds one file of a backlog at a time.
                for found in self._poll(is_last):
                    element = {"encoded_element": _ELEMENT_CODER.encode(found), "timestamp": now}
                    yield _Event(element_event={"elements": [element]})
            if is_last:
                self._server.stop(grace=60)
                return
            yield _Event(watermark_event={"new_watermark": now})
            time.sleep(min(_TICK_SECONDS, self._seconds))
