"""Each call that a bounded job makes to a service meets each fault.

Either every row comes out once, or the job says why it failed and leaves the earlier output whole.
"""

import contextlib
from dataclasses import replace
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mtcsc
from mtcsc.pipelines._cli import build_pipeline, main, terminal
from mtcsc.pipelines._cli.arguments import parse_call
from mtcsc.pipelines._cli.errors import describe
from mtcsc.pipelines._io.base import rejected_record, rejected_schema
from mtcsc.pipelines._io.errors import ServiceError
from mtcsc.pipelines._io.write import staging
from mtcsc.pipelines._jobs.outputs import Destinations
from mtcsc.pipelines._jobs.publishing import Collect, clean_up, publish
from mtcsc.pipelines._jobs.sources import open_source
from mtcsc.pipelines._jobs.summary import JobSummary
from tests.pipelines.faults.places import (
    BAD_ROW,
    EARLIER,
    OPTIONS,
    ROWS,
    Disk,
    File,
    Folder,
    Table,
    points,
)
from tests.support.faults import MESSAGE, Fault

# The source, the output and the rejected rows; and the call that publishes the output.
ROUTES = {
    "disk": ("disk file", "disk folder", "disk file", "replace /disk/cleaned/ID"),
    "bucket": ("bucket folder", "bucket folder", "bucket file", "copyTo/b/bucket/o/cleaned/ID"),
    "table": ("table", "table", "bucket folder", "POST jobs cleaned"),
    "two tables": ("disk file", "table", "table", "POST jobs cleaned"),
}


class Route:
    def __init__(self, name, faults, bigquery, gcs, disk, capsys):
        *kinds, self.publishing_call = ROUTES[name]
        self.faults, self._capsys, self.stores = faults, capsys, {"bucket": gcs, "disk": disk}
        self.source, self.cleaned, self.rejected = (
            Table(bigquery, name)
            if kind == "table"
            else (File if "file" in kind else Folder)(self.stores[kind.split()[0]], name)
            for kind, name in zip(kinds, ["raw", "cleaned", "rejected"], strict=True)
        )
        self.words = [self.source.address, *OPTIONS, "--bigquery-write=append"]
        self.words += [f"--output={self.cleaned.address}", f"--rejected={self.rejected.address}"]
        self.words += ["--output-format=jsonl", f"--temp_location={gcs.url}/temp"]
        self.reset()
        config = parse_call("clean", self.words).config
        self._opened = open_source(config, "parquet")
        self._config = replace(config, options=self._opened.options)
        self._table = mtcsc.clean(pa.Table.from_pylist(ROWS), **self._config.options.as_kwargs())

    def reset(self):
        self.faults.inject(None)
        for store in self.stores.values():
            store.empty()
        self.source.fill([*ROWS, BAD_ROW])
        self.cleaned.fill(EARLIER)
        self.rejected.fill(EARLIER)

    def command(self):
        return main(["clean", *self.words])

    def steps(self):
        """Does as the command does from the cleaned rows on, without Beam's second of overhead."""
        try:
            with terminal.logs(verbose=False):
                self.write(self.open())
        except Exception as error:
            message, status = describe(error)
            terminal.say(f"mtcsc: error: {message}")
            return status
        return 0

    def open(self):
        return Destinations.of(self._config, "").open(self._config, self._opened)

    def stage(self, outputs):
        cleaned = Collect("", self._table.schema, lambda _: JobSummary(), outputs[0])
        rejected = Collect("", rejected_schema(), lambda _: JobSummary(), outputs[1])
        for collect, rows in (cleaned, self._table), (rejected, rejected_record("time", "{}")):
            collect.start_bundle()
            collect.process(rows)
            yield [result.value for result in collect.finish_bundle()]

    def write(self, outputs):
        clean_up(b"", outputs, publish(b"", outputs, *self.stage(outputs), None), None)

    def run(self, job, fault=None, call=""):
        self.reset()
        self.faults.inject(fault, call)
        status = job()
        assert bool(self.faults.count) == bool(fault)
        self.faults.inject(None)
        return status, self._capsys.readouterr().err

    def calls(self, job):
        self.faults.calls.clear()
        assert self.run(job)[0] == 0
        self.assert_published()
        names = [name for store in self.stores.values() for name in store.names()]
        assert not [name for name in names if ".mtcsc-" in name or name.startswith("temp/")]
        return list(self.faults.calls)

    def assert_survives(self, job, fault, call):
        with naming(call):
            status, said = self.run(job, fault, call)
            self.assert_failed_cleanly(said) if status else self.assert_published()

    def assert_published(self):
        kept = EARLIER if isinstance(self.cleaned, Table) else []
        assert points(self.cleaned.rows()) == points([*kept, *ROWS])
        assert len(self.rejected.rows()) == 1 + isinstance(self.rejected, Table)
        assert self.cleaned.is_finished()
        assert self.rejected.is_finished()

    def assert_failed_cleanly(self, said):
        assert MESSAGE in said.splitlines()[-1]
        assert said.splitlines()[-1].startswith("mtcsc: error: ")
        assert "Traceback" not in said
        for place in self.cleaned, self.rejected:
            if f"{place.address} had already been loaded" in said:
                assert place is self.rejected
            elif f"{place.address} may yet be loaded" in said:
                assert len(place.rows()) in (1, 2 if place is self.rejected else 1 + len(ROWS))
            elif place.is_finished():
                assert place.rows() == EARLIER
            else:
                assert f"{place.address} could not be put back" in said
                assert EARLIER[0] in place.rows()


