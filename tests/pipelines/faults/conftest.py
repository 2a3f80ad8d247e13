import functools

import pytest

from mtcsc.pipelines._io import cloud_storage
from tests.pipelines.io.watch.conftest import watch  # noqa: F401
from tests.support import faults as injection
from tests.support.google_cloud import bigquery, only_loopback  # noqa: F401


@pytest.fixture
def faults(bigquery, tmp_path, monkeypatch):  # noqa: F811
    """The faults of BigQuery, Cloud Storage and the disk."""
    # One client, since making them would take half of the time.
    client = functools.cache(cloud_storage.storage_client)
    monkeypatch.setattr(cloud_storage, "storage_client", client)
    with (
        injection.impatient_clients(),
        injection.in_cloud_storage(bigquery.faults),
        injection.on_disk(bigquery.faults, tmp_path),
    ):
        yield bigquery.faults
