"""What one of our transforms tells the next about a PCollection, while the pipeline is built.

Beam knows no columns of Arrow batches. A step of the user's own in between ends the chain.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
import pyarrow as pa

from mtcsc._options import Options

_ATTRIBUTE = "_mtcsc_origin"


@dataclass(frozen=True)
class Origin:
    """Where rows come from.

    Attributes:
        options: Those that name the columns, and for cleaned rows all the others too.
        schema: Of the tables, if the rows were read from files.
        paths: Of those files.
        unreadable: The files' other rows, until a transform takes them into its `rejected`.
    """

    options: Options
    is_cleaned: bool
    schema: pa.Schema | None = None
    paths: Sequence[str] = ()
    unreadable: beam.PCollection[Any] | None = None


def origin_of(rows: beam.PCollection[Any]) -> Origin | None:
    return getattr(rows, _ATTRIBUTE, None)


def set_origin(rows: beam.PCollection[Any], origin: Origin) -> None:
    setattr(rows, _ATTRIBUTE, origin)
