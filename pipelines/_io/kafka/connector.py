"""Kafka topics as a source and a sink, through Beam's Java connector.

Client settings come from a file, never from a flag, and are kept out of the display data.
"""

from __future__ import annotations

import re
import shutil
from typing import Any

import apache_beam as beam
from apache_beam.io import kafka

from mtcsc._errors import InputError, OptionError
from mtcsc.pipelines import _beam_compat
from mtcsc.pipelines._config import JobConfig
from mtcsc.pipelines._io.base import checkpoint_notes
from mtcsc.pipelines._io.kafka import KafkaSettings
from mtcsc.pipelines._io.kafka.properties import read_properties
from mtcsc.pipelines._io.messages import EncodeMessages, Message, MessageSource
from mtcsc.pipelines._runner_kind import RunnerKind

_BROKER = r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}"
_KAFKA_ADDRESS = re.compile(rf"kafka://({_BROKER}(?:,{_BROKER})*)/([A-Za-z0-9._-]{{1,249}})")
_DEFAULT_REQUEST_BYTES = 1 << 20  # Kafka's default for max.request.size.
_ENVELOPE_BYTES = 1024  # Room for the headers of a record and its batch, which count too.
# Java runs inside Flink's own process, so no Docker is needed. The older way of reading starts
# sooner there, and catches up after a recovery, which the newer one may never do.
_EXPANSION_FLAGS = ["--defaultEnvironmentType=EMBEDDED", "--experiments=use_deprecated_read"]


class KafkaSource(MessageSource):
    def __init__(self, address: str, config: JobConfig) -> None:
        self._topic = _Topic(address, config, config.settings_of(KafkaSettings).kafka_config)
        super().__init__(config)
        self.notes += checkpoint_notes(config)

    def messages(self, pipeline: beam.Pipeline) -> beam.PCollection:
        topic = self._topic
        read = kafka.ReadFromKafka(
            {"auto.offset.reset": "earliest", **topic.settings},
            [topic.name],
            commit_offset_in_finalize="group.id" in topic.settings,
            # Any other policy lets one empty partition hold the watermark back for good.
            timestamp_policy=kafka.ReadFromKafka.processing_time_policy,
            with_metadata=True,
            expansion_service=topic.expansion_service,
        )
        records = pipeline | "Read from Kafka" >> _Connector(read, topic.address)
        return records | "Open records" >> beam.Map(_message, topic.address)


def _message(record: Any, address: str) -> Message:
    return record.value, f"{address}[{record.partition}]", int(record.offset)


class KafkaSink:
    """Writes messages keyed by their series, so that each stays in one partition, in order."""

    def __init__(self, address: str, config: JobConfig, schema: object) -> None:
        settings = config.settings_of(KafkaSettings)
        self._topic = _Topic(address, config, settings.kafka_output_config or settings.kafka_config)
        self._key = config.options.key
        request_bytes = self._topic.settings.get("max.request.size", str(_DEFAULT_REQUEST_BYTES))
        if not request_bytes.strip().isdecimal():
            raise InputError("The Kafka setting max.request.size must be a number of bytes.")
        self._most_bytes = int(request_bytes) - _ENVELOPE_BYTES

    def write(self, rows: beam.PCollection, label: str) -> beam.PCollection:
        topic = self._topic
        write = kafka.WriteToKafka(
            topic.settings, topic.name, expansion_service=topic.expansion_service
        )
        encode = EncodeMessages(topic.address, self._most_bytes, self._key)
        messages, too_large = rows | f"{label} as messages" >> encode
        _ = messages | label >> _Connector(write, topic.address)
        return too_large


class _Topic:
    """A checked address, with the client settings and the expansion service to reach it by."""

    def __init__(self, address: str, config: JobConfig, settings_file: str) -> None:
        if not (parts := _KAFKA_ADDRESS.fullmatch(address)):
            # The address is not quoted: one in the wrong form may well hold a password.
            raise OptionError(
                "A Kafka address is kafka://HOST:PORT/TOPIC, with commas between several brokers. "
                "A user, a password and other settings go in the file of --kafka-config."
            )
        self.address, self.name = address, parts[2]
        self.expansion_service = _expansion_service(config)
        self.settings = read_properties(settings_file) if settings_file else {}
        self.settings["bootstrap.servers"] = parts[1]
        if fixed := [name for name in self.settings if name.endswith("serializer")]:
            raise InputError(f"{settings_file} sets {fixed[0]}. Remove it: messages are JSON.")


def _expansion_service(config: JobConfig) -> Any:
    runner = config.runner_kind()
    if runner.is_direct or runner is RunnerKind.FN_API:
        raise OptionError(
            "Beam's Kafka connector is written in Java, which the built-in runner cannot run. "
            "Add --runner FlinkRunner, which starts Flink on this machine, or name a cluster."
        )
    if service := config.settings_of(KafkaSettings).kafka_expansion_service:
        return service
    if not shutil.which("java"):
        raise OptionError(
            "Beam's Kafka connector needs Java, and there is no `java` on the path. "
            "Install Java 17, or name a running service with --kafka-expansion-service."
        )
    flags = None if runner in (RunnerKind.DATAFLOW, RunnerKind.PRISM) else _EXPANSION_FLAGS
    with _beam_compat.beam_services(config.beam_options()):
        return kafka.default_io_expansion_service(flags)


class _Connector(beam.PTransform):
    """Applies Java's connector without its display data, which would show any password."""

    def __init__(self, external: beam.PTransform, address: str) -> None:
        super().__init__()
        self._external, self._address = external, address

    def expand(self, given: Any) -> Any:
        result = given | "KafkaIO" >> self._external
        _beam_compat.clear_display_data(self._external)
        return result

    def display_data(self) -> dict[str, str]:
        return {"address": self._address}
