"""Each template translates to a Dataflow job, and runs on a local runner against emulators."""

import io
import json
from datetime import datetime, timedelta
from unittest import mock

import pyarrow.csv
import pytest
from apache_beam.portability.api import beam_runner_api_pb2 as model
from apache_beam.runners.dataflow.internal import apiclient
from apache_beam.runners.direct.direct_runner import DirectPipelineResult

import mtcsc
from tests.pipelines.report.samples import FLEET_OPTIONS, fleet
from tests.support.bigquery.rows import parse_row
from tests.support.flink_cluster import FlinkCluster
from tests.support.processes import wait_until
from tests.support.pubsub_emulator import pubsub  # noqa: F401
from tests.templates.dataflow import IMAGE, ON_DATAFLOW, example, launch

LIVE_TABLE = {
    "vehicle": "STRING",
    "time": "TIMESTAMP",
    **dict.fromkeys(["lat", "lon", "lat_original", "lon_original", "mtcsc_max_speed"], "FLOAT"),
    "mtcsc_status": "STRING",
}


@pytest.fixture
def cloud(bigquery, gcs):
    """What the examples name: files to read, and a table for a stream to write."""
    file = io.BytesIO()
    pyarrow.csv.write_csv(fleet(), file)
    gcs.write("raw/fleet.csv", file.getvalue() + b"van-00,never,1,1\n")
    bigquery.readable["raw"] = fleet()
    bigquery.create("live", **LIVE_TABLE)


@pytest.fixture
def translate(cloud, gcs, monkeypatch):
    """Launches on Dataflow, and gives the job and the graph that the service would pick up."""
    monkeypatch.setenv("MTCSC_IMAGE", IMAGE)
    for client in ("JobsV1Beta3Client", "MessagesV1Beta3Client", "MetricsV1Beta3Client"):
        monkeypatch.setattr(apiclient.dataflow, client, mock.Mock(return_value=None))

    def translated(parameters, *flags):
        assert launch(parameters, *ON_DATAFLOW, *flags) == 0
        job = json.loads(gcs.read("staging/job_object"))
        graph = max(name for name in gcs.names() if name.endswith("/pipeline.pb"))
        return job, model.Pipeline.FromString(gcs.read(graph))

    return translated


def top_steps(graph):
    transforms = graph.components.transforms
    (root,) = graph.root_transform_ids
    return [transforms[step].unique_name for step in transforms[root].subtransforms]


def states(graph):
    """The state and the timers of each step that has any."""
    steps = graph.components.transforms.values()
    payloads = {
        step.unique_name: model.ParDoPayload.FromString(step.spec.payload)
        for step in steps
        if step.spec.urn == "beam:transform:pardo:v1"
    }
    return {
        name: sorted([*payload.state_specs, *payload.timer_family_specs])
        for name, payload in payloads.items()
        if payload.state_specs
    }


def images(graph):
    environments = graph.components.environments.values()
    return {model.DockerPayload.FromString(each.payload).container_image for each in environments}


@pytest.mark.parametrize(
    ("template", "changes"),
    [
        ("batch", {}),
        ("batch", {"input": "bigquery://my-project.fleet.raw", "output": "gs://bucket/clean/"}),
        ("stream", {}),
        ("stream", {"output": "bigquery://my-project.fleet.live", "rejected": "gs://bucket/bad/"}),
    ],
)
def test_a_template_translates_to_a_job_that_needs_only_the_image(
    translate, bigquery, gcs, template, changes
):
    job, graph = translate(example(template, **changes))
    assert job["type"] == {"batch": "JOB_TYPE_BATCH", "stream": "JOB_TYPE_STREAMING"}[template]
    assert images(graph) == {IMAGE}
    assert "Clean" in top_steps(graph)
    assert not [name for name in gcs.names() if name.endswith((".whl", ".tar.gz"))]
    assert all(name.startswith(("raw/", "staging/")) for name in gcs.names())
    assert list(bigquery.tables) == ["live"]


def test_another_image_can_be_named(translate):
    _, graph = translate(example("stream", sdk_container_image=f"{IMAGE}-patched"))
    assert images(graph) == {f"{IMAGE}-patched"}


def test_a_wrong_parameter_stops_the_launch(cloud, gcs, capsys):
    assert launch(example("stream", max_speed="fast"), *ON_DATAFLOW) == 2
    assert "--max-speed must be a speed" in capsys.readouterr().err
    assert gcs.names() == ["raw/fleet.csv"]


