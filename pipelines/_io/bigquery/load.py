"""Writes a bounded job's rows to a table, in one load job when all of them have been staged.

Beam's `WriteToBigQuery` will not do. It loads without waiting for the rest of the pipeline, and
names its load jobs afresh when Flink restarts the pipeline, which then appends twice.
"""

import contextlib
import itertools
import json
import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
import pyarrow as pa
from google.api_core.exceptions import Conflict, NotFound
from google.cloud import bigquery

from mtcsc.pipelines._io.base import REJECTED_TAG, StagedSink, in_input_form, rejected_record
from mtcsc.pipelines._io.bigquery.access import parse_address, rest_client
from mtcsc.pipelines._io.bigquery.values import RowEncoder, UnfitValueError, python_rows
from mtcsc.pipelines._io.errors import ServiceError
from mtcsc.pipelines._io.google_errors import explained
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._io.write.formats.jsonl import json_lines
from mtcsc.pipelines._io.write.staging_folder import StagingFolder, digest

_LOG = logging.getLogger(__name__)
_MAX_SOURCE_URIS = 10_000  # BigQuery's limit for a load job.
# A load job that has failed has changed nothing. For these reasons, another may succeed.
_PASSING_REASONS = ("backendError", "internalError", "rateLimitExceeded")
_MAX_LOADS = 3  # Each counts against the table's daily quota.
_POLL_SECONDS = 1  # A load takes from seconds to hours.


@dataclass(frozen=True)
class TableLoad(StagedSink):
    """Stages rows as JSON Lines in Cloud Storage, and loads them.

    Attributes:
        fields: The table's, once it has been loaded.
        settings: Of the load job, as the REST API names them.
        may_restart: Whether the runner may start the whole job again, with other staged files.
    """

    address: str
    billed_to: str
    location: str | None
    fields: Sequence[bigquery.SchemaField]
    settings: dict[str, Any]
    folder: StagingFolder
    may_restart: bool
    can_be_put_back = False

    @property
    def staging(self) -> StagingFolder:
        return self.folder

    def screen(self, rows: beam.PCollection) -> tuple[beam.PCollection, beam.PCollection]:
        screen = beam.FlatMap(_screen, RowEncoder(self.fields, streaming=False), self.address)
        screened = rows | "ScreenCleaned" >> screen.with_outputs(REJECTED_TAG, main="rows")
        screened.rows.element_type = rows.element_type
        return screened.rows, screened[REJECTED_TAG]

    def write_part(self, tables: Sequence[pa.Table]) -> str:
        encoder, path = RowEncoder(self.fields, streaming=False), self.staging.new_path()
        with self.staging.create(path) as file:
            for table in tables:
                for row in python_rows(in_input_form(table)):
                    file.write(json.dumps(encoder.encode(row), ensure_ascii=False).encode() + b"\n")
        return path

    def assemble(self, parts: Sequence[str]) -> Sequence[str]:
        if len(parts) <= _MAX_SOURCE_URIS:
            # An empty file still creates the table, or empties it.
            return parts or [self.write_part([])]
        # The folder also holds the files of failed bundles, which a wildcard must not match.
        prefix = filesystem.join(self.staging.path, f"{digest(parts)}-")
        filesystem.copy(sorted(parts), [f"{prefix}{number}" for number in range(len(parts))])
        return [f"{prefix}*"]

    @contextlib.contextmanager
    def publishing(self, staged: Sequence[str]) -> Iterator[None]:
        self.staging.check_not_discarded()
        self._load(staged)
        try:
            yield
        except ServiceError as error:
            message = f"{str(error).rstrip('.')}. {self.address} had already been loaded."
            raise ServiceError(message) from error

    def _load(self, staged: Sequence[str]) -> None:
        """Loads the files, unless an earlier attempt has: BigQuery takes a job's ID only once."""
        # Dataflow retries only a step. It may also run one graph many times, as a template.
        run = self.staging.path[-32:] + ("" if self.may_restart else f"_{digest(staged)}")
        loads = 0
        with rest_client(self.billed_to) as client:
            for number in itertools.count():
                job, is_new = self._find_or_start(client, f"mtcsc_{run}_{number}", staged)
                self._wait(job)
                if not job.error_result:
                    return
                loads += is_new
                may_pass = job.error_result.get("reason") in _PASSING_REASONS
                if is_new and (loads == _MAX_LOADS or not may_pass):
                    with explained(f"{self.address} is unchanged, since its load job failed"):
                        raise job.exception()

    def _find_or_start(
        self, client: bigquery.Client, job_id: str, staged: Sequence[str]
    ) -> tuple[Any, bool]:
        """Returns the load job, and whether this call has asked for it."""
        table = parse_address(self.address)
        config = bigquery.LoadJobConfig.from_api_repr({"load": self.settings})
        with explained(f"{self.address} cannot be loaded (job {job_id})"):
            with contextlib.suppress(NotFound):
                return client.get_job(job_id, location=self.location), False
            try:
                return client.load_table_from_uri(
                    list(staged), table, job_id, location=self.location, job_config=config
                ), True
            except Conflict:  # The client has sent it twice, having missed the first answer.
                return client.get_job(job_id, location=self.location), True

    def _wait(self, job: Any) -> None:
        try:
            with explained(f"{self.address} may yet be loaded: look up the job {job.job_id}"):
                while not job.done():
                    time.sleep(_POLL_SECONDS)
        except KeyboardInterrupt:
            _LOG.warning("%s may yet be loaded: look up the job %s", self.address, job.job_id)
            raise


def _screen(table: pa.Table, encoder: RowEncoder, address: str) -> Iterator[Any]:
    """Rejects the rows that would fail the whole load."""
    reasons, final = {}, in_input_form(table)
    if risky := [name for name in final.column_names if encoder.may_refuse(name, final[name])]:
        for index, row in enumerate(python_rows(final.select(risky))):
            try:
                encoder.encode(row)
            except UnfitValueError as error:
                reasons[index] = f"bigquery: {error}"
    for index, reason in reasons.items():
        [text] = json_lines(final.slice(index, 1))
        yield beam.pvalue.TaggedOutput(
            REJECTED_TAG, rejected_record(reason, text.decode(), address)
        )
    # By slices, since Arrow cannot filter a column of views.
    for before, after in itertools.pairwise([-1, *reasons, table.num_rows]):
        if after > before + 1:
            yield table.slice(before + 1, after - before - 1)
