"""Each private name of Beam's that `_beam_compat` uses is still where it was, and does the same."""

import json
import re
from pathlib import Path
from unittest import mock

import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability import expansion_service, portable_runner
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.utils.subprocess_server import JavaJarServer

from mtcsc.pipelines import _beam_compat
from tests.support.google_cloud import only_loopback  # noqa: F401

TOP = Path(__file__).parents[2]


def moved(name):
    return f"Beam {beam.__version__} has changed {name}: update pipelines/_beam_compat.py"


@pytest.mark.parametrize("name", ["FnApiRunner", _beam_compat.FN_API_RUNNER])
def test_a_runner_is_made_from_its_name(name):
    assert isinstance(_beam_compat.create_runner(name), FnApiRunner), moved("create_runner")


def test_a_portable_job_has_its_id():
    result = portable_runner.PipelineResult(None, "job-7", None, None)
    assert _beam_compat.job_id(result) == "job-7", moved("PipelineResult._job_id")


def test_a_dataflow_job_has_its_id():
    from apache_beam.runners.dataflow.dataflow_runner import DataflowPipelineResult

    result = DataflowPipelineResult(mock.Mock(id="job-7"), None)
    assert _beam_compat.job_id(result) == "job-7", moved("DataflowPipelineResult.has_job")


def test_a_dofns_error_is_tagged_with_its_step():
    pipeline = beam.Pipeline(FnApiRunner(), PipelineOptions([]))
    _ = pipeline | beam.Create([0]) | beam.Map(lambda zero: 1 / zero)
    with pytest.raises(ZeroDivisionError) as raised:
        pipeline.run()
    assert _beam_compat.is_tagged_with_step(raised.value), moved("_tagged_with_step")
    assert not _beam_compat.is_tagged_with_step(raised.value.__context__)


@beam.PTransform.register_urn("mtcsc:test:shows_secret", None)
class ShowsSecret(beam.PTransform):
    def expand(self, rows):
        return rows | beam.Map(len)

    def display_data(self):
        return {"password": "hunter2"}

    def to_runner_api_parameter(self, context):
        return "mtcsc:test:shows_secret", None

    @staticmethod
    def from_runner_api_parameter(transform, parameter, context):
        return ShowsSecret()


class HoldsSecret(beam.PTransform):
    """As Java's connectors do, shows the secret in a step inside it."""

    def expand(self, rows):
        return rows | ShowsSecret()


beam.PTransform.register_urn("mtcsc:test:holds_secret", None, lambda *_: HoldsSecret())


def test_an_external_transforms_display_data_is_cleared():
    service = expansion_service.ExpansionServiceServicer()
    external = beam.ExternalTransform("mtcsc:test:holds_secret", None, service)
    pipeline = beam.Pipeline(FnApiRunner(), PipelineOptions([]))
    _ = pipeline | beam.Impulse() | external

    def shown():
        steps = pipeline.to_runner_api().components.transforms.values()
        return b"".join(item.payload for step in steps for item in step.display_data)

    assert b"hunter2" in shown()
    assert hasattr(external, "_expanded_components"), moved("_expanded_components")
    _beam_compat.clear_display_data(external)
    assert b"hunter2" not in shown(), moved("_expanded_components")


def test_beam_services_name_the_jars():
    target = "sdks:java:io:expansion-service:shadowJar"
    options = PipelineOptions(["--beam_services", json.dumps({target: "my.jar"})])
    with _beam_compat.beam_services(options):
        assert JavaJarServer.path_to_beam_jar(target) == "my.jar", moved("beam_services")


def test_the_credentials_are_those_of_beams_connectors(monkeypatch):
    from apache_beam.internal.gcp import auth

    found = mock.Mock()
    monkeypatch.setattr("google.auth.default", lambda **_: (found, "project"))
    monkeypatch.setattr(auth._Credentials, "_credentials_init", False)
    monkeypatch.setattr(auth._Credentials, "_credentials", None)
    assert _beam_compat.google_credentials(PipelineOptions([])) is found, moved("its auth module")
    assert auth._LOGGER.name == _beam_compat.CREDENTIALS_LOGGER, moved("its auth module's logger")


def test_the_storage_client_is_that_of_beams_file_system(gcs):
    gcs.write("name", b"content")
    blob = _beam_compat.storage_client().bucket(gcs.name).blob("name")
    assert blob.download_as_bytes() == b"content", moved("GCSFileSystem._gcsIO")


def test_no_other_module_uses_these_names():
    names = r"\._flags\b|\b_add_argparse_args|\b_expanded_components|\b_job_id|\b_tagged_with_step"
    private = re.compile(rf"{names}|_gcsIO|apache_beam\.internal")
    modules = [
        path for folder in ("transforms", "pipelines") for path in TOP.glob(f"{folder}/**/*.py")
    ]
    assert [path.name for path in modules if private.search(path.read_text())] == [
        "_beam_compat.py"
    ]
