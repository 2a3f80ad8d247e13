"""Table addresses, credentials, and Google's errors in the user's terms."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from apache_beam.internal.gcp import auth
from apache_beam.options.pipeline_options import GoogleCloudOptions, PipelineOptions
from google.api_core.exceptions import GoogleAPIError
from google.auth.exceptions import GoogleAuthError
from google.cloud.bigquery import DatasetReference, TableReference

from mtcsc._errors import InputError, OptionError

# A project may stand under a domain, as in example.com:fleet.
_ADDRESS = re.compile(
    r"bigquery://(?P<project>(?:[a-z0-9.-]+:)?[a-z][a-z0-9-]*)[.:]"
    r"(?P<dataset>\w+)\.(?P<table>[\w -]+)"
)


def parse_address(address: str) -> TableReference:
    found = _ADDRESS.fullmatch(address)
    if found is None:
        raise OptionError(f"{address} names no table: write bigquery://PROJECT.DATASET.TABLE")
    return DatasetReference(found["project"], found["dataset"]).table(found["table"])


def billing_project(table: TableReference, beam_options: PipelineOptions) -> str:
    return str(beam_options.view_as(GoogleCloudOptions).project or table.project)


def credentials(beam_options: PipelineOptions) -> Any:
    """The credentials that Beam's own connectors use, which honour impersonation."""
    found = auth.get_service_credentials(beam_options)
    if found is None:
        raise InputError(
            "BigQuery needs credentials, and none were found: "
            "run gcloud auth application-default login"
        )
    return found.get_google_auth_credentials()


@contextmanager
def explained(address: str) -> Iterator[None]:
    try:
        yield
    except (GoogleAPIError, GoogleAuthError) as error:
        raise InputError(f"cannot open {address}: {getattr(error, 'message', error)}") from error
