"""Runs one command. Whatever can be refused without Beam is refused before Beam is imported."""

from __future__ import annotations

import argparse
import contextlib
import gc
import json
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mtcsc._errors import OptionError
from mtcsc._options import Options
from mtcsc.pipelines import _report
from mtcsc.pipelines._cli import _flags, _problems, _summary, _terminal
from mtcsc.pipelines._cli._parser import build_parser
from mtcsc.pipelines._jobs import _progress
from mtcsc.pipelines._jobs._addresses import STANDARD_OUTPUT
from mtcsc.pipelines._jobs._settings import parse_options

if TYPE_CHECKING:
    from mtcsc.pipelines._jobs._job import Job


def run(command: str, words: Sequence[str]) -> None:
    if command == "report":
        _run_report(words)
        return
    started = time.monotonic()
    with _bulk_imports():
        call = Call.parse(command, words)
        import mtcsc.pipelines._jobs._job  # noqa: F401
    with tempfile.TemporaryDirectory(prefix="mtcsc-", ignore_cleanup_errors=True) as scratch:
        call.run(call.job(scratch), started)


@dataclass(frozen=True)
class Call:
    """A parsed `mtcsc clean` or `mtcsc stream`."""

    args: argparse.Namespace
    options: Options
    flags: Sequence[str]
    unchecked_flags: Sequence[str]

    @classmethod
    def parse(cls, command: str, words: Sequence[str]) -> Call:
        parser = build_parser(command)
        ours, others = _flags.split(parser, words)
        # First, since a mistyped flag also takes the word after it, which may be the input.
        if others:
            _flags.beam_options(others, parser.flags())
        args = parser.parse_intermixed_args(ours)
        if not args.inputs:
            raise OptionError(f"name the input, as in: mtcsc {command} track.csv -o clean.csv")
        if not args.output:
            raise OptionError("name the output with -o: a file, a folder/, or - to print the rows")
        options = parse_options(args)
        if command == "stream":
            options.require_streamable()
        args.beam_options, unchecked = _flags.beam_options(others, parser.flags())
        return cls(args, options, list(parser.flags()), unchecked)

    def job(self, scratch: str) -> Job:
        from mtcsc.pipelines._jobs._job import Job

        return Job(self.args, self.options, scratch)

    def run(self, job: Job, started: float) -> None:
        unchecked = [f"{flag} goes to the runner unchecked." for flag in self.unchecked_flags]
        notes = [_problems.with_flags(note, self.flags) for note in [*job.notes, *unchecked]]
        if self.args.summary == "text":
            for note in notes:
                _terminal.say(note)
        try:
            with _terminal.progress(lambda: _status(job), self._may_redraw()):
                summary = job.run()
        except KeyboardInterrupt:
            self._say_what_is_left(job)
            raise
        if summary is not None:
            summary |= {"notes": notes, "seconds": round(time.monotonic() - started, 2)}
            self._print_summary(job, summary)
        elif job.waits:
            _terminal.say("The job has ended.")
        else:
            _terminal.say(f"Submitted job {job.id}." if job.id else "Built the job.", sys.stdout)

    def _may_redraw(self) -> bool:
        rows_on_screen = self.args.output == STANDARD_OUTPUT and sys.stdout.isatty()
        return sys.stderr.isatty() and not (self.args.verbose or rows_on_screen)

    def _say_what_is_left(self, job: Job) -> None:
        if job.id and job.outlives_command:
            _terminal.say(f"Job {job.id} is still running. Drain or cancel it on its cluster.")
        elif not job.source.bounded and (counts := _progress.counts()):
            _terminal.say(f"Stopped: {_summary.progress(counts)}.")
            _terminal.say("Rows that were still waiting for their window have not been written.")

    def _print_summary(self, job: Job, summary: dict[str, Any]) -> None:
        printed_rows = self.args.output == STANDARD_OUTPUT
        rejected = job.destinations.rejected
        summary |= {
            "output": self.args.output,
            "rejected_output": str(rejected) if rejected and summary["rejected"] else None,
            "options": job.source.options.as_kwargs(),
            "warnings": [_problems.with_flags(text, self.flags) for text in summary["warnings"]],
        }
        stream = sys.stderr if printed_rows else sys.stdout
        if self.args.summary == "json":
            _terminal.say(json.dumps(summary), stream)
        elif self.args.summary == "text":
            _terminal.say(_summary.as_text(summary, job.source.options), stream)


def _status(job: Job) -> str:
    if counts := _progress.counts():
        return _summary.progress(counts)
    return f"waiting for job {job.id}" if job.id else "running"


def _run_report(words: Sequence[str]) -> None:
    parser = build_parser("report")
    args, unknown = parser.parse_known_intermixed_args(words)
    if unknown:
        _flags.refuse(unknown[0].partition("=")[0], parser.flags())
    with _terminal.progress(lambda: "drawing the report", sys.stderr.isatty()):
        line = _report.run(args)
    _terminal.say(line, sys.stdout)


@contextlib.contextmanager
def _bulk_imports() -> Iterator[None]:
    """Imports make many objects and no garbage, so collecting after each few is wasted time."""
    if "apache_beam" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
