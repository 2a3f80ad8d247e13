"""Every use of a name that Beam keeps private or internal, where it offers no public one.

tests/pipelines/test_beam_compat.py checks each against the installed Beam. Beam is imported on
first use, since `mtcsc --help` loads this module.
"""

from __future__ import annotations

from typing import Any

from mtcsc._errors import OptionError

# The name that jobs record as their --runner when they choose it themselves.
FN_API_RUNNER = "apache_beam.runners.portability.fn_api_runner.FnApiRunner"
# Warns when no credentials are found.
CREDENTIALS_LOGGER = "apache_beam.internal.gcp.auth"


def create_runner(name: str) -> Any:
    """Returns the runner that a value of --runner names."""
    from apache_beam.runners import runner

    try:
        return runner.create_runner(FN_API_RUNNER if name.lower() == "fnapirunner" else name)
    except (ValueError, ImportError, AttributeError) as error:
        raise OptionError(f"--runner {name}: {error}") from error


def job_id(result: Any) -> str | None:
    """Returns the ID of a submitted job, if it has one. Only Dataflow's result makes it public."""
    if getattr(result, "has_job", False):
        return str(result.job_id())
    return getattr(result, "_job_id", None)


def is_tagged_with_step(error: BaseException) -> bool:
    """Whether Beam raised this error in place of a DoFn's, to add the step's label to it."""
    return hasattr(error, "_tagged_with_step")


def clear_display_data(external: Any) -> None:
    """Removes the display data of the steps that an `ExternalTransform` has expanded to."""
    for transform in external._expanded_components.transforms.values():
        transform.ClearField("display_data")


def beam_services(beam_options: Any) -> Any:
    """Returns a context in which the jars named in --beam_services are used.

    Beam enters it only inside `with Pipeline()`, which also waits for the job.
    """
    from apache_beam.options.pipeline_options import CrossLanguageOptions
    from apache_beam.utils.subprocess_server import JavaJarServer

    return JavaJarServer.beam_services(beam_options.view_as(CrossLanguageOptions).beam_services)


def google_credentials(beam_options: Any) -> Any:
    """Returns the credentials of Beam's own connectors, which honour impersonation, or None."""
    from apache_beam.internal.gcp import auth

    found = auth.get_service_credentials(beam_options)
    return None if found is None else found.get_google_auth_credentials()


def storage_client() -> Any:
    """Returns a Cloud Storage client with the credentials and audit headers of Beam's own."""
    from apache_beam.io.filesystems import FileSystems

    return FileSystems.get_filesystem("gs://")._gcsIO().client
