"""Table addresses, credentials, and Google's errors in the user's terms."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from apache_beam.options.pipeline_options import GoogleCloudOptions, PipelineOptions
from google.api_core.exceptions import GoogleAPIError
from google.auth.exceptions import GoogleAuthError
from google.cloud.bigquery import DatasetReference, TableReference

from mtcsc._errors import InputError, OptionError
from mtcsc.pipelines._beam_compat import google_credentials

# A project may stand under a domain, as in example.com:fleet.
_TABLE_ADDRESS = re.compile(
    r"bigquery://(?P<project>(?:[a-z0-9.-]+:)?[a-z][a-z0-9-]*)[.:]"
    r"(?P<dataset>\w+)\.(?P<table>[\w -]+)"
)


def parse_address(address: str) -> TableReference:
    found = _TABLE_ADDRESS.fullmatch(address)
    if found is None:
        raise OptionError(f"{address} names no table: write bigquery://PROJECT.DATASET.TABLE")
    return DatasetReference(found["project"], found["dataset"]).table(found["table"])


def billing_project(table: TableReference, beam_options: PipelineOptions) -> str:
    return str(beam_options.view_as(GoogleCloudOptions).project or table.project)


def credentials(beam_options: PipelineOptions) -> Any:
    """Returns the credentials for Google's clients, or says how to get some."""
    found = google_credentials(beam_options)
    if found is None:
        raise InputError(
            "BigQuery needs credentials, and none were found: "
            "run gcloud auth application-default login"
        )
    return found


@contextmanager
def as_input_error(address: str) -> Iterator[None]:
    """Turns an error of Google's into an `InputError` that names the address."""
    try:
        yield
    except (GoogleAPIError, GoogleAuthError) as error:
        raise InputError(f"cannot open {address}: {getattr(error, 'message', error)}") from error
