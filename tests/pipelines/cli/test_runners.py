import json
import zipfile
from pathlib import Path
from unittest import mock

import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.utils.subprocess_server import JavaJarServer

from mtcsc._errors import InputError, OptionError
from mtcsc.pipelines._cli import launch
from mtcsc.pipelines._cli.arguments import parse_call
from mtcsc.pipelines._cli.errors import describe
from mtcsc.pipelines._jobs import job as job_module
from mtcsc.pipelines._jobs import large_batch
from mtcsc.pipelines._jobs.graph import Graph
from mtcsc.pipelines._jobs.job import Job
from mtcsc.pipelines._jobs.runners import Workers

COLUMNS = "--key id --time t --values x --max-speed 2"


def build(words, scratch):
    return Job(parse_call("clean", words).config, str(scratch))


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("clean", "--runner DirectRunner --runtime_type_check"),
        ("clean", "--runner BundleBasedDirectRunner"),
        ("clean", "--direct_num_workers 2 --direct_running_mode multi_threading"),
        ("stream --window 10", "--runner DirectRunner --runtime_type_check"),
    ],
)
def test_local_runners_agree_with_the_default(mtcsc, fleet, command, flags):
    mtcsc(f"{command} fleet.csv {COLUMNS} -o default.csv")
    outcome = mtcsc(f"{command} fleet.csv {COLUMNS} -o other.csv {flags}")
    assert outcome.status == 0, outcome.err
    assert Path("other.csv").read_text() == Path("default.csv").read_text()


@pytest.mark.parametrize(
    ("flags", "workers", "ships"),
    [
        ("--runner FlinkRunner", Workers.IN_PROCESS, False),
        ("--runner PortableRunner --environment_type LOOPBACK", Workers.IN_PROCESS, False),
        ("--runner FlinkRunner --flink_master 127.0.0.1:1", Workers.ELSEWHERE, True),
        ("--runner PortableRunner --sdk_container_image mine", Workers.ELSEWHERE, False),
    ],
)
def test_the_package_goes_to_workers_that_lack_it(fleet, tmp_path, flags, workers, ships):
    job = build(f"{fleet} {COLUMNS} -o {tmp_path}/out/ {flags}".split(), tmp_path)
    assert job.workers is workers
    assert bool(job.pipeline.options.get_all_options()["extra_packages"]) == ships


@pytest.mark.parametrize(
    ("runner", "waits"),
    [("DirectRunner", True), ("FlinkRunner --flink_master 127.0.0.1:1", True), ("Portable", False)],
)
def test_the_command_stays_while_the_job_needs_it(fleet, tmp_path, runner, waits):
    words = f"{fleet} {COLUMNS} -o {tmp_path}/out/ --no_wait_until_finish --runner {runner}"
    assert build(words.split(), tmp_path).waits == waits


def test_workers_elsewhere_get_absolute_paths(fleet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = parse_call("clean", f"*.csv {COLUMNS} -o out/ --runner PortableRunner".split()).config
    assert list(Job(config, str(tmp_path)).source.plan.paths) == [str(fleet)]
    assert config.inputs == ("*.csv",)


def test_a_large_batch_goes_through_the_disk_to_the_same_result(mtcsc, fleet, monkeypatch):
    mtcsc(f"clean fleet.csv {COLUMNS} -o small.csv")
    monkeypatch.setattr(job_module, "_LARGE_BYTES", 0)
    with mock.patch.object(large_batch, "_Stored", wraps=large_batch._Stored) as stored:
        assert mtcsc(f"clean fleet.csv {COLUMNS} -o large.csv").status == 0
    assert stored.call_count == 2
    assert Path("large.csv").read_text() == Path("small.csv").read_text()


def test_jars_named_in_beam_services_are_the_ones_used(fleet, tmp_path, monkeypatch):
    target, jars = "sdks:java:io:expansion-service:shadowJar", []
    monkeypatch.setattr(
        Graph, "add_to", lambda *_: jars.append(JavaJarServer.path_to_beam_jar(target))
    )
    words = [
        *f"{fleet} {COLUMNS} -o out/".split(),
        "--beam_services",
        json.dumps({target: "my.jar"}),
    ]
    build(words, tmp_path)
    assert jars == ["my.jar"]


def test_a_dataflow_job_is_staged_with_the_package_and_not_waited_for(fleet, gcs, tmp_path):
    gcs.write("fleet.csv", fleet.read_text())
    parameters = f"""
        --input={gcs.url}/fleet.csv --output={gcs.url}/out/ {COLUMNS} --runner=DataflowRunner
        --project=project --region=europe-west1 --no_auth --temp_location={gcs.url}/tmp
        --staging_location={gcs.url}/staged --template_location={gcs.url}/job.json
    """
    assert launch("clean", parameters.split()) == 0
    assert "py3-none-any.whl" in json.dumps(json.loads(gcs.read("job.json")))
    (wheel,) = [name for name in gcs.names() if name.endswith(".whl")]
    (tmp_path / "staged.whl").write_bytes(gcs.read(wheel))
    with zipfile.ZipFile(tmp_path / "staged.whl") as archive:
        assert {"mtcsc/_options/table.py", "mtcsc/transforms/__init__.py"} <= set(
            archive.namelist()
        )
        (metadata,) = [name for name in archive.namelist() if name.endswith("METADATA")]
        assert b"Requires-Dist: numba" in archive.read(metadata)


@pytest.mark.parametrize(
    ("error", "message", "status"),
    [
        (InputError("a.csv is cut off"), "a.csv is cut off", 2),
        (OptionError("name a key"), "name a key", 2),
        (ValueError("three"), "the job failed: ValueError: three", 1),
    ],
)
def test_a_remote_workers_traceback_is_cut_to_its_cause(error, message, status):
    def fail(_):
        raise error

    # Beam's own worker, over gRPC on loopback, sends the error as one on a cluster does: as text.
    flags = ["--direct_running_mode=multi_threading"]
    pipeline = beam.Pipeline(FnApiRunner(), PipelineOptions(flags))
    _ = pipeline | beam.Impulse() | "Read" >> beam.Map(fail)
    with pytest.raises(RuntimeError, match="Traceback") as raised:
        pipeline.run()
    described, code = describe(raised.value)
    assert (described.splitlines()[0], code) == (message, status)
