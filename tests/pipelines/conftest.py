import pytest


@pytest.fixture
def gcs():
    from tests.support.gcs_emulator import emulated_bucket

    with emulated_bucket() as bucket:
        yield bucket
