"""What a newcomer gets for the commonest slips."""

import apache_beam as beam
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from apache_beam.testing.util import assert_that, is_empty

import mtcsc
from mtcsc.transforms import CleanBatch, CleanStream
from tests.transforms.support import OPTIONS, collect, finish, fleet, pipeline, run

ROWS = fleet(2, 10)
each_transform = pytest.mark.parametrize("transform", [CleanBatch, CleanStream])


@pytest.fixture
def result():
    return pipeline() | beam.Create(ROWS) | CleanBatch(**OPTIONS)


@each_transform
@pytest.mark.parametrize("slip", [{"time": "time"}, {"key": "ID"}, {"values": "z"}])
def test_a_worker_that_rejects_everything_says_why_once(transform, slip, caplog):
    assert len(run(ROWS, transform(**OPTIONS | slip)).rejected) == 20
    (message,) = [message for message in caplog.messages if "Every row" in message]
    assert "(20)" in message
    assert "fields 'id', 'ts', 'x', 'y', 'note'" in message
    assert f"no field {next(iter(slip.values()))!r}" in message


@each_transform
def test_some_rejected_rows_raise_no_alarm(transform, caplog):
    assert len(run([{"ts": None}, *ROWS], transform(**OPTIONS)).rejected) == 1
    assert "Every row" not in caplog.text


def test_unpacking_the_result_explains_itself(result):
    cleaned, rejected = result
    with pytest.raises(TypeError, match=r"gives names, such as 'cleaned'.*`result\.cleaned`"):
        cleaned | "Print" >> beam.Map(print)
    with pytest.raises(AttributeError, match="gives names, such as 'rejected'"):
        beam.pvalue.AsList(rejected)


@pytest.mark.parametrize(
    "step",
    [
        beam.Map(print),
        "Named" >> beam.Filter(bool),
        beam.io.WriteToText("never"),
        beam.io.WriteToParquet("never", pa.schema({"x": pa.float64()})),
        beam.WindowInto(beam.window.FixedWindows(1)),
        beam.combiners.Count.Globally(),
        beam.GroupByKey(),
        beam.Reshuffle(),
        beam.LogElements(),
        CleanBatch(**OPTIONS),
        CleanStream(**OPTIONS),
    ],
    ids=lambda step: step.label,
)
def test_forgetting_cleaned_explains_itself(result, step):
    with pytest.raises(TypeError, match=r"takes one PCollection.*`result\.cleaned`"):
        result | "Next" >> step


def test_the_result_is_still_a_dict(result):
    @beam.ptransform_fn
    def merge(outputs):
        return [outputs[name] for name in outputs] | beam.Flatten()

    assert list(result) == ["cleaned", "rejected"]
    assert result | {"more": 1} == {**result, "more": 1}
    merged = collect(result | merge())
    for name in result:
        assert_that(result[name] | name >> beam.Filter(lambda _: False), is_empty(), f"No {name}")
    finish(result.cleaned.pipeline)
    assert len(merged) == 20


@each_transform
@pytest.mark.parametrize("options", [OPTIONS, OPTIONS | {"per_column": True}])
def test_the_output_schema_gives_parquet_every_column(transform, options, tmp_path):
    table, clean = pa.Table.from_pylist(ROWS), transform(**options)
    write = beam.io.WriteToParquet(str(tmp_path / "out"), clean.output_schema(table.schema))
    with pipeline() as p:
        (p | beam.Create(ROWS) | clean).cleaned | write
    written = pq.read_table(tmp_path).sort_by([("ts", "ascending"), ("id", "ascending")])
    assert written == mtcsc.clean(table, **options)
    with pytest.raises(mtcsc.InputError, match="`time` names the column 'ts'"):
        clean.output_schema(table.drop_columns("ts").schema)
