"""The table of address schemes. Any other address is a path, or `-` for standard output.

To add a source or a sink, write a module that meets the protocols in `base`, and an entry in
`SCHEMES`. The flags and the help follow. If it has `Settings`, they must load without Beam, as
in `kafka/__init__.py`: this module is loaded for `mtcsc --help`.
"""

from __future__ import annotations

import pkgutil
from typing import Any, NamedTuple

from mtcsc.pipelines._config import JobConfig, Settings
from mtcsc.pipelines._io.bigquery import BigQuerySettings
from mtcsc.pipelines._io.kafka import KafkaSettings
from mtcsc.pipelines._io.watch import WatchSettings
from mtcsc.pipelines._io.windowed_files import WindowedFileSettings

STANDARD_OUTPUT = "-"


class Scheme(NamedTuple):
    """One kind of address."""

    prefix: str
    form: str
    """What follows the prefix, for --help."""
    source: str
    """`module:name` in this folder, called with the address and the `JobConfig`."""
    sink: str
    """The same, called with the schema too, which is None where only the rows can tell."""
    settings: type[Settings] | None = None
    is_broker: bool = False
    """Whether it carries JSON messages without end. Otherwise it is a table with typed columns."""


SCHEMES = (
    Scheme(
        "kafka://",
        "HOST:PORT/TOPIC",
        "kafka.connector:KafkaSource",
        "kafka.connector:KafkaSink",
        KafkaSettings,
        is_broker=True,
    ),
    Scheme(
        "pubsub://",
        "projects/P/topics/T",
        "pubsub:PubSubSource",
        "pubsub:PubSubSink",
        is_broker=True,
    ),
    Scheme(
        "bigquery://",
        "PROJECT.DATASET.TABLE",
        "bigquery:open_source",
        "bigquery:open_sink",
        BigQuerySettings,
    ),
)
IO_SETTINGS: tuple[type[Settings], ...] = (
    WatchSettings,
    WindowedFileSettings,
    *(s.settings for s in SCHEMES if s.settings),
)


def load(name: str) -> Any:
    """Imports and returns a scheme's `source` or `sink`."""
    return pkgutil.resolve_name(f"{__package__}.{name}")


def scheme_of(address: str) -> Scheme | None:
    return next((scheme for scheme in SCHEMES if address.startswith(scheme.prefix)), None)


def is_broker(address: str) -> bool:
    return any(scheme.is_broker and address.startswith(scheme.prefix) for scheme in SCHEMES)


def is_path(address: str) -> bool:
    return address != STANDARD_OUTPUT and not scheme_of(address)


def is_live(config: JobConfig) -> bool:
    """Whether the job's input never ends."""
    return config.settings_of(WatchSettings).watch or any(map(is_broker, config.inputs))
