import pickle

import numpy as np
import pyarrow as pa
import pytest
from apache_beam.testing import test_stream

import mtcsc
from mtcsc.transforms import CleanBatch, _buckets
from mtcsc.transforms._elements import ipc, packing
from tests.transforms.support import (
    COLUMNS,
    batches,
    exactly,
    fleet,
    in_memory,
    pipeline,
    run,
)


@pytest.mark.parametrize("as_batches", [False, True])
def test_series_spread_over_many_flushes_and_kernel_calls(monkeypatch, as_batches):
    monkeypatch.setattr(packing, "_MAX_PACK_BYTES", 5000)
    monkeypatch.setattr(_buckets, "_KERNEL_CALL_BYTES", 20_000)
    monkeypatch.setattr(_buckets, "_LONG_SERIES_BYTES", 1)
    rows = fleet(series=40, rows=20)
    result = run(batches(rows, 33) if as_batches else rows, CleanBatch(**COLUMNS))
    assert exactly(result.cleaned) == exactly(in_memory(rows, **COLUMNS, method="global"))


def test_many_small_series_share_a_kernel_call_and_come_out_in_order():
    [table] = run(batches(fleet(series=2000, rows=3), 500), CleanBatch(**COLUMNS)).cleaned
    assert table == table.sort_by([("id", "ascending"), ("ts", "ascending")])
    assert table.num_rows == 6000


def test_a_long_series_comes_out_in_pieces_that_carry_no_parent():
    count = 500_000
    table = pa.table({"ts": np.arange(count), "x": np.sin(np.arange(count) / 99)})
    options = {"time": "ts", "values": "x", "max_speed": 1}
    pieces = run([table], CleanBatch(**options)).cleaned
    assert len(pieces) > 1
    assert max(len(pickle.dumps(piece)) for piece in pieces) < ipc.MAX_PIECE_BYTES + 4096
    assert pa.concat_tables(pieces).equals(mtcsc.clean(table, **options))


def test_unbounded_input_is_refused():
    with pytest.raises(ValueError, match="Use CleanStream"):
        pipeline() | test_stream.TestStream().add_elements(fleet()) | CleanBatch(**COLUMNS)


def test_batches_that_cannot_be_joined_are_a_clear_error():
    rows = fleet()
    table = pa.Table.from_pylist(rows)
    with pytest.raises(Exception, match="clashing columns"):
        run([table, table.set_column(4, "note", table["x"])], CleanBatch(**COLUMNS))
    with pytest.raises(Exception, match="mixes Arrow batches"):
        run([table, rows[0]], CleanBatch(**COLUMNS))
