"""State of each format must open in every later release. Never regenerate the files."""

import base64
import json
import pickle
import zlib
from pathlib import Path

import numpy as np
import pytest

from mtcsc import OnlineCleaner, Status

SAVED = {
    f"format {number}, {name}": case
    for number in (1, 2)
    for name, case in json.loads(
        Path(__file__).with_name(f"state_format_{number}.json").read_text()
    ).items()
}
SAVED_AFTER = 400


def rows(start, stop):
    """Steady motion, at 4 metres a second if read as degrees, with every tenth row wrong."""
    times = np.arange(start, stop)
    truth = np.column_stack([times * 3e-5, times * 2e-5])
    return times, truth + (times[:, None] % 10 == 5), truth


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_cleaner_carries_on(name):
    cleaner = OnlineCleaner.from_bytes(zlib.decompress(base64.b64decode(SAVED[name]["state"])))
    pushed, flushed = cleaner.push(*rows(SAVED_AFTER, 450)[:2]), cleaner.flush()
    times, _, truth = rows(SAVED[name]["first_waiting"], 450)
    assert [*pushed.times, *flushed.times] == times.tolist()
    assert ([*pushed.status, *flushed.status] == (times % 10 == 5) * Status.REPAIRED).all()
    np.testing.assert_allclose(np.vstack([pushed.values, flushed.values]), truth, atol=1e-8)
    np.testing.assert_allclose(pushed.max_speed[0], SAVED[name]["limit"] or np.nan, rtol=0.1)


def test_a_cleaner_that_the_first_release_pickled_carries_on():
    cleaner = pickle.loads(Path(__file__).with_name("cleaner_format_1.pickle").read_bytes())
    assert cleaner.flush().values.tolist() == [0, 1, 2, 3]
