"""Each call that a live job makes to Cloud Storage or BigQuery meets each fault.

Either every row ends in the output or the rejected rows, or the job says why it failed.
"""

import json

import pytest

from mtcsc.pipelines._io.watch import source
from tests.pipelines.faults.places import BAD_ROW, OPTIONS, ROWS, Folder, Table, as_lines, points
from tests.support.faults import MESSAGE, Fault

FLAGS = " ".join([*OPTIONS, "--window=1000"])
FIRST, SECOND = ROWS[:100], ROWS[100:]


@pytest.fixture(params=["bucket", "tables"])
def sinks(request, gcs, bigquery):
    gcs.write("in/1.jsonl", as_lines([*FIRST, BAD_ROW]))
    if request.param == "bucket":
        return Folder(gcs, "cleaned"), Folder(gcs, "rejected")
    return Table(bigquery, "cleaned"), Table(bigquery, "rejected")


def line(gcs, sinks):
    return f"{gcs.url}/in -o {sinks[0].address} --rejected {sinks[1].address} {FLAGS}"


@pytest.mark.parametrize("fault", [Fault.ONCE, Fault.LOST_ANSWER], ids=str)
def test_calls_that_succeed_when_sent_again_lose_nothing(watch, faults, gcs, sinks, fault):
    faults.inject(fault)
    watch(line(gcs, sinks))

    copies = 2 if fault is Fault.LOST_ANSWER and isinstance(sinks[0], Table) else 1
    assert points(sinks[0].rows()) == points(FIRST * copies)
    assert len(sinks[1].rows()) == copies


@pytest.mark.parametrize("fault", [Fault.OUTAGE, Fault.REFUSAL], ids=str)
@pytest.mark.parametrize(
    ("sinks", "call"),
    [
        ("bucket", "upload/storage/v1/b/bucket/o cleaned/"),
        ("tables", "insertAll"),
        ("tables", "cleaned/insertAll"),
        ("tables", "rejected/insertAll"),
        ("tables", "POST datasets/fleet/tables "),
    ],
    indirect=["sinks"],
)
def test_a_sink_that_fails_for_good_fails_the_job(watch, faults, gcs, sinks, call, fault):
    faults.inject(fault, call)
    job = watch(line(gcs, sinks), status=1)

    assert MESSAGE in job.said().partition("mtcsc: error: ")[2]
    assert "Traceback" not in job.said()


@pytest.mark.parametrize("sinks", ["tables"], indirect=True)
def test_a_rejected_row_that_is_refused_too_fails_the_job(watch, bigquery, gcs, sinks):
    texts = dict.fromkeys(["mtcsc_source", "mtcsc_line", "mtcsc_reason"], "STRING")
    bigquery.create("rejected", **texts, mtcsc_text="INTEGER")
    job = watch(line(gcs, sinks), status=1)

    assert "fleet.rejected refused a rejected row" in job.said()


@pytest.mark.parametrize("fault", [Fault.OUTAGE, Fault.REFUSAL], ids=str)
@pytest.mark.parametrize("call", ["/o in/", "GET /storage/v1/b/bucket/o/in/2", "download"])
@pytest.mark.parametrize("sinks", ["bucket"], indirect=True)
def test_a_watched_bucket_that_fails_is_waited_for_or_its_file_rejected(
    watch, faults, gcs, sinks, monkeypatch, call, fault
):
    monkeypatch.setattr(source, "_OUTAGE_WAIT_SECONDS", 0.05)
    is_rejected = fault is Fault.REFUSAL and call != "/o in/"

    def user(job):
        job.wait_until(sinks[1].rows)
        faults.inject(fault, call)
        gcs.write("in/2.jsonl", as_lines(SECOND))
        job.wait_until(lambda: MESSAGE in job.said() + json.dumps(sinks[1].rows()))
        faults.inject(None)

    watch(f"{line(gcs, sinks)} --file-interval=1s", user)

    assert points(sinks[0].rows()) == points(FIRST if is_rejected else ROWS)
    files = [row["mtcsc_source"] for row in sinks[1].rows() if row["mtcsc_reason"][:5] == "file:"]
    assert files == [f"{gcs.url}/in/2.jsonl"] * is_rejected
