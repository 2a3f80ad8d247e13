import json
import sys

import apache_beam as beam
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.testing.util import assert_that, equal_to
from google.cloud.bigquery import SchemaField

import mtcsc
from mtcsc._errors import InputError, OptionError
from mtcsc.pipelines._cli import main
from mtcsc.pipelines._cli.arguments import parse_call
from mtcsc.pipelines._io import bigquery as _bigquery
from mtcsc.pipelines._io.base import rejected_record
from mtcsc.pipelines._io.bigquery import load
from mtcsc.pipelines._io.write import staging
from tests.pipelines.report.samples import FLEET_OPTIONS, fleet
from tests.support.bigquery.service import Table

OPTIONS = {**FLEET_OPTIONS, "max_speed": "90km/h"}
CLEANED_TYPES = {
    "vehicle": "STRING",
    "time": "TIMESTAMP",
    **dict.fromkeys(["lat", "lon", "lat_original", "lon_original", "mtcsc_max_speed"], "FLOAT"),
    "mtcsc_status": "STRING",
}


@pytest.fixture
def clean(bigquery, gcs, tmp_path):
    """Runs `mtcsc clean` from the table `raw`. A flag that is given again overrides."""
    bigquery.readable["raw"] = fleet()

    def run(*flags, source=None):
        usual = [f"--{name}={value}" for name, value in OPTIONS.items()]
        usual += [f"--output={bigquery.url('cleaned')}", f"--rejected={tmp_path}/rejected.csv"]
        usual += [f"--temp_location={gcs.url}/temp"]
        return main(["clean", source or bigquery.url("raw"), *usual, *flags])

    return run


def in_order(rows):
    return sorted(rows, key=lambda row: (row["vehicle"], row["time"]))


def test_table_to_table_gives_what_cleaning_in_memory_gives(bigquery, clean):
    rows = fleet().to_pylist()
    rows[7]["time"] = None
    bigquery.readable["raw"] = raw = fleet().from_pylist(rows)
    assert clean(f"--rejected={bigquery.url('rejected')}") == 0
    expected = [r for r in mtcsc.clean(raw, **OPTIONS).to_pylist() if r["time"] is not None]
    assert bigquery.tables["cleaned"].types == CLEANED_TYPES
    assert in_order(bigquery.tables["cleaned"].rows) == expected
    (rejected,) = bigquery.tables["rejected"].rows
    assert rejected["mtcsc_reason"].startswith("time")
    assert json.loads(rejected["mtcsc_text"])["lat"] == rows[7]["lat"]


def test_a_table_is_read_with_its_filter_and_billed_to_the_project(bigquery, clean, tmp_path):
    output = tmp_path / "clean.parquet"
    assert clean(f"--output={output}", "--bigquery-filter=lat > 0", "--project=payer") == 0
    assert pq.read_table(output).equals(mtcsc.clean(fleet(), **OPTIONS))
    asked = {(s.parent, s.read_session.read_options.row_restriction) for s in bigquery.sessions}
    assert asked == {("projects/payer", "lat > 0")}


def test_an_empty_table_gives_an_empty_file(bigquery, clean, tmp_path):
    bigquery.readable["raw"] = fleet().slice(0, 0)
    assert clean(f"--output={tmp_path}/clean.parquet") == 0
    assert pq.read_table(tmp_path / "clean.parquet").shape == (0, len(CLEANED_TYPES))


@pytest.mark.parametrize(
    ("flags", "status", "rows"),
    [([], 2, 1), (["--bigquery-write=append"], 0, 601), (["--bigquery-write=replace"], 0, 600)],
)
def test_earlier_rows_are_touched_only_on_request(bigquery, clean, flags, status, rows):
    bigquery.create("cleaned", [{"vehicle": "earlier"}], **CLEANED_TYPES)
    assert clean(*flags) == status
    assert len(bigquery.tables["cleaned"].rows) == rows


