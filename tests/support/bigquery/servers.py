"""Serves the REST API and the Storage Read API, and points the clients at them."""

import contextlib
import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock
from urllib.parse import parse_qs, urlsplit

import grpc
from apache_beam.io.gcp.internal.clients.bigquery import BigqueryV2
from google.auth.credentials import AnonymousCredentials
from google.cloud import bigquery_storage
from google.cloud.bigquery_storage_v1.services.big_query_read.transports import (
    BigQueryReadGrpcTransport,
)

from tests.support.bigquery.rows import RefusedError
from tests.support.bigquery.service import PROJECT, BigQuery
from tests.support.faults import InjectedError

_STREAMS, _PAGE_ROWS = 3, 40


def _rest_server(service):
    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "{}")
            url = urlsplit(self.path)
            path = url.path.split("/projects/")[1].split("/")[1:]
            table = body.get("configuration", {}).get("load", {}).get("destinationTable", {})
            call = f"BigQuery {self.command} {'/'.join(path)} {table.get('tableId', '')}"
            try:
                try:
                    with service.faults.around(call, body):
                        answer = service.answer(self.command, path, parse_qs(url.query), body)
                    status = 200
                except InjectedError as fault:
                    reason = "accessDenied" if fault.is_refusal else "backendError"
                    raise RefusedError(reason, str(fault)) from None
            except RefusedError as refusal:
                status, detail = refusal.status, refusal.detail
                answer = {"error": {"code": status, "message": str(refusal), "errors": [detail]}}
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

        do_GET = do_POST = respond  # noqa: N815

        def log_message(self, *_):
            pass

    return ThreadingHTTPServer(("127.0.0.1", 0), Handler)


def _storage_server(service):
    @contextlib.contextmanager
    def faults(call, request, context):
        try:
            with service.faults.around(f"BigQuery {call}", request):
                yield
        except InjectedError as fault:
            codes = grpc.StatusCode
            context.abort(
                codes.PERMISSION_DENIED if fault.is_refusal else codes.UNAVAILABLE, str(fault)
            )

    def create_read_session(request, context):
        name = request.read_session.table.rpartition("/")[2]
        with faults("CreateReadSession", request, context):
            service.sessions.append(request)
        if name not in service.readable:
            context.abort(grpc.StatusCode.NOT_FOUND, f"Not found: Table {name}")
        table = service.readable[name]
        # [read], ReadSession.streams: an empty table may have none.
        return bigquery_storage.ReadSession(
            arrow_schema={"serialized_schema": table.schema.serialize().to_pybytes()},
            streams=[{"name": f"{name}/{n}"} for n in range(min(_STREAMS, table.num_rows))],
        )

    def read_rows(request, context):
        name, number = request.read_stream.split("/")
        table = service.readable[name]
        # [read], ReadRowsRequest.offset: a broken stream is taken up again from there.
        rows = table.take(list(range(int(number), table.num_rows, _STREAMS)))[request.offset :]
        for page, batch in enumerate(rows.to_batches(_PAGE_ROWS), request.offset // _PAGE_ROWS):
            with faults(f"ReadRows, {'later' if page else 'first'} page", (number, page), context):
                response = bigquery_storage.ReadRowsResponse(
                    arrow_schema={"serialized_schema": table.schema.serialize().to_pybytes()},
                    arrow_record_batch={"serialized_record_batch": batch.serialize().to_pybytes()},
                    row_count=batch.num_rows,
                )
            yield response

    types = bigquery_storage.types
    methods = {
        "CreateReadSession": grpc.unary_unary_rpc_method_handler(
            create_read_session,
            types.CreateReadSessionRequest.deserialize,
            types.ReadSession.serialize,
        ),
        "ReadRows": grpc.unary_stream_rpc_method_handler(
            read_rows, types.ReadRowsRequest.deserialize, types.ReadRowsResponse.serialize
        ),
    }
    name = "google.cloud.bigquery.storage.v1.BigQueryRead"
    handlers = [grpc.method_handlers_generic_handler(name, methods)]
    server = grpc.server(ThreadPoolExecutor(2), handlers)
    return server, server.add_insecure_port("127.0.0.1:0")


@contextlib.contextmanager
def emulated_bigquery(bucket):
    """Points every client here, with no credentials, and keeps Beam from the metadata server."""
    service = BigQuery(bucket)
    rest, (storage, port) = _rest_server(service), _storage_server(service)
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
            mock.patch("mtcsc.pipelines._io.bigquery.load._POLL_SECONDS", 0),
        ):
            yield service
    finally:
        storage.stop(None)
        rest.shutdown()
        rest.server_close()
