"""The Beam metrics of both transforms."""

from __future__ import annotations

import functools

import pyarrow as pa
from apache_beam.metrics import Metrics

from mtcsc._table.columns import STATUS_COLUMN

NAMESPACE = "mtcsc"

_counter = functools.cache(functools.partial(Metrics.counter, NAMESPACE))
_distribution = functools.cache(functools.partial(Metrics.distribution, NAMESPACE))
_gauge = functools.cache(functools.partial(Metrics.gauge, NAMESPACE))


def count(name: str, amount: int = 1) -> None:
    if amount:
        _counter(name).inc(amount)


def observe(name: str, value: int) -> None:
    _distribution(name).update(value)


def set_gauge(name: str, value: int) -> None:
    _gauge(name).set(value)


def count_statuses(cleaned: pa.Table) -> None:
    for entry in cleaned[STATUS_COLUMN].value_counts().to_pylist():
        count(entry["values"], entry["counts"])
