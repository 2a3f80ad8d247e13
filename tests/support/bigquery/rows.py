"""What BigQuery makes of a row of JSON."""

import json
import re

import pyarrow as pa
from google.cloud import bigquery
from google.cloud.bigquery._helpers import CELL_DATA_PARSER


class RefusedError(Exception):
    """[errors] gives the HTTP status of each reason."""

    def __init__(self, reason, message, location=""):
        super().__init__(message)
        self.status = _STATUSES[reason]
        self.detail = {"reason": reason, "message": message, "location": location}


_STATUSES = {
    "invalid": 400,
    "accessDenied": 403,
    "quotaExceeded": 403,
    "rateLimitExceeded": 403,
    "notFound": 404,
    "duplicate": 409,
    "backendError": 503,
}


def parse_row(fields, record, loaded=False):
    # [job] and [insert], ignoreUnknownValues: an unknown field is an error. Case does not count.
    record = {name.lower(): value for name, value in record.items()}
    if unknown := record.keys() - {field.name.lower() for field in fields}:
        raise RefusedError("invalid", "no such field.", min(unknown))
    return {field.name: _parse_field(field, record, loaded) for field in fields}


def _parse_field(field, record, loaded):
    value = record.get(field.name.lower())
    if field.mode != "REPEATED":
        if value is None and field.mode == "REQUIRED":  # [table], TableFieldSchema.mode
            raise RefusedError("invalid", "Missing required field.", field.name)
        return None if value is None else _parse_cell(field, value, loaded)
    # [types], arrays: a table holds no null array, and no null in one. An insert may leave the
    # field out, but not send null: github.com/googleapis/google-cloud-python/issues/9602.
    if field.name.lower() not in record or (value is None and loaded):
        return []
    if value is None or (isinstance(value, list) and None in value):
        raise RefusedError("invalid", "Field value cannot be empty.", field.name)
    if not isinstance(value, list):
        raise RefusedError("invalid", "Repeated value added outside of an array.", field.name)
    return [_parse_cell(field, item, loaded) for item in value]


def _parse_cell(field, value, loaded):
    kind = field.field_type
    if kind == "JSON" and loaded:  # [load]: such a field takes the raw value. An insert takes
        return value  # its text, as in [json].
    if isinstance(value, list) or isinstance(value, dict) != (kind == "RECORD"):
        raise RefusedError("invalid", "The value is not of the field's shape.", field.name)
    if kind == "RECORD":
        return parse_row(field.fields, value, loaded)
    if isinstance(value, int) and abs(value) >= 2**53:  # [load]: as a number, it is corrupted.
        value = int(float(value))
    text = value if isinstance(value, str) else json.dumps(value)
    try:
        if kind in ("TIMESTAMP", "DATETIME", "TIME") and re.search(r"\.\d{7}", text):
            raise ValueError  # [types]: up to six digits of fraction.
        if kind == "TIMESTAMP":  # [types]: UTC, unless it names a zone. The client parses µs.
            zone = "UTC" if re.search(r"(Z|[+-]\d\d:\d\d)$", text) else None
            text = str(pa.scalar(text).cast(pa.timestamp("us", zone)).value)
        return CELL_DATA_PARSER.to_py(text, bigquery.SchemaField(field.name, kind))
    except ValueError:
        raise RefusedError("invalid", f"Cannot convert {value}.", field.name) from None