def test_the_steps_and_the_state_stay_as_running_jobs_know_them(translate):
    """A change here stops users from updating a job that runs an earlier version."""
    _, graph = translate(example("stream", rejected="gs://bucket/rejected/"))
    assert top_steps(graph) == [
        *("Read from PubSub", "Open messages", "Parse messages", "CountRead"),
        *("Clean", "DescribeRejected", "CountCleaned", "Spell"),
        *("WriteCleaned as messages", "WriteCleaned without keys", "WriteCleaned"),
        *("Rejected", "CountRejected", "WriteRejected"),
    ]
    timers = [f"ts-mtcsc-{name}" for name in ("deadline", "end", "expiry", "grace")]
    assert states(graph) == {
        "Clean/Clean/ParDo(_CleanSeriesFn)": ["memory", "rows", *timers],
        "WriteRejected/Write": ["open_file", "pieces", "ts-input_end", "ts-interval_end"],
    }


def test_other_options_give_the_same_steps(translate):
    changes = {"max_speed": "90km/h", "window": "5min", "method": "cluster", "grace": "1min"}
    graphs = [translate(example("stream", **given))[1] for given in ({}, changes)]
    first, second = ({t.unique_name for t in g.components.transforms.values()} for g in graphs)
    assert first == second
    assert not [name for name in first if "<lambda at" in name]


def test_the_batch_example_runs(cloud, bigquery, gcs):
    assert launch(example("batch"), "--temp_location=gs://bucket/temp", "--scale=") == 0
    expected = mtcsc.clean(fleet(), **FLEET_OPTIONS, max_speed="150km/h").to_pylist()
    rows = bigquery.tables["cleaned"].rows
    assert sorted(rows, key=lambda row: (row["vehicle"], row["time"])) == expected
    (rejected,) = (name for name in gcs.names() if name.startswith("rejected/mtcsc-"))
    assert b"van-00,never" in gcs.read(rejected)


@pytest.mark.integration
def test_kafka_translates_with_beams_java_connector(translate, tmp_path):
    topics = {name: f"kafka://127.0.0.1:9092/{name}" for name in ("input", "output", "rejected")}
    _, services = FlinkCluster(tmp_path).jar_arguments()
    job, graph = translate(example("stream", **topics), services)
    assert job["type"] == "JOB_TYPE_STREAMING"
    (java,) = images(graph) - {IMAGE}
    assert "beam_java" in java


def launch_until(condition, parameters):
    """A local stream never ends, so the launcher's wait for it ends at `condition`."""

    def wait(job):
        try:
            wait_until(condition, "every row")
        finally:
            job.cancel()

    with mock.patch.object(DirectPipelineResult, "wait_until_finish", wait):
        return launch(parameters)


@pytest.mark.integration
@pytest.mark.parametrize("sink", ["pubsub", "bigquery"])
def test_the_stream_example_runs(cloud, bigquery, pubsub, sink):  # noqa: F811
    (raw, source), (cleaned, results), (rejected, refusals) = map(
        pubsub.create, ["in", "out", "bad"]
    )
    # The example's waits are minutes of wall time, so rows and limit are 500 times as fast here.
    rows = fleet(vehicles=2, rows=20).to_pylist()
    for number, row in enumerate(rows):
        row["time"] = rows[0]["time"] + timedelta(milliseconds=number % 20 * 10)
    rows[10]["lat"] = 0.0
    options = {"max_speed": "75000km/h", "window": "240ms"}
    at_once = pyarrow.Table.from_pylist(rows)
    expected = mtcsc.clean(at_once, **FLEET_OPTIONS, **options, method="adaptive").to_pylist()
    messages = [json.dumps(row, default=datetime.isoformat).encode() for row in rows]
    pubsub.publish(raw, [*messages, b"not json"])

    output = f"pubsub://{cleaned}" if sink == "pubsub" else bigquery.url("live")
    ends = {"input": f"pubsub://{source}", "output": output, "rejected": f"pubsub://{rejected}"}
    # A backlog comes in any order, so the lateness spans it.
    parameters = example("stream", **ends, **options, allowed_lateness="2s")
    table, records = bigquery.tables["live"], []

    def all_arrived():
        if sink == "pubsub":
            table.rows += [parse_row(table.fields, json.loads(m)) for m in pubsub.pull(results)]
        records.extend(pubsub.pull(refusals))
        return len(table.rows) + len(records) > len(expected)

    assert launch_until(all_arrived, parameters) == 0
    assert [json.loads(record)["mtcsc_text"] for record in records] == ["not json"]
    assert sorted(table.rows, key=lambda row: (row["vehicle"], row["time"])) == expected
    assert sum(row["mtcsc_status"] == "repaired" for row in expected) == 1
