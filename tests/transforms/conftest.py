from unittest import mock

import pytest

from tests.transforms.support import OPTIONS


@pytest.fixture(scope="module", params=[None, 1], ids=["by series", "one shard"])
def with_and_without_shards(request):
    """Runs a module's tests twice, with `shards` among the usual options."""
    with mock.patch.dict(OPTIONS, shards=request.param):
        yield
