"""Finds the rows that `action` drop sends to the rejected output."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mtcsc._status import Cause, Status
from mtcsc._table.decisions import Decisions
from mtcsc.transforms._elements.chunks import Reason

_EXPLANATIONS = {
    "speed": "it is out of reach of the rows around it",
    "trend": "it leaps off the course of the rows around it",
    "backwards": "it would make a counter run backwards",
    "stuck": "its value has repeated for longer than `stuck`",
    "code": "it holds what looks like an error code",
    "range": "it is outside `valid_range`",
}


def is_dropped(decisions: Decisions) -> NDArray[np.bool_]:
    dropped: NDArray[np.bool_] = decisions.status == Status.REJECTED
    return dropped


def dropped_rows(decisions: Decisions) -> Iterator[tuple[NDArray[np.bool_], Reason]]:
    """Yields the dropped rows of each cause, as a mask, with their reason."""
    causes = np.where(is_dropped(decisions), decisions.causes, 0)
    for cause in map(Cause, np.unique(causes[causes != 0]).tolist()):
        yield causes == cause, Reason("wrong", f"{cause.label}: {_EXPLANATIONS[cause.label]}")
