"""Generated fleets, and ways to run a transform and look at what it gave."""

import itertools
from collections import Counter, defaultdict
from dataclasses import dataclass

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.metrics import MetricsFilter
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing import test_stream
from apache_beam.transforms.window import TimestampedValue

import mtcsc

COLUMNS = {"key": "id", "time": "ts", "values": ["x", "y"]}
OPTIONS = {**COLUMNS, "max_speed": 2.2, "window": 10, "method": "cluster"}
STREAM_ONLY = ("allowed_lateness", "grace", "idle_timeout", "shards")


def fleet(series=3, rows=60, seed=0, wrong=0.2, start=1000):
    """Walkers with a fix a second, in order of time, some of them far off."""
    rng = np.random.default_rng(seed)
    positions = rng.uniform(-1, 1, (rows, series, 2)).cumsum(axis=0)
    positions += (rng.random((rows, series, 1)) < wrong) * rng.normal(0, 30, (rows, series, 2))
    return [
        {"id": f"v{number}", "ts": start + second, "x": x, "y": y, "note": f"{number}/{second}"}
        for second, fixes in enumerate(positions.tolist())
        for number, (x, y) in enumerate(fixes)
    ]


def feed(rows):
    """Each second's rows at their own time, with the watermark just behind."""
    stream = test_stream.TestStream()
    for second in sorted({row["ts"] for row in rows}):
        stream.advance_watermark_to(second)
        stream.add_elements([TimestampedValue(row, second) for row in rows if row["ts"] == second])
    return stream


def in_memory(rows, **options):
    options = {name: value for name, value in options.items() if name not in STREAM_ONLY}
    table = rows if isinstance(rows, pa.Table) else pa.Table.from_pylist(rows)
    return mtcsc.clean(table, **options).to_pylist()


def as_dicts(elements):
    rows = []
    for element in elements:
        if isinstance(element, pa.Table | pa.RecordBatch):
            rows += element.to_pylist()
        else:
            rows.append(element._asdict() if hasattr(element, "_asdict") else element)
    return rows


def exactly(elements):
    """Equal only for the same rows, down to each type and each bit, in any order."""
    return sorted(repr(sorted(row.items())) for row in as_dicts(elements))


def reasons(elements):
    return Counter(row["mtcsc_reason"].split(":")[0] for row in as_dicts(elements))


def batches(rows, size, kind=pa.Table):
    schema = pa.Table.from_pylist(rows).schema
    return [kind.from_pylist(rows[i : i + size], schema) for i in range(0, len(rows), size)]


_COLLECTED = defaultdict(list)
_LABELS = itertools.count()


def _keep(element, label, timestamp=beam.DoFn.TimestampParam):
    _COLLECTED[label].append((element, timestamp))


def collect(elements):
    """A list that the run will fill with (element, timestamp)."""
    label = f"Collect{next(_LABELS)}"
    elements | label >> beam.Map(_keep, label)
    return _COLLECTED[label]


def pipeline(runner="FnApiRunner", **flags):
    return beam.Pipeline(runner, PipelineOptions([], **flags))


@dataclass
class Run:
    cleaned: list
    rejected: list
    counters: Counter


def run(elements, transform, element_type=None, **flags):
    p = pipeline(**flags)
    create = beam.Create(elements, reshuffle=False)
    if element_type is not None:
        create = create.with_output_types(element_type)
    result = p | create | transform
    cleaned, rejected = collect(result.cleaned), collect(result.rejected)
    counters = finish(p)
    return Run([row for row, _ in cleaned], [row for row, _ in rejected], counters)


def finish(p):
    result = p.run()
    result.wait_until_finish()
    counters = Counter()
    for counter in result.metrics().query(MetricsFilter().with_namespace("mtcsc"))["counters"]:
        counters[counter.key.metric.name] += counter.result
    return counters
