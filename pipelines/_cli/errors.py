"""Turns any failure into one message and an exit status."""

from __future__ import annotations

import re
from collections.abc import Collection

from mtcsc._errors import InputError, OptionError
from mtcsc.pipelines._beam_compat import is_tagged_with_step
from mtcsc.pipelines._cli.flags import as_flag
from mtcsc.pipelines._io.errors import ServiceError

WRONG_CALL = 2  # As argparse has it.
FAILED = 1

# A worker in another process sends its error back as the text of a traceback.
_OUR_ERROR = re.compile(r"mtcsc\._errors\.\w+Error: (.+)")
_SERVICE_ERROR = re.compile(r"mtcsc\.pipelines\._io\.errors\.\w+Error: (.+)")
_ANY_ERROR = re.compile(r"^(?:Caused by: )?[\w.]+(?:Error|Exception): .+", re.MULTILINE)
_STEP = re.compile(r" \[while running '.*?'\]")


def describe(error: BaseException) -> tuple[str, int]:
    """Returns the message for a failure, and the exit status."""
    text = _STEP.sub("", str(error)).strip()
    if isinstance(error, OptionError | InputError):
        return text, WRONG_CALL
    if isinstance(error, ServiceError):
        return text, FAILED
    if refused := _SERVICE_ERROR.findall(text):
        return refused[-1], FAILED
    if ours := _OUR_ERROR.findall(text):
        return ours[-1], WRONG_CALL
    if isinstance(error, MemoryError):
        return "out of memory: clean fewer files at a time, or use a cluster's --runner", FAILED
    if cause := _os_error_behind(error):
        return f"{cause.strerror}{f': {cause.filename}' if cause.filename else ''}", FAILED
    cause_text = (_ANY_ERROR.findall(text) or [f"{type(error).__name__}: {text}"])[-1]
    return f"the job failed: {cause_text}\nRun it again with --verbose for the details.", FAILED


def with_flags(message: str, flags: Collection[str]) -> str:
    """Returns the message with each option that is named in backticks written as its flag."""
    return re.sub(r"`(\w+)`", lambda m: as_flag(m[1]) if as_flag(m[1]) in flags else m[0], message)


def _os_error_behind(error: BaseException | None) -> OSError | None:
    """Returns the OSError that an error is, or that Beam replaced to add the step's label."""
    while error is not None:
        if isinstance(error, OSError) and error.strerror:
            return error
        error = error.__context__ if is_tagged_with_step(error) else None
    return None
