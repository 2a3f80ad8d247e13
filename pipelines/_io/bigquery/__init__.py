"""BigQuery tables as a job's source and sink. Google's clients load only when one is opened."""

from __future__ import annotations

import argparse
import importlib
from typing import TYPE_CHECKING

from mtcsc._errors import OptionError

if TYPE_CHECKING:
    import pyarrow as pa

    from mtcsc._options import Options
    from mtcsc.pipelines._ends import Sink, Source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("BigQuery")
    group.add_argument(
        "--bigquery-filter",
        metavar="SQL",
        help="read only the rows that meet this condition, such as \"day = '2024-05-01'\"",
    )
    group.add_argument(
        "--bigquery-write",
        choices=("empty", "append", "replace"),
        help="how to write a table: only if it is new or empty (the default for input that "
        "ends), by appending (the default for a live stream), or by replacing its rows",
    )


def open_source(address: str, args: argparse.Namespace, options: Options) -> Source:
    _require_clients(address)
    from mtcsc.pipelines._io.bigquery._source import open_table

    return open_table(address, args, options)


def open_sink(address: str, args: argparse.Namespace, schema: pa.Schema | None) -> Sink:
    _require_clients(address)
    from mtcsc.pipelines._io.bigquery._sink import open_table

    return open_table(address, args, schema)


def _require_clients(address: str) -> None:
    try:
        importlib.import_module("google.cloud.bigquery")
        importlib.import_module("google.cloud.bigquery_storage")
    except ImportError as error:
        raise OptionError(
            f"{address} needs Google's BigQuery clients: install mtcsc with its gcp extra, "
            "as in pip install '.[gcp]'"
        ) from error
