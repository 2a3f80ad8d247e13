"""The source behind --watch."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import logging
import os
import re
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

import apache_beam as beam
from apache_beam.io.watch import PollResult, Watch
from apache_beam.metrics import Metrics
from apache_beam.utils.timestamp import Timestamp

from mtcsc._errors import InputError, OptionError
from mtcsc._options.units import SECOND_NS, parse_duration
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.base import REJECTED_TAG, checkpoint_notes, rejected_record
from mtcsc.pipelines._io.errors import UnavailableError
from mtcsc.pipelines._io.read.chunks import Chunk
from mtcsc.pipelines._io.read.files import InputFile, is_remote
from mtcsc.pipelines._io.read.listing import find_files
from mtcsc.pipelines._io.read.plan import InputPlan
from mtcsc.pipelines._io.read.planning import plan_input
from mtcsc.pipelines._io.watch import WatchSettings
from mtcsc.pipelines._io.watch.backlog import QueueFiles
from mtcsc.pipelines._io.watch.listing import SETTLING_SECONDS, FileVersion, list_ready_files
from mtcsc.pipelines._io.watch.local_polling import poll_locally
from mtcsc.pipelines._runner_kind import RunnerKind

_LOG = logging.getLogger(__name__)
# So that a large backlog does not hold up the start of the job.
_FILES_TO_PLAN_BY = 16
_OUTAGE_WAIT_SECONDS = 5  # The client has already tried for two minutes, ever more slowly.


class WatchedFolder:
    """Reads files as they arrive. The first ones decide the format and the columns' types."""

    bounded = False

    def __init__(self, address: str, config: JobConfig, output_format: str) -> None:
        self._pattern = _pattern(address)
        self._runner = config.runner_kind()
        if self._runner is RunnerKind.FN_API:
            raise OptionError("That runner cannot `watch` a folder. Leave --runner out.")
        default = "10s" if is_remote(address) else "1s"
        interval = config.settings_of(WatchSettings).watch_interval or default
        self._seconds = parse_duration("watch_interval", interval) / SECOND_NS
        if not self._seconds:
            raise OptionError("`watch_interval` must be longer than zero, such as 1s.")
        self._like = self._first_files()
        plan = _plan(self._like, config, output_format)
        self._plan = dataclasses.replace(plan, readers=(), paths=())
        self.options, self.schema = plan.options, plan.schema
        self.notes = [*plan.notes, *checkpoint_notes(config)]
        if self._runner.is_direct:
            self.notes.append(f"Watching {address}. Ctrl-C decides the waiting rows and stops.")

    def read(self, pipeline: beam.Pipeline) -> tuple[beam.PCollection, beam.PCollection]:
        if self._runner.is_direct:
            new_files = _NewFiles(self._pattern, self._like)
            paths = pipeline | "Watch" >> poll_locally(new_files, self._seconds)
        else:
            poll = functools.partial(_poll, like=self._like)
            watch = Watch(poll, self._seconds, output_coder=_FILE_VERSION_CODER)
            paths = (
                pipeline
                | "Name the folder" >> beam.Create([self._pattern], reshuffle=False)
                | "Watch" >> watch
                | "Take paths" >> beam.MapTuple(_under_one_key)
                | "Queue files" >> beam.ParDo(QueueFiles())
            )
        # CleanStream would hold the rows of a bounded collection until its end.
        paths.is_bounded = False
        read = beam.FlatMap(_read, self._plan).with_outputs(REJECTED_TAG, main="rows")
        result = paths | "Read files" >> read
        return result.rows, result[REJECTED_TAG]

    def _first_files(self) -> list[str]:
        announced = False
        while not (files := list_ready_files(self._pattern)):
            if not announced:
                _refuse_unlistable(self._pattern)
            if self._runner is RunnerKind.DATAFLOW:
                raise InputError(
                    f"{self._pattern} has no file yet. Put one there: it sets the columns' types."
                )
            if not announced:
                print(f"Waiting for the first file in {self._pattern}", file=sys.stderr)
                announced = True
            time.sleep(self._seconds)
        return [file.path for file in files[:_FILES_TO_PLAN_BY]]


def _pattern(address: str) -> str:
    if is_remote(address):
        return address
    path = os.path.abspath(os.path.expanduser(address))
    if os.path.isfile(path):
        raise InputError(f"{address} is a file. `watch` takes a folder, or a pattern in quotes.")
    if not (os.path.isdir(path) or re.search(r"[*?[]", address)):
        raise InputError(f"There is no folder {address} to watch. Make it first.")
    return path


def _refuse_unlistable(pattern: str) -> None:
    try:
        find_files([pattern])
    except InputError as error:
        if error.__cause__:
            raise


def _plan(paths: list[str], config: JobConfig, output_format: str) -> InputPlan:
    """Plans from the first files, or else from one of them, so that a bad file stops no job."""
    reading, errors = config.read_options(), []
    for chosen in [paths, *([path] for path in paths)]:
        try:
            return plan_input(chosen, config.options, reading, output=output_format, growing=True)
        except InputError as error:
            errors.append(error)
    raise errors[0]


class _NewFiles:
    """Returns the paths of new and changed files at each call, as `Watch` does on a cluster."""

    def __init__(self, pattern: str, like: Sequence[str]) -> None:
        self._pattern, self._like = pattern, like
        self._seen: dict[str, FileVersion] = {}

    def __call__(self, is_last: bool) -> list[bytes]:
        if is_last:
            time.sleep(SETTLING_SECONDS)
        ready = list_ready_files(self._pattern, self._like)
        new = [file for file in ready if self._seen.get(file.path) != file]
        self._seen.update((file.path, file) for file in new)
        return [os.fsencode(file.path) for file in new]


# Bytes, since a path need not be Unicode.
_FILE_VERSION_CODER = beam.coders.TupleCoder(
    [beam.coders.BytesCoder(), beam.coders.VarIntCoder(), beam.coders.FloatCoder()]
)


def _poll(pattern: str, like: Sequence[str] = ()) -> PollResult:
    now = Timestamp.now()
    found = [(os.fsencode(path), *version) for path, *version in list_ready_files(pattern, like)]
    # The queue's timer is due only once the watermark is past the files' millisecond.
    return PollResult.incomplete(found, timestamp=now - 0.002).with_watermark(now)


def _under_one_key(pattern: str, file: tuple[bytes, int, float]) -> tuple[int, tuple[bytes, int]]:
    return 0, file[:2]


def _read(encoded_path: bytes, plan: InputPlan) -> Iterator[Any]:
    path = os.fsdecode(encoded_path)
    try:
        for rows, rejected in _through_outages(path, plan):
            if len(rows):
                yield rows
            if len(rejected):
                yield beam.pvalue.TaggedOutput(REJECTED_TAG, rejected)
    except InputError as error:
        Metrics.counter("mtcsc", "rejected_file").inc()
        record = rejected_record(f"file: {error}", None, InputFile(path, 0).label)
        yield beam.pvalue.TaggedOutput(REJECTED_TAG, record)


def _through_outages(path: str, plan: InputPlan) -> Iterator[Chunk]:
    """Reads a file, and waits for as long as its service is down: the file is not to blame."""
    done = 0
    while True:
        try:
            for chunk in itertools.islice(plan.read_file(path), done, None):
                done += 1
                yield chunk
            return
        except UnavailableError as error:
            _LOG.warning("Waiting, since %s", error)
            time.sleep(_OUTAGE_WAIT_SECONDS)
