"""A stand-in for BigQuery on loopback, reached through Google's and Beam's real clients.

It holds tables in memory, and parses every schema and cell that it is sent with the client
library's own types. It is no proof of what the service accepts.
"""

import contextlib
import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

import grpc
import pyarrow as pa
from apache_beam.io.filesystems import FileSystems
from apache_beam.io.gcp.internal.clients.bigquery import BigqueryV2
from google.auth.credentials import AnonymousCredentials
from google.cloud import bigquery, bigquery_storage
from google.cloud.bigquery._helpers import CELL_DATA_PARSER
from google.cloud.bigquery_storage_v1.services.big_query_read.transports import (
    BigQueryReadGrpcTransport,
)

PROJECT, DATASET = "my-project", "fleet"
_STREAMS, _PAGE_ROWS = 3, 40


@dataclass
class Table:
    fields: list
    rows: list = field(default_factory=list)

    @property
    def types(self):
        return {field.name: field.field_type for field in self.fields}


class RefusedError(Exception):
    def __init__(self, status, reason, message, location=""):
        self.status = status
        self.detail = {"reason": reason, "message": message, "location": location}


class BigQuery:
    """`tables` are written through the REST API, and `readable` read through the Storage API."""

    def __init__(self):
        self.tables, self.readable, self.sessions, self._jobs = {}, {}, [], {}

    @staticmethod
    def url(name):
        return f"bigquery://{PROJECT}.{DATASET}.{name}"

    def create(self, name, rows=(), /, **types):
        fields = [bigquery.SchemaField(*pair) for pair in types.items()]
        self.tables[name] = Table(fields, list(rows))

    def answer(self, method, path, body):
        match method, path.split("/projects/")[1].split("/")[1:]:
            case _, ["datasets", dataset, *_] if dataset != DATASET:
                raise RefusedError(404, "notFound", f"Not found: Dataset {PROJECT}:{dataset}")
            case "GET", ["datasets", _]:
                return {"datasetReference": {"projectId": PROJECT, "datasetId": DATASET}}
            case "GET", ["datasets", _, "tables", name]:
                return self._describe(name)
            case "POST", ["datasets", _, "tables"]:
                name = body["tableReference"]["tableId"]
                self.tables[name] = Table(bigquery.Table.from_api_repr(body).schema)
                return self._describe(name)
            case "POST", ["datasets", _, "tables", name, "insertAll"]:
                return self._insert(self.tables[name], body["rows"])
            case "POST", ["jobs"]:
                self._load(bigquery.LoadJob.from_api_repr(body, client=None))
                done = {**body, "status": {"state": "DONE"}}
                return self._jobs.setdefault(body["jobReference"]["jobId"], done)
            case "GET", ["jobs", job]:
                return self._jobs[job]
        raise RefusedError(400, "invalid", f"not emulated: {method} {path}")

    def create_read_session(self, request, context):
        self.sessions.append(request)
        name = request.read_session.table.rpartition("/")[2]
        if name not in self.readable:
            context.abort(grpc.StatusCode.NOT_FOUND, f"Not found: Table {name}")
        table = self.readable[name]
        return bigquery_storage.ReadSession(
            arrow_schema={"serialized_schema": table.schema.serialize().to_pybytes()},
            streams=[{"name": f"{name}/{n}"} for n in range(min(_STREAMS, table.num_rows))],
        )

    def read_rows(self, request, context):
        name, number = request.read_stream.split("/")
        table = self.readable[name]
        rows = table.take(list(range(int(number), table.num_rows, _STREAMS)))
        for batch in rows.to_batches(_PAGE_ROWS):
            yield bigquery_storage.ReadRowsResponse(
                arrow_schema={"serialized_schema": table.schema.serialize().to_pybytes()},
                arrow_record_batch={"serialized_record_batch": batch.serialize().to_pybytes()},
                row_count=batch.num_rows,
            )

    def _describe(self, name):
        if name not in self.tables:
            raise RefusedError(404, "notFound", f"Not found: Table {name}")
        table = bigquery.Table(f"{PROJECT}.{DATASET}.{name}", self.tables[name].fields)
        return {**table.to_api_repr(), "numRows": str(len(self.tables[name].rows))}

    def _insert(self, table, rows):
        errors = []
        for index, row in enumerate(rows):
            try:
                table.rows.append(parse_row(table.fields, row["json"]))
            except RefusedError as refusal:
                errors.append({"index": index, "errors": [refusal.detail]})
        return {"insertErrors": errors}

    def _load(self, job):
        name = job.destination.table_id
        if job.write_disposition == "WRITE_TRUNCATE" or name not in self.tables:
            self.tables[name] = Table(job.schema)
        table = self.tables[name]
        if job.write_disposition == "WRITE_EMPTY" and table.rows:
            raise RefusedError(400, "duplicate", f"Already Exists: Table {name}")
        for uri in job.source_uris:
            with FileSystems.open(uri) as file:
                lines = file.read().splitlines()
            table.rows += [parse_row(table.fields, json.loads(line), True) for line in lines]


