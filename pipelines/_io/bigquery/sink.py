"""Checks a table before the job starts, and chooses how it is written: `load` or `inserts`."""

import uuid
from collections.abc import Sequence
from typing import Any

import pyarrow as pa
from apache_beam.options.pipeline_options import (
    GoogleCloudOptions,
    PipelineOptions,
    StandardOptions,
)
from google.api_core.exceptions import NotFound
from google.cloud import bigquery

from mtcsc._errors import InputError, OptionError
from mtcsc._options import Options
from mtcsc._table.columns import output_schema
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.bigquery import BigQuerySettings
from mtcsc.pipelines._io.bigquery.access import billing_project, parse_address, rest_client
from mtcsc.pipelines._io.bigquery.inserts import TableInserts
from mtcsc.pipelines._io.bigquery.load import TableLoad
from mtcsc.pipelines._io.bigquery.types import field_name, lacking, table_fields, with_added
from mtcsc.pipelines._io.google_errors import explained
from mtcsc.pipelines._io.write.staging_folder import StagingFolder
from mtcsc.pipelines._runner_kind import RunnerKind

# WRITE_TRUNCATE would also replace the schema, with its descriptions and policy tags.
_DISPOSITIONS = {"empty": "WRITE_EMPTY", "append": "WRITE_APPEND", "replace": "WRITE_TRUNCATE_DATA"}

_Fields = Sequence[bigquery.SchemaField]


def open_table(
    address: str, config: JobConfig, schema: pa.Schema | None
) -> TableInserts | TableLoad:
    table, beam_options = parse_address(address), config.beam_options()
    live = bool(beam_options.view_as(StandardOptions).streaming)
    mode = config.settings_of(BigQuerySettings).bigquery_write or ("append" if live else "empty")
    if live and mode != "append":
        raise OptionError(f"a live stream can only append to {address}: leave out `bigquery_write`")
    _refuse_overlap(table, config, mode)
    staging = None if live else _staging_folder(address, beam_options)
    needed = _added_fields(config.options) if schema is None else table_fields(schema)
    project = billing_project(table, beam_options)
    with (
        explained(f"cannot open {address}", InputError),
        rest_client(project, beam_options) as client,
    ):
        present, rows, location = _describe(client, table)
    if rows and mode == "empty":
        raise OptionError(
            f"{address} already holds {rows:,} rows: "
            "name another table, or set `bigquery_write` to append or replace"
        )
    if schema is None and not present:
        raise InputError(
            f"{address} must exist before the job starts, since JSON messages have no schema: "
            f"create it with the fields of the messages and {', '.join(f.name for f in needed)}"
        )
    missing = list(lacking(present, needed))
    if present and missing and mode != "replace":
        raise InputError(
            f"{address} lacks the fields {', '.join(missing)}: add them, or name another table"
        )
    if schema is not None and (unfilled := list(lacking(needed, _required(present)))):
        raise InputError(
            f"{address} requires the fields {', '.join(unfilled)}, which the rows lack: "
            "make them NULLABLE, or name another table"
        )
    fields = with_added(present, needed)
    if staging is None:
        return TableInserts(address, fields, create_in=None if present else project)
    settings = _load_settings(mode, fields if missing else None, exists=bool(present))
    may_restart = config.runner_kind() is not RunnerKind.DATAFLOW
    return TableLoad(address, project, location, fields, settings, staging, may_restart)


def _refuse_overlap(table: bigquery.TableReference, config: JobConfig, mode: str) -> None:
    """Refuses a table that has two parts in the job, however its addresses are spelled."""

    def names_it(address: str | None) -> bool:
        return bool(address and address.startswith("bigquery:") and parse_address(address) == table)

    is_input = any(map(names_it, config.inputs))
    if names_it(config.rejected) and (is_input or names_it(config.output)):
        raise OptionError(
            f"{config.rejected} is also the {'input' if is_input else 'output'}: "
            "name another table with `rejected`"
        )
    if is_input and mode == "replace" and config.settings_of(BigQuerySettings).bigquery_filter:
        raise OptionError(
            f"replacing {config.output} would delete the input's rows that `bigquery_filter` "
            "leaves out: write to another table"
        )


def _required(fields: _Fields) -> _Fields:
    return [
        bigquery.SchemaField(field.name, field.field_type)
        for field in fields
        if field.mode == "REQUIRED" and not field.default_value_expression
    ]


def _staging_folder(address: str, beam_options: PipelineOptions) -> StagingFolder:
    folder = beam_options.view_as(GoogleCloudOptions).temp_location or ""
    if not folder.startswith("gs://"):
        raise OptionError(
            f"{address} is loaded from files in Cloud Storage: "
            "name a folder for them with --temp_location gs://BUCKET/FOLDER"
        )
    return StagingFolder(f"{folder.rstrip('/')}/mtcsc-{uuid.uuid4().hex}")


def _describe(
    client: bigquery.Client, table: bigquery.TableReference
) -> tuple[_Fields, int, str | None]:
    """Returns the fields, the count of rows and the location. Only the dataset must exist."""
    try:
        found = client.get_table(table)
    except NotFound:
        dataset = client.get_dataset(bigquery.DatasetReference(table.project, table.dataset_id))
        return [], 0, dataset.location
    # Rows that were streamed in lately are counted apart.
    streamed = found.streaming_buffer.estimated_rows if found.streaming_buffer else 0
    return found.schema, (found.num_rows or 0) + (streamed or 0), found.location


def _load_settings(mode: str, new_schema: _Fields | None, exists: bool) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "sourceFormat": "NEWLINE_DELIMITED_JSON",
        "writeDisposition": _DISPOSITIONS[mode],
        "createDisposition": "CREATE_NEVER" if exists else "CREATE_IF_NEEDED",
    }
    if new_schema:
        settings["schema"] = {"fields": [field.to_api_repr() for field in new_schema]}
    if new_schema and mode == "replace":
        settings["schemaUpdateOptions"] = ["ALLOW_FIELD_ADDITION"]
    return settings


def _added_fields(options: Options) -> _Fields:
    """Returns the fields that cleaning adds to a message. Only their names count."""
    bare = pa.schema((name, pa.float64()) for name in options.values)
    added = output_schema(bare, options).names[len(bare) :]
    return [bigquery.SchemaField(field_name(name), "STRING") for name in added]
