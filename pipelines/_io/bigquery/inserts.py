"""Writes a live job's rows to a table, by the streaming inserts of Beam's connector."""

import json
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.io.gcp.bigquery import WriteToBigQuery
from apache_beam.io.gcp.bigquery_tools import RetryStrategy
from google.cloud.bigquery import SchemaField, Table

from mtcsc.pipelines._io.base import REJECTED_TAG, rejected_record, shortened
from mtcsc.pipelines._io.bigquery.access import parse_address, rest_client
from mtcsc.pipelines._io.bigquery.values import RowEncoder, UnfitValueError, python_rows
from mtcsc.pipelines._io.errors import ServiceError
from mtcsc.pipelines._io.google_errors import explained
from mtcsc.pipelines._io.write.text import json_text

# Beam refuses a row of 9 MB, since BigQuery takes 10 MB in a request.
_MAX_ROW_BYTES = 8 << 20
# Beam gives the first for a row that BigQuery refuses, and the second for each row of a request
# that it refuses as malformed. Sending them again would not help.
_REASONS_ABOUT_ROWS = ("invalid", "Bad Request")
# A runner may make a DoFn anew for each bundle, and creating a table counts against a quota.
_created: set[uuid.UUID] = set()


@dataclass(frozen=True)
class TableInserts:
    address: str
    fields: Sequence[SchemaField]
    create_in: str | None
    """The project to bill for creating the table, if it does not exist."""

    def write(self, rows: beam.PCollection, label: str) -> beam.PCollection:
        return rows | label >> _InsertRows(self)


class _InsertRows(beam.PTransform):
    def __init__(self, sink: TableInserts) -> None:
        super().__init__()
        self._sink = sink

    def expand(self, rows: beam.PCollection) -> beam.PCollection:
        sink, table = self._sink, parse_address(self._sink.address)
        encode = beam.ParDo(_Encode(sink))
        encoded = rows | "ToJson" >> encode.with_outputs(REJECTED_TAG)
        written = encoded[None] | "ToBigQuery" >> WriteToBigQuery(
            table=f"{table.project}:{table.dataset_id}.{table.table_id}",
            create_disposition="CREATE_NEVER",
            write_disposition="WRITE_APPEND",
            method="STREAMING_INSERTS",
            insert_retry_strategy=RetryStrategy.RETRY_ON_TRANSIENT_ERROR,
        )
        failed = written.failed_rows_with_errors
        refused = failed | "Reject" >> beam.Map(_refused_record, sink.address)
        return (refused, encoded[REJECTED_TAG]) | "Refused" >> beam.Flatten()


class _Encode(beam.DoFn):
    """Encodes rows, and creates the table for the first of them."""

    def __init__(self, sink: TableInserts) -> None:
        self._sink, self._id = sink, uuid.uuid4()
        self._encoder = RowEncoder(sink.fields, streaming=True)

    def process(self, rows: Any) -> Iterator[Any]:
        sink = self._sink
        if sink.create_in and self._id not in _created:
            table = Table(parse_address(sink.address), sink.fields)
            with explained(f"{sink.address} cannot be created"), rest_client(sink.create_in) as api:
                api.create_table(table, exists_ok=True)
            _created.add(self._id)
        for row in [rows] if isinstance(rows, Mapping) else python_rows(rows):
            try:
                yield self._encoder.encode(shortened(row, _MAX_ROW_BYTES) or row)
            except UnfitValueError as error:
                record = rejected_record(f"bigquery: {error}", json_text(row), sink.address)
                yield beam.pvalue.TaggedOutput(REJECTED_TAG, record)


def _refused_record(failure: Any, address: str) -> dict[str, Any]:
    """Returns the rejected record of a row that an insert failed on, if the row is to blame.

    Beam also gives up on every row of a request that is refused for a quota, a permission or a
    missing table. Raising then fails the insert's bundle, which a cluster tries again.
    """
    # Beam gives BigQuery's list of errors, or its own sentence for a row that is too large.
    _, row, errors = failure
    reason = errors
    if not isinstance(errors, str):
        reason = "; ".join(
            ": ".join(filter(None, (error.get("location"), error.get("message"))))
            for error in errors
        )
        if not any(error.get("reason") in _REASONS_ABOUT_ROWS for error in errors):
            raise ServiceError(f"{address} takes no rows: {' '.join(reason.split())}")
    text = json.dumps(row, ensure_ascii=False)
    return rejected_record(f"bigquery: {reason}", text, source=address)