def parse_row(fields, record, loaded=False):
    if unknown := record.keys() - {field.name for field in fields}:
        raise RefusedError(400, "invalid", "no such field.", min(unknown))
    row = {}
    for each in fields:
        value = record.get(each.name)
        try:
            if each.mode == "REPEATED":
                row[each.name] = [_parse_cell(each, item, loaded) for item in value or []]
            else:
                row[each.name] = None if value is None else _parse_cell(each, value, loaded)
        except ValueError:
            raise RefusedError(400, "invalid", f"Cannot convert {value}.", each.name) from None
    return row


def _parse_cell(column, value, loaded):
    if column.field_type == "RECORD":
        return parse_row(column.fields, value, loaded)
    is_text = isinstance(value, str) and not (loaded and column.field_type == "JSON")
    text = value if is_text else json.dumps(value)
    if column.field_type == "TIMESTAMP":  # The service sends microseconds, but takes ISO text.
        text = str(pa.scalar(text).cast(pa.timestamp("us", "UTC")).value)
    scalar = bigquery.SchemaField(column.name, column.field_type)
    return CELL_DATA_PARSER.to_py(text, scalar)


def _rest_server(emulator):
    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "{}")
            try:
                status, answer = 200, emulator.answer(self.command, self.path.split("?")[0], body)
            except RefusedError as refusal:
                status = refusal.status
                answer = {"error": {**refusal.detail, "code": status, "errors": [refusal.detail]}}
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

        do_GET = do_POST = respond  # noqa: N815

        def log_message(self, *_):
            pass

    return ThreadingHTTPServer(("127.0.0.1", 0), Handler)


def _storage_server(emulator):
    types = bigquery_storage.types
    methods = {
        "CreateReadSession": grpc.unary_unary_rpc_method_handler(
            emulator.create_read_session,
            types.CreateReadSessionRequest.deserialize,
            types.ReadSession.serialize,
        ),
        "ReadRows": grpc.unary_stream_rpc_method_handler(
            emulator.read_rows, types.ReadRowsRequest.deserialize, types.ReadRowsResponse.serialize
        ),
    }
    service = "google.cloud.bigquery.storage.v1.BigQueryRead"
    handlers = [grpc.method_handlers_generic_handler(service, methods)]
    server = grpc.server(ThreadPoolExecutor(2), handlers)
    return server, server.add_insecure_port("127.0.0.1:0")


@contextlib.contextmanager
def emulated_bigquery():
    """Points every client here, with no credentials, and keeps Beam from the metadata server."""
    emulator = BigQuery()
    rest, (storage, port) = _rest_server(emulator), _storage_server(emulator)
    url = f"http://127.0.0.1:{rest.server_port}"
    anonymous = AnonymousCredentials()
    beams = mock.Mock(get_google_auth_credentials=lambda: anonymous, authorize=lambda http: http)

    def channel(*_, **__):
        return grpc.insecure_channel(f"127.0.0.1:{port}", [("grpc.enable_http_proxy", 0)])

    threading.Thread(target=rest.serve_forever, args=[0.02], daemon=True).start()
    storage.start()
    try:
        with (
            mock.patch.dict(os.environ, BIGQUERY_EMULATOR_HOST=url, NO_GCE_CHECK="true"),
            mock.patch.object(BigqueryV2, "BASE_URL", f"{url}/bigquery/v2/"),
            mock.patch.object(BigQueryReadGrpcTransport, "create_channel", channel),
            mock.patch("google.auth.default", return_value=(anonymous, PROJECT)),
            mock.patch("apache_beam.internal.gcp.auth.get_service_credentials", return_value=beams),
            mock.patch("apache_beam.io.gcp.gce_metadata_util._fetch_metadata", return_value=""),
            mock.patch("apache_beam.io.gcp.bigquery._KNOWN_TABLES", set()),
        ):
            yield emulator
    finally:
        storage.stop(None)
        rest.shutdown()
        rest.server_close()
