import signal
from pathlib import Path

import pytest

from tests.support.pubsub_emulator import pubsub  # noqa: F401


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.integration)


@pytest.fixture(scope="package", autouse=True)
def _stop_servers_when_terminated():
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    yield
    signal.signal(signal.SIGTERM, usual)


@pytest.fixture(scope="session")
def _flink_cluster(tmp_path_factory):
    """The shape of templates/flink: two TaskManagers, whose pools have only the wheel."""
    from tests.integration import feeds
    from tests.support.flink_cluster import FlinkCluster
    from tests.support.worker_environment import worker_python

    # Compiles the kernels now, so that no worker spends its grace doing so.
    feeds.cleaned_at_once(feeds.rows_of(seconds=1))
    python = worker_python(tmp_path_factory.mktemp("worker"))
    with FlinkCluster(tmp_path_factory.mktemp("flink"), workers=2, python=python) as cluster:
        yield cluster


@pytest.fixture
def flink(_flink_cluster):
    with _flink_cluster.lent():
        yield _flink_cluster


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    from tests.support.kafka_broker import KafkaBroker

    with KafkaBroker(tmp_path_factory.mktemp("kafka")) as broker:
        yield broker
