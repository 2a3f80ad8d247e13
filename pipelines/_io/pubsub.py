"""Pub/Sub topics and subscriptions as a source and a sink."""

from __future__ import annotations

import importlib
import re

import apache_beam as beam
from apache_beam.io.gcp import pubsub

from mtcsc._errors import OptionError
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.messages import EncodeMessages, Message, MessageSource
from mtcsc.pipelines._runner_kind import RunnerKind

_PUBSUB_ADDRESS = re.compile(
    rf"pubsub://(projects/{pubsub.PROJECT_ID_REGEXP}/(topic|subscription)s/[\w.~+%-]+)"
)
# Pub/Sub takes 10 MB in a request, which holds more than the message.
_MAX_MESSAGE_BYTES = 9_900_000


class PubSubSource(MessageSource):
    def __init__(self, address: str, config: JobConfig) -> None:
        self._address = address
        self._kind, self._path = _parse(address)
        runner = config.runner_kind()
        if not (runner.is_direct or runner is RunnerKind.DATAFLOW):
            raise OptionError(
                "Beam's Python connector reads Pub/Sub only on Dataflow and on the built-in "
                "runner. Use --runner DataflowRunner, or leave --runner out."
            )
        super().__init__(config)
        if self._kind == "topic":
            self.notes.append("A topic is read from now on. For earlier rows, name a subscription.")
        if not self.options.allowed_lateness_ns:
            self.notes.append(
                "Pub/Sub keeps no order, least of all in a backlog. "
                "If rows are rejected as late, set `allowed_lateness`."
            )

    def messages(self, pipeline: beam.Pipeline) -> beam.PCollection:
        data = pipeline | "Read from PubSub" >> pubsub.ReadFromPubSub(**{self._kind: self._path})
        return data | "Open messages" >> beam.Map(_message, self._address)


def _message(data: bytes, address: str) -> Message:
    return data, address, None


class PubSubSink:
    def __init__(self, address: str, config: JobConfig, schema: object) -> None:
        self._address = address
        kind, self._topic = _parse(address)
        if kind != "topic":
            raise OptionError(f"{address} is a subscription. Rows are published to a topic.")

    def write(self, rows: beam.PCollection, label: str) -> beam.PCollection:
        encode = EncodeMessages(self._address, _MAX_MESSAGE_BYTES)
        messages, too_large = rows | f"{label} as messages" >> encode
        data = messages | f"{label} without keys" >> beam.Values()
        _ = data | label >> pubsub.WriteToPubSub(self._topic)
        return too_large


def _parse(address: str) -> tuple[str, str]:
    """Returns what the address names, "topic" or "subscription", and its path."""
    if not (parts := _PUBSUB_ADDRESS.fullmatch(address)):
        raise OptionError(
            f"{address} is not a Pub/Sub address. Write pubsub://projects/PROJECT/topics/TOPIC "
            "or pubsub://projects/PROJECT/subscriptions/SUBSCRIPTION, with the project's ID."
        )
    try:
        importlib.import_module("google.cloud.pubsub")
    except ImportError:
        raise OptionError(
            "Pub/Sub needs Google's client: install this package with its gcp extra, "
            "or run pip install 'apache-beam[gcp]'."
        ) from None
    return parts[2], parts[1]
