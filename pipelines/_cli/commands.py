"""Runs one command. Whatever can be refused without Beam is refused before Beam is imported."""

from __future__ import annotations

import contextlib
import gc
import json
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from mtcsc.pipelines import _report
from mtcsc.pipelines._cli import terminal
from mtcsc.pipelines._cli.arguments import Call, parse_call
from mtcsc.pipelines._cli.config_file import config_text, read_config
from mtcsc.pipelines._cli.errors import with_flags
from mtcsc.pipelines._cli.flags import refuse
from mtcsc.pipelines._cli.parser import REPORT_OPTIONS, build_parser
from mtcsc.pipelines._cli.summary import progress_text, summary_text
from mtcsc.pipelines._io.schemes import STANDARD_OUTPUT
from mtcsc.pipelines._jobs import progress

if TYPE_CHECKING:
    from mtcsc.pipelines._jobs.job import Job


def run(command: str, words: Sequence[str]) -> None:
    if command == "report":
        _run_report(words)
        return
    started = time.monotonic()
    with _without_garbage_collection():
        call = parse_call(command, words)
        from mtcsc.pipelines._jobs.job import Job
    with tempfile.TemporaryDirectory(prefix="mtcsc-", ignore_cleanup_errors=True) as scratch:
        _run_job(Job(call.config, scratch), call, started)


def _run_job(job: Job, call: Call, started: float) -> None:
    unchecked = [f"{flag} goes to the runner unchecked." for flag in call.unchecked_flags]
    notes = [with_flags(note, call.known_flags) for note in [*job.notes, *unchecked]]
    if call.summary_format in ("text", "config"):
        for note in notes:
            terminal.say(note)
    rows_on_screen = job.config.output == STANDARD_OUTPUT and sys.stdout.isatty()
    may_redraw = sys.stderr.isatty() and not (call.verbose or rows_on_screen)
    try:
        with terminal.progress(lambda: _status(job), may_redraw):
            summary = job.run()
    except KeyboardInterrupt:
        _say_what_is_left(job)
        raise
    if summary is not None:
        summary |= {"notes": notes, "seconds": round(time.monotonic() - started, 2)}
        _print_summary(job, call, summary)
    elif job.waits:
        terminal.say("The job has ended.")
    else:
        terminal.say(f"Submitted job {job.id}." if job.id else "Built the job.", sys.stdout)


def _say_what_is_left(job: Job) -> None:
    if job.id and job.outlives_command:
        terminal.say(f"Job {job.id} is still running. Drain or cancel it on its cluster.")
    elif not job.source.bounded and (counts := progress.counts()):
        terminal.say(f"Stopped: {progress_text(counts)}.")
        terminal.say("Rows that were still waiting for their window have not been written.")


def _print_summary(job: Job, call: Call, summary: dict[str, Any]) -> None:
    config, rejected = job.config, job.destinations.rejected
    summary = summary | {
        "output": config.output,
        "rejected_output": str(rejected) if rejected and summary["rejected"] else None,
        "options": config.options.as_kwargs(),
        "warnings": [with_flags(text, call.known_flags) for text in summary["warnings"]],
    }
    stream = sys.stderr if config.output == STANDARD_OUTPUT else sys.stdout
    if call.summary_format == "json":
        terminal.say(json.dumps(summary), stream)
    elif call.summary_format == "config":
        terminal.say(config_text(config.options, config.given, summary["max_speed"]), stream)
        for warning in summary["warnings"]:
            terminal.say(f"Warning: {warning}")
    elif call.summary_format == "text":
        terminal.say(summary_text(summary, config.options), stream)


def _status(job: Job) -> str:
    if counts := progress.counts():
        return progress_text(counts)
    return f"waiting for job {job.id}" if job.id else "running"


def _run_report(words: Sequence[str]) -> None:
    parser = build_parser("report")
    args, unknown = parser.parse_known_intermixed_args(words)
    if unknown:
        refuse(unknown[0].partition("=")[0], parser.flags())
    from_file = read_config(args.config) if args.config else {}
    chosen = {name: getattr(args, name) or from_file.get(name) for name in REPORT_OPTIONS}
    given = {name: value for name, value in chosen.items() if value}
    with terminal.progress(lambda: "drawing the report", sys.stderr.isatty()):
        line = _report.run(
            args.inputs,
            args.output,
            top=args.top,
            series=args.series,
            given=given,
            one_series=args.one_series,
        )
    terminal.say(line, sys.stdout)


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pauses garbage collection while Beam is imported, which makes objects and no garbage."""
    if "apache_beam" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