@pytest.mark.parametrize(
    ("source", "flag", "message"),
    [
        ("bigquery://fleet.raw", "--key=vehicle", "write bigquery://PROJECT.DATASET.TABLE"),
        ("bigquery://my-project.fleet.absent", "--key=vehicle", "Not found: Table absent"),
        (None, "--key=driver", "driver"),
        (None, "--output=bigquery://my-project.absent.cleaned", "Not found: Dataset"),
        (None, "--output=bigquery://my-project.fleet.narrow", "lacks the fields time, lat, lon"),
        (None, "--temp_location=/tmp", "--temp_location gs://BUCKET/FOLDER"),
    ],
)
def test_a_wrong_call_is_refused_before_the_job(bigquery, clean, capsys, source, flag, message):
    bigquery.create("narrow", vehicle="STRING")
    assert clean(flag, source=source) == 2
    assert message in capsys.readouterr().err
    assert list(bigquery.tables) == ["narrow"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--rejected=bigquery://my-project:fleet.cleaned"], "is also the output"),
        (["--rejected=bigquery://my-project.fleet.raw"], "is also the input"),
        (["--output=bigquery://my-project:fleet.raw", "--bigquery-filter=lat > 0"], "would delete"),
        (["--output=bigquery://my-project.fleet.strict"], "requires the fields n, which"),
    ],
)
def test_a_load_that_would_destroy_rows_or_fail_is_refused(bigquery, clean, capsys, flags, message):
    fields = [SchemaField(name, "STRING", "REQUIRED") for name in ("vehicle", "n")]
    fields.append(SchemaField("day", "DATE", "REQUIRED", default_value_expression="CURRENT_DATE()"))
    bigquery.tables["strict"] = Table(fields)
    assert clean("--bigquery-write=replace", *flags) == 2
    assert message in capsys.readouterr().err
    assert not bigquery.jobs


def test_rows_that_were_streamed_in_count_as_earlier_rows(bigquery, clean, capsys):
    bigquery.create("cleaned", [{"vehicle": "earlier"}], **CLEANED_TYPES)
    bigquery.tables["cleaned"].streamed = 1
    assert clean() == 2
    assert "already holds 1 rows" in capsys.readouterr().err


def test_replacing_keeps_the_schema_adds_to_it_and_empties_the_rejected(bigquery, clean):
    earlier = [SchemaField("vehicle", "STRING", description="Its plate"), SchemaField("n", "DATE")]
    bigquery.tables["cleaned"] = Table(earlier, [{"vehicle": "earlier"}])
    bigquery.create("rejected", [{"mtcsc_reason": "earlier"}], mtcsc_reason="STRING")
    assert clean("--bigquery-write=replace", f"--rejected={bigquery.url('rejected')}") == 0
    table = bigquery.tables["cleaned"]
    assert (table.fields[:2], len(table.rows)) == (earlier, 600)
    assert table.types == CLEANED_TYPES | {"n": "DATE"}
    assert bigquery.tables["rejected"].rows == []


def test_replacing_sends_no_schema_to_a_table_that_has_every_field(bigquery, clean):
    fields = [SchemaField(name, kind, description="Kept") for name, kind in CLEANED_TYPES.items()]
    bigquery.tables["cleaned"] = Table(fields, [{"vehicle": "earlier"}])
    assert clean("--bigquery-write=replace") == 0
    table = bigquery.tables["cleaned"]
    assert (table.fields, len(table.rows)) == (fields, 600)


def test_a_job_that_fails_has_not_touched_its_table(bigquery, clean, capsys):
    times = [*fleet()["time"][:10].to_pylist(), *[None] * 590]
    bigquery.readable["raw"] = fleet().set_column(1, "time", pa.array(times))
    bigquery.create("cleaned", [{"vehicle": "earlier"}], **CLEANED_TYPES)
    assert clean("--bigquery-write=replace") == 2
    assert "Most rows cannot be read" in capsys.readouterr().err
    assert (bigquery.tables["cleaned"].rows, bigquery.jobs) == ([{"vehicle": "earlier"}], {})


