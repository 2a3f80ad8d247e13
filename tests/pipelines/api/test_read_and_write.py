import dataclasses
import datetime as dt
import json
import typing

import apache_beam as beam
import geopandas as gpd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from apache_beam.testing import test_stream
from apache_beam.testing.util import assert_that, equal_to
from apache_beam.utils.timestamp import Timestamp

import mtcsc
from mtcsc.pipelines._api.read_series import ReadKeywords
from mtcsc.pipelines._cli import main
from mtcsc.pipelines._io.read import READ_OPTIONS
from mtcsc.transforms import CleanBatch, CleanStream, ReadSeries, WriteSeries
from tests.support.google_cloud import only_loopback  # noqa: F401
from tests.transforms.support import OPTIONS, batches, collect, feed, fleet, in_memory, pipeline

ROWS = fleet(2, 20)
# Semicolons, decimal commas, a date and a clock in local time, and a row that cannot be read.
EXPORT = (
    "Gerät;Datum;Uhrzeit;Pegel\n"
    + "".join(
        f"{device};27.10.2024;{hour:02}:{minute:02};{level + step + spike * (step == 5)},5\n"
        for step, (hour, minute) in enumerate((h, m) for h in (1, 2, 2, 3) for m in (0, 20, 40))
        for device, level, spike in (("001", 0, 90), ("1", 40, 0))
    )
    + "1;27.10.2024;kaputt;1,0\n"
)
READING = {"key": "Gerät", "time_zone": "Europe/Berlin"}
CLEANING = {"max_speed": "6/h", "method": "cluster", "window": "2h"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "raw.csv").write_text(EXPORT, "cp1252")
    return tmp_path


def default_pipeline():
    """Beam's own choice of runner, as where Prism cannot be had."""
    return pipeline(None, prism_location="absent")


def in_order(rows):
    return sorted(rows, key=lambda row: (row["id"], row["ts"]))


@pytest.mark.parametrize("transform", [CleanBatch, CleanStream])
@pytest.mark.parametrize("new_pipeline", [pipeline, default_pipeline])
def test_three_lines_give_what_the_command_line_gives(transform, new_pipeline, folder, caplog):
    with new_pipeline() as p:
        p | ReadSeries("raw.csv", **READING) | transform(**CLEANING) | WriteSeries("a.parquet")
    flags = [f"--{name}={value}" for name, value in (READING | CLEANING).items()]
    assert main(["clean", "raw.csv", "-o", "b.parquet", *flags]) == 0
    for ending in (".parquet", ".rejected.parquet"):
        assert pq.read_table("a" + ending) == pq.read_table("b" + ending)
    statuses = pq.read_table("a.parquet")["mtcsc_status"].to_pylist()
    assert (len(statuses), statuses.count("kept"), statuses[5]) == (24, 23, "repaired")
    assert pq.read_table("a.rejected.parquet")["mtcsc_line"].to_pylist() == [26]
    assert len(list(folder.iterdir())) == 5
    assert "type hint" not in caplog.text


def test_beams_own_reader_and_writer_work_on_the_default_runner(folder):
    pyarrow.csv.write_csv(pa.Table.from_pylist(ROWS), "fleet.csv")
    with default_pipeline() as p:
        lines = p | beam.io.ReadFromText("fleet.csv", skip_header_lines=1)
        rows = lines | beam.Map(
            lambda line: dict(zip(ROWS[0], json.loads(f"[{line}]"), strict=True))
        )
        (rows | CleanStream(**OPTIONS)).cleaned | beam.Map(json.dumps) | beam.io.WriteToText("out")
    written = [json.loads(line) for path in folder.glob("out-*") for line in path.open()]
    assert in_order(written) == in_order(in_memory(ROWS, **OPTIONS))


def test_the_unit_of_the_times_and_a_limit_for_each_column_are_carried_over(folder):
    lines = (f"{1_700_000_000_000 + 1000 * i},{x},0\n" for i, x in enumerate([0, 1, 90, 3, 4]))
    (folder / "ms.csv").write_text("ts,a,b\n" + "".join(lines))
    clean = CleanBatch(per_column=True, max_speed={"a": 2, "b": 1})
    with pipeline() as p:
        p | ReadSeries(folder / "ms.csv", values="a,b") | clean | WriteSeries(folder / "out.csv")
    assert pyarrow.csv.read_csv("out.csv")["a"].to_pylist() == [0, 1, 2, 3, 4]


def test_points_are_moved_whichever_sink_follows():
    points = gpd.points_from_xy([8] * 5, [50, 50, 51, 50, 50], crs=4326)
    gpd.GeoDataFrame({"time": range(5)}, geometry=points).to_parquet("track.parquet")
    with pipeline() as p:
        result = p | ReadSeries("track.parquet") | CleanBatch(max_speed="90km/h")
        tables = collect(result.cleaned)
        result | WriteSeries("out/")
    assert gpd.read_parquet("out").geometry.y.tolist() == pytest.approx([50] * 5)
    assert tables[0][0]["geometry"].to_pylist() == pq.read_table("out")["geometry"].to_pylist()


def test_steps_of_ones_own_may_stand_between(caplog, folder):
    with pipeline() as p:
        rows = p | ReadSeries("raw.csv", **READING)
        unreadable = collect(rows.rejected)
        clean = CleanBatch(key="Gerät", time="Uhrzeit", values="Pegel", **CLEANING)
        result = rows | "Before" >> beam.Map(lambda table: table) | clean
        written = result.cleaned | "After" >> beam.Map(lambda t: t) | WriteSeries("out.csv")
        assert_that(
            written | beam.Map(lambda path: len(pyarrow.csv.read_csv(path))), equal_to([24])
        )
    assert [len(table) for table, _ in unreadable] == [1]
    assert "Rejected 1 of the rows of raw.csv. For one, line 26" in caplog.text
    assert "mtcsc_spelled" not in (folder / "out.csv").read_text("utf-8")


