"""What the user sees while a job runs: messages, logs and progress."""

from __future__ import annotations

import contextlib
import logging
import os
import re
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import TextIO

from mtcsc.pipelines._beam_compat import CREDENTIALS_LOGGER

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_QUIET_SECONDS = 3.0  # So that a short job shows no progress at all.
_SECONDS_BETWEEN_LINES = 30.0  # A log keeps every line, so it gets few.
_ERASE_LINE = "\r\x1b[K"


def say(text: str, stream: TextIO | None = None) -> None:
    """Prints text with its control characters escaped, since it may quote the user's data."""
    stream = stream or sys.stderr
    text = _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)
    encoding = stream.encoding or "utf-8"
    with contextlib.suppress(BrokenPipeError):
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextlib.contextmanager
def logs(verbose: bool) -> Iterator[None]:
    """Shows our own warnings, and with `verbose` all that Beam has to say."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    root = logging.getLogger()
    level = root.level
    root.addHandler(handler)
    root.setLevel(logging.INFO if verbose else logging.WARNING)
    try:
        with warnings.catch_warnings():
            if not verbose:
                os.environ.setdefault("GRPC_VERBOSITY", "NONE")
                warnings.simplefilter("ignore")
                handler.addFilter(_is_for_the_user)
                handler.setFormatter(logging.Formatter("Warning: %(message)s"))
            yield
    finally:
        root.removeHandler(handler)
        root.setLevel(level)


def _is_for_the_user(record: logging.LogRecord) -> bool:
    # Beam's warning that it has no credentials explains the refusal that usually follows.
    wanted = record.name.startswith(("mtcsc", CREDENTIALS_LOGGER))
    return wanted and record.levelno >= logging.WARNING and not record.exc_info


@contextlib.contextmanager
def progress(status: Callable[[], str], redraw: bool) -> Iterator[None]:
    """Shows the status of a long run: in one line that changes, or else in a line now and then."""
    done = threading.Event()
    started = time.monotonic()

    def show() -> None:
        wait = _QUIET_SECONDS if redraw else _SECONDS_BETWEEN_LINES
        while not done.wait(wait):
            minutes, seconds = divmod(int(time.monotonic() - started), 60)
            line = f"[{minutes}:{seconds:02}] {status()}"
            sys.stderr.write(_ERASE_LINE + line if redraw else line + "\n")
            sys.stderr.flush()
            wait = 0.5 if redraw else wait
        if redraw:
            sys.stderr.write(_ERASE_LINE)

    thread = threading.Thread(target=show, name="mtcsc-progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