@pytest.mark.parametrize(
    ("reasons", "status", "loads"),
    [(["backendError"], 0, 2), (["backendError"] * 9, 1, 3), (["quotaExceeded"], 1, 1)],
)
def test_a_load_is_tried_again_only_if_that_may_help(
    bigquery, clean, capsys, reasons, status, loads
):
    bigquery.failing_loads = list(reasons)
    assert (clean(), len(bigquery.jobs)) == (status, loads)
    assert ("fleet.cleaned is unchanged" in capsys.readouterr().err) == bool(status)
    assert [len(table.rows) for table in bigquery.tables.values()] == [600] * (not status)


def test_more_files_than_a_load_can_name_are_loaded_at_once(bigquery, clean, monkeypatch):
    monkeypatch.setattr(staging, "_SHARD_BYTES", 10_000)
    monkeypatch.setattr(load, "_MAX_SOURCE_URIS", 2)
    bigquery.max_source_uris = 2
    assert clean() == 0
    assert (len(bigquery.tables["cleaned"].rows), len(bigquery.jobs)) == (600, 1)


def test_a_row_with_a_null_in_a_list_is_rejected_and_counted_once(
    bigquery, clean, capsys, tmp_path
):
    tags = [None, ["a", None], *[["b"]] * 598]
    bigquery.readable["raw"] = fleet().append_column("tags", pa.array(tags))
    assert clean("--summary=json", f"--rejected={tmp_path}/rejected.jsonl") == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["rows"], summary["rejected"]) == (600, 1)
    assert sorted(row["tags"] for row in bigquery.tables["cleaned"].rows) == [[], *[["b"]] * 598]
    record = json.loads((tmp_path / "rejected.jsonl").read_text())
    assert record["mtcsc_reason"] == "bigquery: tags: a list cannot hold a null"
    assert json.loads(record["mtcsc_text"])["tags"] == ["a", None]


def test_without_the_clients_the_extra_is_named(clean, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "google.cloud.bigquery_storage", None)
    assert clean() == 2
    assert "gcp extra" in capsys.readouterr().err


def live_sink(address, mode=""):
    flags = f"in -o {address} --values x --window 5 --streaming --bigquery-write={mode}"
    return _bigquery.open_sink(address, parse_call("stream", flags.split()).config, None)


def test_a_live_row_that_bigquery_refuses_is_rejected_and_the_rest_arrive(bigquery):
    numbers = dict.fromkeys(["x", "x_original", "mtcsc_max_speed"], "FLOAT")
    bigquery.create("live", **numbers, mtcsc_status="STRING")
    sink = live_sink(bigquery.url("live"))
    refusals = [
        ("x: Cannot convert warm.", '{"x": "warm"}'),
        ("colour: no such field.", '{"colour": "red"}'),
    ]
    expected = [
        rejected_record(f"bigquery: {reason}", text, bigquery.url("live"))
        for reason, text in refusals
    ]
    with beam.Pipeline(FnApiRunner(), PipelineOptions([])) as pipeline:
        rows = pipeline | beam.Create([{"x": 1.5}, {"x": "warm"}, {"colour": "red"}, {"x": 2.5}])
        assert_that(sink.write(rows, "Write"), equal_to(expected))
    assert sorted(row["x"] for row in bigquery.tables["live"].rows) == [1.5, 2.5]


def test_messages_need_a_table_that_has_the_added_fields(bigquery):
    with pytest.raises(InputError, match=r"must exist before .* x_original, mtcsc_"):
        live_sink(bigquery.url("live"))
    bigquery.create("live", x="FLOAT", mtcsc_status="STRING")
    with pytest.raises(InputError, match="lacks the fields x_original, mtcsc_max_speed"):
        live_sink(bigquery.url("live"))
    with pytest.raises(OptionError, match="can only append"):
        live_sink(bigquery.url("live"), "replace")
