"""Hands on the files that `Watch` has found a few at a time, in order.

`Watch` emits all that one look has found in one bundle, and reading would be part of it. Dataflow
commits a bundle's output whole, and Flink takes no checkpoint during one, so a large backlog would
never get through. A `Reshuffle` would split it, but read later files first, and so make the rows
of the earlier ones late. Here the files wait in state, and each timer lets some of them go.
"""

import os
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.coders import BytesCoder, TupleCoder, VarIntCoder
from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import (
    BagStateSpec,
    ReadModifyWriteStateSpec,
    TimerSpec,
    on_timer,
)
from apache_beam.utils.timestamp import Timestamp

from mtcsc.pipelines._io.watch.listing import natural_sort_key

# Far below Dataflow's 2 GB for a commit, even if the files are compressed. Less would slow Flink,
# which fires a timer that another has set only about once a second.
_BUNDLE_BYTES = 32 << 20
_BUNDLE_FILES = 500  # Opening an object takes about a tenth of a second.

# When the file was found, in epoch milliseconds; its path; and its size.
_FILES = BagStateSpec("files", TupleCoder([VarIntCoder(), BytesCoder(), VarIntCoder()]))
_DUE = ReadModifyWriteStateSpec("due", VarIntCoder())
# In event time: it waits for the whole of a look, holds the watermark, and also fires in a drain.
_NEXT = TimerSpec("next", TimeDomain.WATERMARK)

_FILES_PARAM = beam.DoFn.StateParam(_FILES)
_DUE_PARAM = beam.DoFn.StateParam(_DUE)
_NEXT_PARAM = beam.DoFn.TimerParam(_NEXT)


class QueueFiles(beam.DoFn):
    """Takes (key, (path, size)) under one key, and yields the paths."""

    def process(
        self,
        element: tuple[int, tuple[bytes, int]],
        timestamp: Any = beam.DoFn.TimestampParam,
        files: Any = _FILES_PARAM,
        due: Any = _DUE_PARAM,
        timer: Any = _NEXT_PARAM,
    ) -> Any:
        found = timestamp.micros // 1000
        files.add((found, *element[1]))
        # Putting the timer off would move the watermark, and the queued series would seem silent.
        if (earlier := due.read()) is None or found < earlier:
            _set(due, timer, found)

    @on_timer(_NEXT)
    def on_next(
        self, files: Any = _FILES_PARAM, due: Any = _DUE_PARAM, timer: Any = _NEXT_PARAM
    ) -> Iterator[bytes]:
        now = due.read()
        queue = sorted(files.read(), key=lambda f: (f[0], natural_sort_key(os.fsdecode(f[1]))))
        taken = total = 0
        for found, path, size in queue[:_BUNDLE_FILES]:
            if found > now or (taken and total + size > _BUNDLE_BYTES):
                break
            taken, total = taken + 1, total + size
            yield path
        files.clear()
        due.clear()
        for file in queue[taken:]:
            files.add(file)
        if queue[taken:]:
            _set(due, timer, max(now + 1, queue[taken][0]))


def _set(due: Any, timer: Any, milliseconds: int) -> None:
    due.write(milliseconds)
    timer.set(Timestamp(micros=milliseconds * 1000))
