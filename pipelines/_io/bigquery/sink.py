"""Writes a table with Beam's connector: a load job in batch, streaming inserts when live."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.io.gcp.bigquery import WriteToBigQuery
from apache_beam.io.gcp.bigquery_tools import RetryStrategy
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
from mtcsc.pipelines._io.base import rejected_record
from mtcsc.pipelines._io.bigquery import BigQuerySettings
from mtcsc.pipelines._io.bigquery.access import (
    as_input_error,
    billing_project,
    credentials,
    parse_address,
)
from mtcsc.pipelines._io.bigquery.types import field_name, json_rows, table_fields

_DISPOSITIONS = {"empty": "WRITE_EMPTY", "append": "WRITE_APPEND", "replace": "WRITE_TRUNCATE"}


@dataclass(frozen=True)
class _TableSink:
    address: str
    fields: Sequence[bigquery.SchemaField]
    mode: str
    live: bool
    keeps_schema: bool

    def write(self, rows: beam.PCollection, label: str) -> beam.PCollection | None:
        refused: beam.PCollection | None = rows | label >> _WriteTable(self)
        return refused if self.live else None


class _WriteTable(beam.PTransform):
    def __init__(self, sink: _TableSink) -> None:
        super().__init__()
        self._sink = sink

    def expand(self, rows: beam.PCollection) -> Any:
        sink, table = self._sink, parse_address(self._sink.address)
        # A load job takes a JSON column as a value; a streaming insert takes it as text.
        parsed = [field.name for field in sink.fields if field.field_type == "JSON"]
        schema = {"fields": [field.to_api_repr() for field in sink.fields]}
        written = (
            rows
            | "ToJson" >> beam.FlatMap(json_rows, () if sink.live else parsed)
            | "ToBigQuery"
            >> WriteToBigQuery(
                table=f"{table.project}:{table.dataset_id}.{table.table_id}",
                schema=None if sink.keeps_schema else schema,
                create_disposition="CREATE_NEVER" if sink.keeps_schema else "CREATE_IF_NEEDED",
                write_disposition=_DISPOSITIONS[sink.mode],
                method="STREAMING_INSERTS" if sink.live else "FILE_LOADS",
                insert_retry_strategy=RetryStrategy.RETRY_ON_TRANSIENT_ERROR,
            )
        )
        if not sink.live:
            return written.destination_load_jobid_pairs
        return written.failed_rows_with_errors | "Reject" >> beam.Map(_refused_record, sink.address)


def open_table(address: str, config: JobConfig, schema: pa.Schema | None) -> _TableSink:
    table, beam_options = parse_address(address), config.beam_options()
    options = config.options
    live = bool(beam_options.view_as(StandardOptions).streaming)
    mode = config.settings_of(BigQuerySettings).bigquery_write or ("append" if live else "empty")
    if live and mode != "append":
        raise OptionError(f"a live stream can only append to {address}: leave out `bigquery_write`")
    if not live:
        _require_temp_location(address, beam_options)
    fields = None if schema is None else table_fields(schema)
    with as_input_error(address):
        existing = _find(table, beam_options)
    if existing is not None and existing.num_rows and mode == "empty":
        raise OptionError(
            f"{address} already holds {existing.num_rows:,} rows: "
            "name another table, or set `bigquery_write` to append or replace"
        )
    if existing is not None and existing.schema and mode != "replace":
        needed = _added_names(options) if fields is None else [field.name for field in fields]
        _require_fields(address, existing.schema, needed)
        return _TableSink(address, existing.schema, mode, live, keeps_schema=True)
    if fields is None:
        raise InputError(
            f"{address} must exist before the job starts, since JSON messages have no schema: "
            f"create it with the fields of the messages and {', '.join(_added_names(options))}"
        )
    return _TableSink(address, fields, mode, live, keeps_schema=False)


def _require_temp_location(address: str, beam_options: PipelineOptions) -> None:
    if not (beam_options.view_as(GoogleCloudOptions).temp_location or "").startswith("gs://"):
        raise OptionError(
            f"{address} is loaded from files in Cloud Storage: "
            "name a folder for them with --temp_location gs://BUCKET/FOLDER"
        )


def _find(table: bigquery.TableReference, beam_options: PipelineOptions) -> bigquery.Table | None:
    """Returns the table, or None if only its dataset exists."""
    with bigquery.Client(billing_project(table, beam_options), credentials(beam_options)) as client:
        try:
            return client.get_table(table)
        except NotFound:
            client.get_dataset(bigquery.DatasetReference(table.project, table.dataset_id))
            return None


def _added_names(options: Options) -> list[str]:
    """Returns the names of the fields that cleaning adds to a message."""
    bare = pa.schema((name, pa.float64()) for name in options.values)
    added = output_schema(bare, options).names[len(bare) :]
    return [field_name(name) for name in added]


def _require_fields(
    address: str, fields: Sequence[bigquery.SchemaField], needed: Sequence[str]
) -> None:
    present = {field.name.lower() for field in fields}
    if lacking := [name for name in needed if name.lower() not in present]:
        raise InputError(
            f"{address} lacks the fields {', '.join(lacking)}: add them, or name another table"
        )


def _refused_record(failure: Any, address: str) -> dict[str, Any]:
    """Returns the rejected record of a row that a streaming insert failed on."""
    # Beam gives BigQuery's list of errors, or its own sentence for a row that is too large.
    _, row, errors = failure
    if not isinstance(errors, str):
        errors = "; ".join(
            ": ".join(filter(None, (error.get("location"), error.get("message"))))
            for error in errors
        )
    text = json.dumps(row, ensure_ascii=False)
    return rejected_record(f"bigquery: {errors}", text, source=address)
