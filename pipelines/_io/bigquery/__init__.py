"""BigQuery tables as a job's source and sink, and their settings.

May import `base`, `read` and `write`.
This module must load neither Beam, Arrow nor Google's clients.
"""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mtcsc._errors import OptionError
from mtcsc.pipelines._config import JobConfig, Settings, setting

if TYPE_CHECKING:
    import pyarrow as pa

    from mtcsc.pipelines._io.base import Sink, Source, StagedSink


@dataclass(frozen=True)
class BigQuerySettings(Settings):
    title = "BigQuery"
    is_for_streams = False

    bigquery_filter: str = setting(
        "",
        "read only the rows that meet this condition, such as \"day = '2024-05-01'\"",
        metavar="SQL",
    )
    bigquery_write: str = setting(
        "",
        "how to write a table: only if it is new or empty (the default for input that "
        "ends), by appending (the default for a live stream), or by replacing its rows",
        choices=("empty", "append", "replace"),
    )


def open_source(address: str, config: JobConfig) -> Source:
    _require_clients(address)
    from mtcsc.pipelines._io.bigquery.source import open_table

    return open_table(address, config)


def open_sink(address: str, config: JobConfig, schema: pa.Schema | None) -> Sink | StagedSink:
    _require_clients(address)
    from mtcsc.pipelines._io.bigquery.sink import open_table

    return open_table(address, config, schema)


def _require_clients(address: str) -> None:
    try:
        importlib.import_module("google.cloud.bigquery")
        importlib.import_module("google.cloud.bigquery_storage")
    except ImportError as error:
        raise OptionError(
            f"{address} needs Google's BigQuery clients: install mtcsc with its gcp extra, "
            "as in pip install '.[gcp]'"
        ) from error
