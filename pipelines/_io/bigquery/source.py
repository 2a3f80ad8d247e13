"""Reads a table as Arrow chunks, through the Storage Read API.

Beam's ReadFromBigQuery takes the same batches apart into a dict a row, which the cleaner would
have to put together again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.options.pipeline_options import PipelineOptions
from google.cloud import bigquery_storage

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._table.columns import check_schema
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.bigquery import BigQuerySettings
from mtcsc.pipelines._io.bigquery.access import billing_project, credentials, parse_address
from mtcsc.pipelines._io.google_errors import explained

# The service sends at most 128 MB in a message; Dataflow stalls on an element of 80 MB.
_MAX_ELEMENT_BYTES = 16 << 20


@dataclass(frozen=True)
class _Request:
    address: str
    path: str
    billed_to: str
    row_filter: str

    def start_session(self, beam_options: PipelineOptions | None = None) -> Any:
        session = bigquery_storage.ReadSession(
            table=self.path,
            data_format=bigquery_storage.DataFormat.ARROW,
            read_options={"row_restriction": self.row_filter},
        )
        with explained(f"cannot open {self.address}", InputError), _client(beam_options) as client:
            return client.create_read_session(
                parent=f"projects/{self.billed_to}", read_session=session
            )


@dataclass(frozen=True)
class _TableSource:
    request: _Request
    options: Options
    schema: pa.Schema
    notes: Sequence[str]
    bounded: bool = True

    def read(self, pipeline: beam.Pipeline) -> tuple[beam.PCollection, beam.PCollection]:
        # A session expires, so the job starts its own: it may have waited in a queue.
        rows = (
            pipeline
            | "StartBigQueryRead" >> beam.Impulse()
            | "ListStreams" >> beam.FlatMap(_list_streams, self.request)
            | "SpreadStreams" >> beam.Reshuffle()
            | "ReadStreams" >> beam.FlatMap(_read_stream, self.request.address)
        )
        return rows, pipeline | "NoUnreadableRows" >> beam.Create([])


def open_table(address: str, config: JobConfig) -> _TableSource:
    table, beam_options = parse_address(address), config.beam_options()
    request = _Request(
        address=address,
        path=table.to_bqstorage(),
        billed_to=billing_project(table, beam_options),
        row_filter=config.settings_of(BigQuerySettings).bigquery_filter,
    )
    described = request.start_session(beam_options).arrow_schema.serialized_schema
    schema = pa.ipc.read_schema(pa.py_buffer(described))
    check_schema(schema, config.options)
    return _TableSource(request, config.options, schema, [])


def _client(beam_options: PipelineOptions | None = None) -> Any:
    """Returns a read client. A worker passes no options, and so acts as itself."""
    found = credentials(beam_options or PipelineOptions([]))
    return bigquery_storage.BigQueryReadClient(credentials=found)


def _list_streams(_: bytes, request: _Request) -> Iterator[str]:
    yield from (stream.name for stream in request.start_session().streams)


def _read_stream(name: str, address: str) -> Iterator[pa.Table]:
    with explained(f"{address} cannot be read"), _client() as client:
        for page in client.read_rows(name).rows().pages:
            table = pa.Table.from_batches([page.to_arrow()])
            rows = max(1, table.num_rows * _MAX_ELEMENT_BYTES // max(1, table.nbytes))
            yield from (table.slice(start, rows) for start in range(0, table.num_rows, rows))
