"""Kafka topics as a source and a sink, through Beam's Java connector.

Client settings come from a file, never from a flag, and are kept out of the display data.
"""

from __future__ import annotations

import argparse
import re
import shutil
from typing import Any

import apache_beam as beam
from apache_beam.io import kafka
from apache_beam.options.pipeline_options import CrossLanguageOptions
from apache_beam.utils.subprocess_server import JavaJarServer

from mtcsc._errors import InputError, OptionError
from mtcsc._options import Options
from mtcsc.pipelines._io.live._engines import Engine, checkpoint_notes, engine_of
from mtcsc.pipelines._io.live._messages import EncodeMessages, Message, MessageSource
from mtcsc.pipelines._io.live._properties import read_properties

_BROKER = r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}"
_ADDRESS = re.compile(rf"kafka://({_BROKER}(?:,{_BROKER})*)/([A-Za-z0-9._-]{{1,249}})")
_DEFAULT_REQUEST_BYTES = 1 << 20
_ENVELOPE_BYTES = 1024
# Java runs inside Flink's own process, so no Docker is needed. The older way of reading starts
# sooner there, and catches up after a recovery, which the newer one may never do.
_ON_A_CLUSTER = ["--defaultEnvironmentType=EMBEDDED", "--experiments=use_deprecated_read"]


class KafkaSource(MessageSource):
    def __init__(self, address: str, args: argparse.Namespace, options: Options) -> None:
        self._topic = _Topic(address, args, args.kafka_config)
        super().__init__(args, options)
        self.notes += checkpoint_notes(args)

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
    """A message's key names its series, so each series stays in one partition, in order."""

    def __init__(self, address: str, args: argparse.Namespace) -> None:
        self._topic = _Topic(address, args, args.kafka_output_config or args.kafka_config)
        self._key = args.options.key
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
    def __init__(self, address: str, args: argparse.Namespace, settings_file: str | None) -> None:
        if not (parts := _ADDRESS.fullmatch(address)):
            # The address is not quoted: one in the wrong form may well hold a password.
            raise OptionError(
                "A Kafka address is kafka://HOST:PORT/TOPIC, with commas between several brokers. "
                "A user, a password and other settings go in the file of --kafka-config."
            )
        self.address, self.name = address, parts[2]
        self.expansion_service = _expansion_service(args)
        self.settings = read_properties(settings_file) if settings_file else {}
        self.settings["bootstrap.servers"] = parts[1]
        if fixed := [name for name in self.settings if name.endswith("serializer")]:
            raise InputError(f"{settings_file} sets {fixed[0]}. Remove it: messages are JSON.")


def _expansion_service(args: argparse.Namespace) -> Any:
    engine = engine_of(args)
    if engine in (Engine.LOCAL, Engine.LOCAL_BATCH):
        raise OptionError(
            "Beam's Kafka connector is written in Java, which the built-in runner cannot run. "
            "Add --runner FlinkRunner, which starts Flink on this machine, or name a cluster."
        )
    if args.kafka_expansion_service:
        return args.kafka_expansion_service
    if not shutil.which("java"):
        raise OptionError(
            "Beam's Kafka connector needs Java, and there is no `java` on the path. "
            "Install Java 17, or name a running service with --kafka-expansion-service."
        )
    flags = _ON_A_CLUSTER if engine is Engine.CLUSTER else None
    # Beam heeds --beam_services only inside a `with Pipeline()` block.
    own_jars = args.beam_options.view_as(CrossLanguageOptions).beam_services
    with JavaJarServer.beam_services(own_jars):
        return kafka.default_io_expansion_service(flags)


class _Connector(beam.PTransform):
    """Java's connector, less its display data, which lists every setting, passwords included."""

    def __init__(self, external: beam.PTransform, address: str) -> None:
        super().__init__()
        self._external, self._address = external, address

    def expand(self, given: Any) -> Any:
        result = given | "KafkaIO" >> self._external
        for transform in self._external._expanded_components.transforms.values():
            transform.ClearField("display_data")
        return result

    def display_data(self) -> dict[str, str]:
        return {"address": self._address}
