"""Cloud Storage on loopback, reached through Google's real client."""

import contextlib
import os
from unittest import mock

from gcp_storage_emulator.server import create_server
from google.cloud import storage
from requests.adapters import HTTPAdapter

from tests.support import fetching
from tests.support.processes import HOST, Process, free_port


class _Direct(HTTPAdapter):
    """Keeps a test's own calls out of the faults that it injects."""

    send = HTTPAdapter.send


class Bucket:
    name = "bucket"
    url = "gs://bucket"

    def __init__(self):
        client = storage.Client.create_anonymous_client()
        client._http.mount("http://", _Direct())
        self._bucket = client.bucket(self.name)

    def blob(self, name):
        return self._bucket.blob(name)

    def write(self, name, data):
        self._bucket.blob(name).upload_from_string(data)

    def read(self, name):
        return self._bucket.blob(name).download_as_bytes()

    def empty(self):
        for blob in self._bucket.list_blobs():
            blob.delete()

    def names(self):
        return sorted(blob.name for blob in self._bucket.list_blobs())


@contextlib.contextmanager
def emulated_bucket():
    """An empty bucket, served by this process."""
    port = free_port()
    with create_server(HOST, port, in_memory=True, default_bucket=Bucket.name), _pointed_at(port):
        yield Bucket()


@contextlib.contextmanager
def fake_gcs_server(folder):
    """An empty bucket, served by a Go program that also knows generations and encodings."""
    port = free_port()
    command = [fetching.fake_gcs_server(), "-backend=memory", "-scheme=http", f"-host={HOST}"]
    command += [f"-port={port}", f"-public-host={HOST}:{port}"]
    command += [f"-external-url=http://{HOST}:{port}"]
    with Process(command, folder / "fake-gcs-server.log") as server, _pointed_at(port):
        server.wait_for_port(port)
        storage.Client.create_anonymous_client().create_bucket(Bucket.name, project="project")
        yield Bucket()


@contextlib.contextmanager
def _pointed_at(port):
    """Beam is given no credentials, so that it never goes looking for any."""
    environment = {"STORAGE_EMULATOR_HOST": f"http://{HOST}:{port}", "NO_GCE_CHECK": "true"}
    with (
        mock.patch.dict(os.environ, environment),
        mock.patch("apache_beam.internal.gcp.auth.get_service_credentials", return_value=None),
    ):
        yield
