"""The tables and jobs behind the REST API."""

import fnmatch
import json
from dataclasses import dataclass, field

from google.cloud import bigquery

from tests.support.bigquery.rows import RefusedError, parse_row
from tests.support.faults import Faults

PROJECT, DATASET, LOCATION = "my-project", "fleet", "europe-west1"


@dataclass
class Table:
    fields: list
    rows: list = field(default_factory=list)
    streamed: int = 0

    @property
    def types(self):
        return {field.name: field.field_type for field in self.fields}


class BigQuery:
    """`tables` are written through the REST API, and `readable` read through the Storage API.

    Attributes:
        failing_loads: The reasons with which the next load jobs fail.
    """

    max_source_uris = 10_000  # [quotas], load jobs
    max_request_bytes = 10 << 20  # [quotas], streaming inserts

    def __init__(self, bucket):
        self.tables, self.readable, self.sessions, self.jobs = {}, {}, [], {}
        self.faults, self.failing_loads, self._bucket = Faults(), [], bucket

    @staticmethod
    def url(name):
        return f"bigquery://{PROJECT}.{DATASET}.{name}"

    def create(self, name, rows=(), /, **types):
        fields = [bigquery.SchemaField(*pair) for pair in types.items()]
        self.tables[name] = Table(fields, list(rows))

    def answer(self, method, path, query, body):
        match method, path:
            case _, ["datasets", dataset, *_] if dataset != DATASET:
                raise RefusedError("notFound", f"Not found: Dataset {PROJECT}:{dataset}")
            case "GET", ["datasets", _]:
                reference = {"projectId": PROJECT, "datasetId": DATASET}
                return {"datasetReference": reference, "location": LOCATION}
            case "GET", ["datasets", _, "tables", name]:
                return self._describe(name)
            case "POST", ["datasets", _, "tables"]:
                name = body["tableReference"]["tableId"]
                if name in self.tables:  # [errors], duplicate
                    raise RefusedError("duplicate", f"Already Exists: Table {name}")
                self.tables[name] = Table(bigquery.Table.from_api_repr(body).schema)
                return self._describe(name)
            case "POST", ["datasets", _, "tables", name, "insertAll"]:
                return self._insert(self._table(name), body)
            case "POST", ["jobs"]:
                return self._start(body)
            case "GET", ["jobs", job]:
                # [job], jobs.get: outside the US and the EU, a job is found only by its location.
                if job not in self.jobs or query.get("location") != [LOCATION]:
                    raise RefusedError("notFound", f"Not found: Job {job}")
                return self.jobs[job]
        raise RefusedError("invalid", f"not emulated: {method} {path}")

    def _table(self, name):
        if name not in self.tables:
            raise RefusedError("notFound", f"Not found: Table {name}")
        return self.tables[name]

    def _describe(self, name):
        table = self._table(name)
        described = bigquery.Table(f"{PROJECT}.{DATASET}.{name}", table.fields).to_api_repr()
        # [table]: numRows leaves out the streaming buffer.
        described |= {"numRows": str(len(table.rows) - table.streamed), "location": LOCATION}
        if table.streamed:
            described["streamingBuffer"] = {"estimatedRows": str(table.streamed)}
        return described

    def _insert(self, table, body):
        """[insert]: the status is 200, and `insertErrors` names the bad rows.

        It drops a repeated `insertId` only as best it can, so this one never does.
        """
        if len(json.dumps(body)) > self.max_request_bytes:
            raise RefusedError("invalid", "Request payload size exceeds the limit.")
        rows, errors = {}, {}
        for index, row in enumerate(body["rows"]):
            try:
                rows[index] = parse_row(table.fields, row["json"])
            except RefusedError as refusal:
                errors[index] = refusal.detail
        if errors and not body.get("skipInvalidRows"):  # [errors], stopped
            rows, errors = {}, errors | {index: {"reason": "stopped"} for index in rows}
        table.rows += rows.values()
        table.streamed += len(rows)
        return {"insertErrors": [{"index": i, "errors": [each]} for i, each in errors.items()]}

    def _start(self, body):
        """[errors]: an ID is taken once. A job's own failure is in its status, under HTTP 200."""
        job_id = body["jobReference"]["jobId"]
        if job_id in self.jobs:
            raise RefusedError("duplicate", f"Already Exists: Job {job_id}")
        body["jobReference"]["location"] = LOCATION
        status = {"state": "DONE"}
        try:
            self._load(bigquery.LoadJob.from_api_repr(body, client=None))
        except RefusedError as refusal:
            status |= {"errorResult": refusal.detail, "errors": [refusal.detail]}
        self.jobs[job_id] = {**body, "status": status}
        return {**body, "status": {"state": "RUNNING"}}

    def _load(self, job):
        """[job], JobConfigurationLoad: a load changes its table all at once, or not at all."""
        name, mode = job.destination.table_id, job.write_disposition
        if self.failing_loads:
            raise RefusedError(self.failing_loads.pop(0), "The job met an error.")
        if len(job.source_uris) > self.max_source_uris:
            raise RefusedError("invalid", "Too many sources provided.")
        exists = name in self.tables or job.create_disposition == "CREATE_NEVER"
        table = self._table(name) if exists else Table([])
        if mode == "WRITE_EMPTY" and table.rows:
            raise RefusedError("duplicate", f"Already Exists: Table {name}")
        fields = self._schema_after(job, table.fields)
        lines = [line for uri in job.source_uris for line in self._lines(uri)]
        rows = [parse_row(fields, json.loads(line), loaded=True) for line in lines]
        kept = table.rows if mode == "WRITE_APPEND" else []
        self.tables[name] = Table(fields, kept + rows)

    @staticmethod
    def _schema_after(job, fields):
        """[job], writeDisposition and schemaUpdateOptions: only WRITE_TRUNCATE drops the schema."""
        if job.write_disposition == "WRITE_TRUNCATE" or not fields:
            if not job.schema:
                raise RefusedError("invalid", "No schema specified on job or table.")
            return job.schema
        old, new = _types(fields), _types(job.schema or fields)
        may_add = "ALLOW_FIELD_ADDITION" in (job.schema_update_options or ())
        if not (old == new or (may_add and old < new)):
            raise RefusedError("invalid", "Provided Schema does not match Table.")
        return fields if old == new else job.schema

    def _lines(self, uri):
        """[job], sourceUris: one `*` may stand in a name."""
        pattern = uri.removeprefix(f"{self._bucket.url}/")
        names = fnmatch.filter(self._bucket.names(), pattern.replace("[", "[[]"))
        if not names:
            raise RefusedError("notFound", f"Not found: URI {uri}")
        return [line for name in names for line in self._bucket.read(name).splitlines()]


def _types(fields):
    own = {(field.name, field.field_type, field.mode) for field in fields}
    return own | {(field.name, inner) for field in fields for inner in _types(field.fields)}
