"""Tells the kinds of source and sink apart by their addresses."""

from __future__ import annotations

import argparse

STANDARD_OUTPUT = "-"


def is_broker(address: str) -> bool:
    return address.startswith(("kafka://", "pubsub://"))


def is_bigquery(address: str) -> bool:
    return address.startswith("bigquery://")


def is_path(address: str) -> bool:
    return not (address == STANDARD_OUTPUT or is_broker(address) or is_bigquery(address))


def is_live(args: argparse.Namespace) -> bool:
    return bool(getattr(args, "watch", None)) or any(map(is_broker, args.inputs))
