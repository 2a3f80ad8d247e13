"""Table addresses, credentials and the REST client."""

import re
from typing import Any

from apache_beam.options.pipeline_options import GoogleCloudOptions, PipelineOptions
from google.cloud.bigquery import Client, DatasetReference, TableReference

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


def rest_client(project: str, beam_options: PipelineOptions | None = None) -> Client:
    """Returns a client. A worker passes no options, and so acts as itself."""
    return Client(project, credentials(beam_options or PipelineOptions([])))
