"""Kafka topics as a source and a sink: their settings here, and the rest in `connector`.

May import `base`, `messages` and `write`. This module must load neither Beam nor Arrow.
"""

from dataclasses import dataclass

from mtcsc.pipelines._config import Settings, setting


@dataclass(frozen=True)
class KafkaSettings(Settings):
    kafka_config: str = setting(
        "",
        "A properties file of Kafka client settings, such as those for SASL and TLS.",
        metavar="FILE",
    )
    kafka_output_config: str = setting(
        "",
        "The same for the output topics, where they need other settings than the source.",
        metavar="FILE",
    )
    kafka_expansion_service: str = setting(
        "",
        "A running Beam expansion service for Kafka. Default: start one, which needs Java.",
        metavar="HOST:PORT",
    )
