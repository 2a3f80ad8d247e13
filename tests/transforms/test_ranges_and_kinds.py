"""What the user knows gives the same rows from both transforms as from `mtcsc.clean`."""

import json

import apache_beam as beam
import pyarrow as pa
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing import test_stream
from apache_beam.testing.util import assert_that, equal_to

import mtcsc
from mtcsc.transforms import CleanBatch, CleanStream
from tests.core.test_known_facts import station

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OPTIONS = {
    "key": "id",
    "time": "t",
    "values": ["kwh", "heading"],
    "window": 20,
    "method": "adaptive",
    "valid_range": {"kwh": (0, 400), "accuracy": "..50"},
    "na_values": -99,
    "stuck": {"heading": 4},
    "kind": {"kwh": "counter", "heading": "angle"},
    "explain": True,
}


def rows():
    return [
        {"id": seed, "t": time, "kwh": kwh if kwh == kwh else None, "heading": heading}
        | {"accuracy": int(accuracy)}
        for seed in range(3)
        for time, (kwh, heading, accuracy) in zip(*(a.tolist() for a in station(seed)), strict=True)
    ]


def as_texts(element):
    found = element.to_pylist() if isinstance(element, pa.Table) else [element]
    return [json.dumps(row, sort_keys=True) for row in found]


def reasons(element):
    found = element.to_pylist() if isinstance(element, pa.Table) else [element]
    return [(row["id"], row["t"], row["mtcsc_reason"].split(": ")[1]) for row in found]


@pytest.mark.parametrize("action", ["repair", "blank", "drop"])
@pytest.mark.parametrize("as_table", [False, True])
@pytest.mark.parametrize(("live", "shards"), [(False, None), (True, None), (True, 2)])
def test_the_transforms_agree_with_clean(action, as_table, live, shards):
    table = pa.Table.from_pylist(rows())
    expected = mtcsc.clean(table, **OPTIONS, action=action).to_pylist()
    dropped = [row for row in expected if row["mtcsc_status"] == "rejected"]
    assert bool(dropped) == (action == "drop")
    elements = [table] if as_table else rows()
    flags = PipelineOptions(streaming=live)
    with beam.Pipeline("BundleBasedDirectRunner" if live else "FnApiRunner", flags) as pipeline:
        if live:
            source = test_stream.TestStream().advance_watermark_to(0)
            source.add_elements([beam.window.TimestampedValue(each, 300) for each in elements])
            cleaning = CleanStream(**OPTIONS, action=action, shards=shards)
            result = pipeline | source.advance_watermark_to(1000) | cleaning
        else:
            result = pipeline | beam.Create(elements) | CleanBatch(**OPTIONS, action=action)
        texts = [as_texts(row)[0] for row in expected if row not in dropped]
        assert_that(result.cleaned | beam.FlatMap(as_texts), equal_to(texts), label="Cleaned")
        causes = [(row["id"], row["t"], row["mtcsc_cause"]) for row in dropped]
        assert_that(result.rejected | beam.FlatMap(reasons), equal_to(causes), label="Rejected")
