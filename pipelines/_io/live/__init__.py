"""The ends of a job that never ends: Kafka, Pub/Sub, a watched folder, and windowed files.

Importing this package imports neither Beam nor Arrow.
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from mtcsc._errors import OptionError

if TYPE_CHECKING:
    import pyarrow as pa

    from mtcsc._options import Options
    from mtcsc.pipelines._ends import Sink, Source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("live sources and sinks")
    group.add_argument(
        "--watch",
        action="store_true",
        help="Keep reading the files that arrive in the folder or bucket SOURCE.",
    )
    group.add_argument(
        "--watch-interval",
        metavar="DURATION",
        help="How often to look for new files. Default: 1s, and 10s for a bucket.",
    )
    group.add_argument(
        "--file-interval",
        metavar="DURATION",
        help="How often a live job writes files to its output folder. Default: 1min.",
    )
    group.add_argument(
        "--file-shards",
        metavar="COUNT",
        help="How many workers may write those files at once. Default: 1.",
    )
    group.add_argument(
        "--kafka-config",
        metavar="FILE",
        help="A properties file of Kafka client settings, such as those for SASL and TLS.",
    )
    group.add_argument(
        "--kafka-output-config",
        metavar="FILE",
        help="The same for the output topics, where they need other settings than the source.",
    )
    group.add_argument(
        "--kafka-expansion-service",
        metavar="HOST:PORT",
        help="A running Beam expansion service for Kafka. Default: start one, which needs Java.",
    )


def open_source(address: str, args: argparse.Namespace, options: Options) -> Source:
    if address.startswith("kafka://"):
        from mtcsc.pipelines._io.live._kafka import KafkaSource

        return KafkaSource(address, args, options)
    if address.startswith("pubsub://"):
        from mtcsc.pipelines._io.live._pubsub import PubSubSource

        return PubSubSource(address, args, options)
    from mtcsc.pipelines._io.live._watching import WatchedFolder

    return WatchedFolder(address, args, options)


def open_sink(address: str, args: argparse.Namespace, schema: pa.Schema | None) -> Sink:
    if address.startswith(("kafka://", "pubsub://")) and address in args.inputs:
        raise OptionError("The source is also a sink, so the job would read its own output.")
    if address.startswith("kafka://"):
        from mtcsc.pipelines._io.live._kafka import KafkaSink

        return KafkaSink(address, args)
    if address.startswith("pubsub://"):
        from mtcsc.pipelines._io.live._pubsub import PubSubSink

        return PubSubSink(address)
    from mtcsc.pipelines._io.live._windowed_files import WindowedFiles

    return WindowedFiles(address, args, schema)