@pytest.fixture(params=ROUTES)
def route(request, faults, bigquery, gcs, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(staging, "_SHARD_BYTES", 4_000)
    return Route(request.param, faults, bigquery, gcs, Disk(tmp_path), capsys)


@contextlib.contextmanager
def naming(call):
    try:
        yield
    except AssertionError as error:
        raise AssertionError(f"With a fault in: {call}") from error


@pytest.mark.parametrize("fault", [Fault.ONCE, Fault.LOST_ANSWER], ids=str)
def test_calls_that_succeed_when_sent_again_lose_nothing(route, fault):
    calls = route.calls(route.steps)
    if on_disk := [call for call in calls if call.startswith("Disk")]:
        for call in on_disk:  # No client sends these again, so the job may fail.
            route.assert_survives(route.steps, fault, call)
    else:
        assert route.run(route.command, fault)[0] == 0
        route.assert_published()


@pytest.mark.parametrize("fault", [Fault.OUTAGE, Fault.REFUSAL], ids=str)
def test_a_call_that_fails_for_good_loses_nothing(route, fault):
    for call in route.calls(route.steps):
        route.assert_survives(route.steps, fault, call)
    route.assert_survives(route.command, fault, route.publishing_call)


@pytest.mark.parametrize("fault", [Fault.OUTAGE, Fault.REFUSAL], ids=str)
@pytest.mark.parametrize(
    ("route", "call"),
    [
        *(("bucket", call) for call in ("o raw/", "GET /storage/v1/b/bucket/o/raw/", "download")),
        *(("table", call) for call in ("CreateReadSession", "first page", "later page")),
    ],
    indirect=["route"],
)
def test_a_source_that_fails_for_good_fails_the_job(route, call, fault):
    status, said = route.run(route.command, fault, call)
    assert status
    assert route.source.address in said
    route.assert_failed_cleanly(said)


@pytest.mark.parametrize(
    ("fault", "call", "status", "message"),
    [
        (None, "", 2, "is an Iceberg table"),
        (Fault.REFUSAL, "o metadata/", 2, "is an Iceberg table"),
        (Fault.OUTAGE, "[1]/metadata/", 1, MESSAGE),
    ],
)
def test_a_table_in_a_bucket_is_never_taken_for_plain_files(
    faults, gcs, tmp_path, capsys, fault, call, status, message
):
    pq.write_table(pa.Table.from_pylist(ROWS), tmp_path / "part")
    gcs.write("ships[1]/data/part.parquet", (tmp_path / "part").read_bytes())
    gcs.write("ships[1]/metadata/v1.metadata.json", b"{}")
    faults.inject(fault, call)

    assert main(["clean", f"{gcs.url}/ships[1]", f"--output={tmp_path}/out/", *OPTIONS]) == status
    assert message in capsys.readouterr().err


def test_a_job_that_restarts_after_any_call_publishes_once(route):
    """As on Flink: the same steps run again from the start, and cut the rows otherwise."""
    for call in [call for call in route.calls(route.steps) if " GET " not in call]:
        route.reset()
        outputs = route.open()
        route.faults.inject(Fault.CRASH, call)
        with contextlib.suppress(Exception):
            route.write(outputs)
        route.faults.inject(None)
        with naming(call):
            if isinstance(route.cleaned, Folder) and route.cleaned.is_finished():
                assert points(route.cleaned.rows()) in (points(EARLIER), points(ROWS))
            with mock.patch.object(staging, "_SHARD_BYTES", 6_000):
                route.write(outputs)
            route.assert_published()


def test_a_whole_pipeline_that_runs_twice_publishes_once(route):
    pipeline = build_pipeline("clean", route.words)
    pipeline.run()
    with mock.patch.object(staging, "_SHARD_BYTES", 6_000):
        pipeline.run()
    route.assert_published()


def test_publishing_again_changes_nothing_even_after_tidying(route, tmp_path):
    outputs, summary_path = route.open(), str(tmp_path / "summary.json")
    results = list(route.stage(outputs))
    summary = publish(b"", outputs, *results, summary_path)
    assert publish(b"", outputs, *results, summary_path) == summary
    clean_up(b"", outputs, summary, summary_path)
    assert publish(b"", outputs, *results, summary_path) == summary
    with pytest.raises(ServiceError, match="are gone: run it again"):
        publish(b"", outputs, *results, None)
    route.assert_published()
