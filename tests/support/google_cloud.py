"""Fixtures for the tests that use Google's clients."""

import socket

import pytest


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """Stops a client before it looks up any other host, and fails the test if one tried."""
    stopped, look_up = [], socket.getaddrinfo

    def guarded(host, *arguments, **keywords):
        if host not in ("127.0.0.1", "::1", "localhost"):
            stopped.append(host)
            raise AssertionError(f"a test must not contact {host}")
        return look_up(host, *arguments, **keywords)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    yield
    assert not stopped


@pytest.fixture
def bigquery(gcs):
    """BigQuery, with a bucket to load from."""
    from tests.support.bigquery.servers import emulated_bigquery

    with emulated_bigquery(gcs) as emulator:
        yield emulator
