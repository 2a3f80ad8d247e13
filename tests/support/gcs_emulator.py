"""Cloud Storage on loopback, reached through Google's real client."""

import contextlib
import os
import socket
from unittest import mock

from gcp_storage_emulator.server import create_server
from google.cloud import storage


class Bucket:
    name = "bucket"
    url = "gs://bucket"

    def __init__(self):
        self._bucket = storage.Client.create_anonymous_client().bucket(self.name)

    def write(self, name, data):
        self._bucket.blob(name).upload_from_string(data)

    def read(self, name):
        return self._bucket.blob(name).download_as_bytes()

    def names(self):
        return sorted(blob.name for blob in self._bucket.list_blobs())


@contextlib.contextmanager
def emulated_bucket():
    """An empty bucket. Beam is given no credentials, so that it never goes looking for any."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = {"STORAGE_EMULATOR_HOST": f"http://127.0.0.1:{port}", "NO_GCE_CHECK": "true"}
    with (
        create_server("127.0.0.1", port, in_memory=True, default_bucket=Bucket.name),
        mock.patch.dict(os.environ, environment),
        mock.patch("apache_beam.internal.gcp.auth.get_service_credentials", return_value=None),
    ):
        yield Bucket()
