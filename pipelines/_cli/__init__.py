"""The `mtcsc` command, and the same jobs for a template's launcher. Only this folder uses argparse.

May import all of `pipelines`, but Beam and Arrow only once a job is built: --help answers at once.
"""

from __future__ import annotations

import atexit
import gc
import logging
import os
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Sequence
from types import FrameType
from typing import TYPE_CHECKING

import mtcsc
from mtcsc._errors import OptionError
from mtcsc.pipelines._cli import errors, terminal
from mtcsc.pipelines._cli.flags import refuse
from mtcsc.pipelines._cli.overview import COMMANDS, OVERVIEW
from mtcsc.pipelines._io.write.filesystem import ReaderLeftError

if TYPE_CHECKING:
    import apache_beam as beam

# Importing Beam and numba makes many objects and no garbage, so collecting often only costs.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _Terminated(KeyboardInterrupt):
    """Raised on SIGTERM, so that it stops a job as Ctrl-C does."""


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command line and returns its exit status. Without `argv`, it owns the process."""
    if argv is not None:
        return _run(argv)
    status = errors.FAILED
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    def leave_at_once() -> None:
        # An interrupted job's threads may still be in native code, which crashes if the
        # interpreter is taken down around it. Taking it down is also slow, after Beam's imports.
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except OSError:
                continue
        os._exit(status)

    def terminate(number: int, frame: FrameType | None) -> None:
        raise _Terminated

    if not _is_verbose(sys.argv):
        # Beam's threads and exit handlers complain as a job stops. The job's own error says why.
        threading.excepthook = lambda failure: None
        logging.getLogger().addHandler(logging.NullHandler())
    # Registered first, so it runs after the handlers that stop Beam's job servers.
    atexit.register(leave_at_once)
    signal.signal(signal.SIGTERM, terminate)
    status = _run(sys.argv[1:])
    return status


def _run(argv: Sequence[str]) -> int:
    try:
        _dispatch(argv)
    except KeyboardInterrupt as interruption:
        terminal.say("mtcsc: interrupted")
        return 128 + (signal.SIGTERM if isinstance(interruption, _Terminated) else signal.SIGINT)
    except ReaderLeftError:
        pass
    except Exception as error:
        if _is_verbose(argv):
            traceback.print_exc()
        from mtcsc.pipelines._cli.parser import build_parser

        message, status = errors.describe(error)
        flags = build_parser(argv[0]).flags() if argv and argv[0] in COMMANDS else {}
        terminal.say(f"mtcsc: error: {errors.with_flags(message, flags)}")
        return status
    return 0


def launch(command: str, argv: Sequence[str]) -> int:
    """Runs a job from a template's parameters, and does not wait for one on a cluster."""
    return _run([command, *_from_template(argv), "--verbose"])


def build_pipeline(command: str, argv: Sequence[str]) -> beam.Pipeline:
    """Returns the pipeline that `launch` would run."""
    from mtcsc.pipelines._cli.arguments import parse_call
    from mtcsc.pipelines._jobs.job import Job

    scratch = tempfile.TemporaryDirectory(prefix="mtcsc-")
    atexit.register(scratch.cleanup)
    return Job(parse_call(command, _from_template(argv)).config, scratch.name).pipeline


def _is_verbose(argv: Sequence[str]) -> bool:
    return "--verbose" in argv or "-v" in argv


def _from_template(argv: Sequence[str]) -> list[str]:
    """Returns a template's parameters as a command line, with `input` as its first words."""
    words, inputs = [], []
    remaining = iter(argv)
    for word in remaining:
        name, equals, value = word.partition("=")
        if name != "--input":
            words.append(word)
            continue
        value = value if equals else next(remaining, "")
        # The commas in a Kafka address are between its brokers.
        inputs += [value] if value.startswith("kafka://") else value.split(",")
    return [*filter(None, map(str.strip, inputs)), *words, "--no_wait_until_finish"]


def _dispatch(argv: Sequence[str]) -> None:
    if not argv:
        raise OptionError(f"name a command.\n\n{OVERVIEW}")
    command, *words = argv
    if command in ("-h", "--help", "help"):
        terminal.say(OVERVIEW, sys.stdout)
    elif "--version" in (command, *words):
        terminal.say(f"mtcsc {mtcsc.__version__}", sys.stdout)
    elif command not in COMMANDS:
        refuse(command, COMMANDS, "command")
    elif not words or "-h" in words or "--help" in words:
        from mtcsc.pipelines._cli.parser import build_parser

        parser = build_parser(command)
        if not words:
            raise OptionError(f"nothing to do.\n{parser.format_usage()}See mtcsc {command} --help.")
        terminal.say(parser.format_help().rstrip(), sys.stdout)
    else:
        from mtcsc.pipelines._cli import commands

        with terminal.logs(_is_verbose(words)):
            commands.run(command, words)
