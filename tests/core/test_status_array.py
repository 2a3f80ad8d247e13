import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import mtcsc
from mtcsc import Status

CODES = [0, 0, 1, 0, 4]
REPAIRED = [False, False, True, False, False]


@pytest.fixture(params=["repair", "online", "pickled"])
def status(request):
    series = range(5), [0, 1, 90, 3, np.nan]
    if request.param == "online":
        cleaner = mtcsc.OnlineCleaner(max_speed=2, window=9)
        return np.concatenate([cleaner.push(*series).status, cleaner.flush().status])
    result = mtcsc.repair(*series, max_speed=2)
    return (pickle.loads(pickle.dumps(result)) if request.param == "pickled" else result).status


@pytest.mark.parametrize("repaired", ["repaired", np.str_("repaired"), Status.REPAIRED, 1])
def test_a_label_compares_as_its_code(status, repaired):
    assert (status == repaired).tolist() == REPAIRED
    assert (status != repaired).tolist() == [not each for each in REPAIRED]
    assert (status[1:].copy() == repaired).tolist() == REPAIRED[1:]
    assert np.isin(status, [repaired]).tolist() == REPAIRED
    assert repaired in status
    assert repaired not in status[:2]


def test_labels_compare_row_by_row(status):
    labels = [Status(code).label for code in status]
    for other in (labels, np.array(labels), pd.Series(labels)):
        assert (status == other).all()


def test_text_that_is_no_label_is_refused(status):
    with pytest.raises(ValueError, match="'Repaired' is not a status"):
        _ = status == "Repaired"


def test_it_is_still_an_array_of_codes(status):
    assert status.dtype == np.uint8
    assert status.tolist() == pa.array(status).to_pylist() == pd.Series(status).tolist() == CODES
    assert repr(status) == repr(np.array(CODES, np.uint8))
    assert np.bincount(status).tolist() == [3, 1, 0, 0, 1]
    assert type(status == 1) is type(status + 1) is np.ndarray
    assert type(status.max()) is np.uint8
    assert pa.array(list(status)).to_pylist() == np.array(list(status)).tolist() == CODES
