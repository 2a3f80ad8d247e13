import pickle

import numpy as np
import pyarrow as pa
import pytest

from mtcsc._api.summary import Summary
from mtcsc._engine.tables import clean_table
from mtcsc._options import Options
from tests.core.series import wander, with_spikes


def summarise(values, pieces=1, **given):
    rows = np.arange(len(values))
    table = pa.table({"id": rows // 300, "t": rows, "x": values[:, 0], "y": values[:, 1]})
    options = Options.parse(key="id", time="t", values="x,y", **given)
    cleaned = clean_table(table, options)
    parts = [Summary.of(cleaned.take(piece), options) for piece in np.array_split(rows, pieces)]
    return pickle.loads(pickle.dumps(sum(parts, Summary())))


@pytest.mark.parametrize("pieces", [1, 7, 100])
def test_totals_do_not_depend_on_the_pieces(pieces):
    values, wrong = with_spikes(wander(1200), 0.02, 500)
    summary = summarise(values, pieces, max_speed=2)
    assert (summary.rows, summary.series) == (1200, 4)
    assert summary.statuses == {"kept": (~wrong).sum(), "repaired": wrong.sum()}
    assert (summary.limits, summary.warnings()) == ({"": (2, 2)}, [])


@pytest.mark.parametrize(
    ("values", "limit", "warning"),
    [
        (with_spikes(wander(1200), 0.2, 500)[0], 2, "of the rows are repaired. If"),
        (wander(1200), 0.01, "of the rows are unverified. The limit"),
        (wander(1200) * [1, 1000], None, "Column 'y' changes about"),
    ],
)
def test_warnings(values, limit, warning):
    (found,) = summarise(values, max_speed=limit).warnings()
    assert warning in found
