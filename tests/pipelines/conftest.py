import pytest


@pytest.fixture
def gcs():
    from tests.pipelines.gcs_emulator import emulated_bucket

    with emulated_bucket() as bucket:
        yield bucket
