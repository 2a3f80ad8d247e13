"""A Pub/Sub emulator on loopback. Import the fixture `pubsub` to use it outside this folder."""

import uuid

import pytest

from tests.support import fetching
from tests.support.processes import HOST, Process, free_port

PROJECT = "mtcsc-test"


class PubSub:
    """The emulator, seen through Google's own client."""

    def __init__(self):
        from google.cloud import pubsub_v1

        self.publisher = pubsub_v1.PublisherClient()
        self.subscriber = pubsub_v1.SubscriberClient()

    def create(self, name):
        """Makes a topic with one subscription, and returns the paths of both."""
        name = f"{name}-{uuid.uuid4().hex[:8]}"
        topic = self.publisher.topic_path(PROJECT, name)
        subscription = self.subscriber.subscription_path(PROJECT, name)
        self.publisher.create_topic(name=topic)
        self.subscriber.create_subscription(name=subscription, topic=topic)
        return topic, subscription

    def publish(self, topic, messages):
        for sent in [self.publisher.publish(topic, message) for message in messages]:
            sent.result(60)

    def pull(self, subscription):
        """The messages that are waiting now, as bytes."""
        response = self.subscriber.pull(subscription=subscription, max_messages=1000, timeout=60)
        if receipts := [received.ack_id for received in response.received_messages]:
            self.subscriber.acknowledge(subscription=subscription, ack_ids=receipts)
        return [received.message.data for received in response.received_messages]


@pytest.fixture
def pubsub(tmp_path_factory, monkeypatch):
    """Starts the emulator, and points this process and its children at it, and nowhere else."""
    import google.auth
    from google.auth.credentials import AnonymousCredentials

    port, folder = free_port(), tmp_path_factory.mktemp("pubsub")
    monkeypatch.setenv("PUBSUB_EMULATOR_HOST", f"{HOST}:{port}")
    monkeypatch.setenv("NO_GCE_CHECK", "true")
    monkeypatch.setattr(google.auth, "default", lambda *_, **__: (AnonymousCredentials(), PROJECT))
    with Process([fetching.pubsub_emulator(), port], folder / "emulator.log") as server:
        server.wait_for_port(port)
        client = PubSub()
        with client.subscriber:
            yield client