class Fix(typing.NamedTuple):
    id: str
    ts: int
    x: float
    y: float
    note: str


@pytest.mark.parametrize(
    "elements",
    [
        ROWS,
        [Fix(**row) for row in ROWS],
        batches(ROWS, 7),
        batches(ROWS, 7, pa.RecordBatch),
    ],
    ids=["dicts", "rows", "tables", "batches"],
)
def test_any_kind_of_element_is_written_in_order_with_every_column(elements):
    with pipeline() as p:
        p | beam.Create(elements) | CleanBatch(**OPTIONS) | WriteSeries("out.parquet")
    assert pq.read_table("out.parquet").to_pylist() == in_order(in_memory(ROWS, **OPTIONS))


@dataclasses.dataclass
class Reading:
    a: object


def test_rows_that_differ_share_one_schema_and_lose_nothing():
    moment = dt.datetime(2024, 1, 1, tzinfo=dt.timezone.utc)
    parts = [
        [{"a": 1, "n": 1, "at": Timestamp.from_utc_datetime(moment)}],
        [{"a": "=x", "n": 0.5}, {"a": True, "b": None}],
        [pa.table({"c": [[1, 2]]})],
    ]
    with pipeline() as p:
        sources = [p | str(i) >> beam.Create(part) for i, part in enumerate(parts)]
        sources.append(p | beam.Create([2.5]) | beam.Map(Reading))
        sources | beam.Flatten() | WriteSeries("out/")
    rows = [{k: v for k, v in row.items() if v} for row in pq.read_table("out").to_pylist()]
    expected = [{"a": "1", "n": 1, "at": moment}, {"a": "=x", "n": 0.5}, {"a": "true"}]
    expected += [{"c": [1, 2]}, {"a": "2.5"}]
    assert len(rows) == 5
    assert all(row in rows for row in expected)


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl", "out.parquet"])
def test_no_rows_make_an_empty_file(name, folder):
    with pipeline() as p:
        p | beam.Create([]) | CleanBatch(**OPTIONS) | WriteSeries(name)
    assert {path.name for path in folder.iterdir()} == {"raw.csv", name}


def test_rejected_rows_go_where_they_are_told(folder):
    with pipeline() as p:
        rows = p | beam.Create([*ROWS, {"id": "v0", "ts": "soon", "x": 1}])
        rows | CleanBatch(**OPTIONS) | WriteSeries("out.csv", rejected="bad.jsonl")
    record = json.loads((folder / "bad.jsonl").read_text())
    assert record["mtcsc_reason"].startswith("time: ")
    assert json.loads(record["mtcsc_text"]) == {"id": "v0", "ts": "soon", "x": 1}


def test_an_earlier_output_stays_when_most_rows_are_rejected(folder):
    (folder / "out.csv").write_text("earlier")
    p = pipeline()
    p | beam.Create(ROWS) | CleanBatch(**OPTIONS | {"time": "time"}) | WriteSeries("out.csv")
    with pytest.raises(Exception, match="Most rows cannot be read"):
        p.run().wait_until_finish()
    assert (folder / "out.csv").read_text() == "earlier"


def test_a_stream_is_written_to_a_folder(folder):
    stream = feed([*ROWS, {"ts": 1001}]).advance_watermark_to(2000).advance_processing_time(2e9)
    with pipeline("BundleBasedDirectRunner", streaming=True) as p:
        p | stream.advance_watermark_to_infinity() | CleanStream(**OPTIONS) | WriteSeries("out/")
    written = [json.loads(line) for path in folder.glob("out/*.jsonl") for line in path.open()]
    assert in_order(written) == in_order(in_memory(ROWS, **OPTIONS))
    assert len(list(folder.glob("out.rejected/*.jsonl"))) == 1


def read(**options):
    return pipeline() | ReadSeries("raw.csv", **READING | options)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: read(key=None, values="Pegel"), "several series.*`key`.*options of ReadSeries"),
        (lambda: read(max_speed=1), "Give it to CleanBatch"),
        (lambda: read(seperator=";"), "Did you mean `separator`"),
        (lambda: ReadSeries("kafka://127.0.0.1:1/topic"), "reads files"),
        (lambda: pipeline() | ReadSeries("absent.csv"), "absent.csv"),
        (lambda: read() | CleanBatch(time="Datum", values="Pegel"), "Name other columns there"),
        (lambda: read() | CleanBatch(time_zone="UTC"), "to ReadSeries"),
        (lambda: read() | CleanBatch(key="id"), "`key` names the column 'id'"),
        (lambda: pipeline() | beam.Create(ROWS) | CleanBatch(), "`time` is needed"),
        (lambda: read() | CleanBatch() | WriteSeries("raw.csv"), "would replace the input"),
        (lambda: read() | WriteSeries("out.txt"), "cannot tell what to write"),
        (lambda: (read() | CleanBatch()).cleaned | WriteSeries("a/", rejected="b/"), "the result"),
        (lambda: WriteSeries("out.gpx"), "Only `mtcsc clean`"),
        (lambda: WriteSeries("out/", output_format="xml"), "must be one of"),
        (lambda: pipeline() | test_stream.TestStream() | WriteSeries("out.csv"), "Name a folder"),
    ],
)
def test_a_wrong_use_is_refused_before_the_job_starts(build, message):
    with pytest.raises((mtcsc.OptionError, mtcsc.InputError), match=message):
        build()


def test_every_reading_option_has_a_keyword():
    assert set(READ_OPTIONS) <= set(typing.get_type_hints(ReadKeywords))
