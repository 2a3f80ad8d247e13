"""Kafka to Flink to Kafka: four partitions, one of them empty, and rows out of order."""

import json

import pyarrow.parquet as pq
import pytest

from mtcsc.pipelines._cli import build_pipeline
from tests.integration import feeds


class Topics:
    def __init__(self, kafka):
        self._kafka = kafka
        self.raw = kafka.create("raw", feeds.PARTITIONS)
        self._cleaned, self._rejected = kafka.create("cleaned", 2), kafka.create("rejected")
        self.keys = []
        self.cleaned = kafka.follow(self._cleaned, self.keys)
        self.rejected = kafka.follow(self._rejected)

    def send(self, rows):
        self._kafka.send(self.raw, feeds.as_messages(rows))

    def arguments(self, listener="PLAINTEXT"):
        raw, cleaned, rejected = (
            self._kafka.address(topic, listener)
            for topic in (self.raw, self._cleaned, self._rejected)
        )
        return [raw, f"--output={cleaned}", f"--rejected={rejected}", feeds.LATENESS, *feeds.FLAGS]


@pytest.fixture
def topics(kafka):
    return Topics(kafka)


@pytest.fixture
def secure(kafka, topics, tmp_path):
    settings = tmp_path / "client.properties"
    settings.write_text(kafka.secure_client_settings())
    return [*topics.arguments("SASL_SSL"), f"--kafka-config={settings}"]


def shared_expansion(flink):
    return f"--kafka-expansion-service={flink.expansion_service}"


def test_no_secret_is_in_the_display_data(flink, kafka, secure):
    flags = [*secure, shared_expansion(flink), "--runner=FlinkRunner"]
    proto = build_pipeline("stream", flags).to_runner_api()

    steps = proto.components.transforms.values()
    shown = b"".join(item.payload for step in [proto, *steps] for item in step.display_data)
    assert secure[0].encode() in shown
    assert kafka.password.encode() not in shown
    assert kafka.password.encode() in proto.SerializeToString()


def test_a_backlog_with_bad_messages_over_sasl_and_tls(flink, kafka, topics, secure):
    rows = feeds.rows_of(seconds=60)
    late = {**rows[0], "t": 0}
    unreadable = [b"{not json", None, b"[1]", b"\xff", b'"' * 900_000]
    topics.send(rows[:3000])
    kafka.send(topics.raw, [(0, data) for data in [*unreadable, b'{"id": "s0"}']])
    topics.send(rows[3000:])

    job = flink.submit("stream", *secure)
    job.wait_until(lambda: len(topics.cleaned()) >= len(rows), "every row, by silence at the end")
    topics.send([late])
    job.wait_until(lambda: len(topics.rejected()) >= 7, "the rejected rows")

    assert len(topics.cleaned()) == len(rows)
    feeds.assert_cleaned_as_at_once(topics.cleaned(), rows)
    assert topics.keys == [row["id"].encode() for row in topics.cleaned()]
    reasons = sorted(record["mtcsc_reason"].partition(":")[0] for record in topics.rejected())
    assert reasons == ["late", *["message"] * 5, "time"]
    [first] = [record for record in topics.rejected() if record["mtcsc_text"] == "{not json"]
    assert (first["mtcsc_source"], first["mtcsc_line"]) == (f"{secure[0]}[0]", 1000)
    logs = [*flink.folder.glob("*.log"), *kafka.folder.glob("*.log")]
    assert "SASL_SSL" in job.command.text()
    assert [log.name for log in logs if kafka.password in log.read_text(errors="replace")] == []
    assert kafka.password not in json.dumps([job.get("/config"), job.get("/plan")])


@pytest.mark.parametrize("keying", [[], ["--shards=3"]], ids=["by series", "shards"])
def test_a_killed_worker_and_a_savepoint_change_nothing(flink, topics, keying):
    arguments = [*topics.arguments(), shared_expansion(flink), *keying]

    def wait_for_rows_sent_from_now(job):
        newest = feed.rows[-1]["t"]

        def caught_up():
            return len({row["id"] for row in topics.cleaned() if row["t"] > newest}) == feeds.SERIES

        job.wait_until(caught_up, "the job to catch up")

    def limits():
        return {row["id"]: row["mtcsc_max_speed"] for row in topics.cleaned()}.values()

    def copies():
        return feeds.count_copies(topics.cleaned())

    with feeds.LiveFeed(topics.send) as feed:
        job = flink.submit("stream", *arguments)
        job.wait_until(lambda: min(limits(), default=0) > feeds.STARTING_LIMIT, "new limits")
        job.leave()
        wait_for_rows_sent_from_now(job)
        job.take_checkpoint()
        wait_for_rows_sent_from_now(job)
        assert copies() == 0

        flink.kill_worker()
        flink.start_workers()
        wait_for_rows_sent_from_now(job)
        assert job.get("/checkpoints")["counts"]["restored"] >= 1
        copies_by_the_kill = copies()

        savepoint = job.stop()
        job = flink.submit("stream", *arguments, f"--savepoint_path={savepoint}")
        wait_for_rows_sent_from_now(job)
        assert job.get("/checkpoints")["latest"]["restored"]["is_savepoint"]
    job.wait_until(lambda: feeds.count_distinct(topics.cleaned()) >= len(feed.rows), "every row")

    feeds.assert_cleaned_as_at_once(topics.cleaned(), feed.rows)
    assert topics.rejected() == []
    assert copies() == copies_by_the_kill
    print(f"Kafka sink: {len(feed.rows)} rows, none lost, {copies()} twice after the kill")


def test_files_lose_no_row_to_a_killed_worker_or_broker_or_a_drain(flink, kafka, topics, tmp_path):
    files = [f"--output={tmp_path}/", "--output-format=parquet", "--file-interval=1s"]
    # No silence is long enough, so only the drain can release the last rows.
    flags = [
        *files,
        "--shards=2",
        "--grace=1h",
        shared_expansion(flink),
        "--checkpointing_interval=36000000",
    ]

    def written():
        return [row for f in tmp_path.glob("*.parquet") for row in pq.read_table(f).to_pylist()]

    with feeds.LiveFeed(topics.send) as feed:
        job = flink.submit("stream", *topics.arguments(), *flags)
        job.wait_until(written, "the first file")
        job.take_checkpoint()
        newest = feed.rows[-1]["t"]
        job.wait_until(lambda: max(row["t"] for row in written()) > newest, "a later file")
        flink.kill_worker()
    kafka.kill_and_restart()
    flink.start_workers()
    kafka.send(topics.raw, [(partition, b"the end") for partition in range(feeds.PARTITIONS)])
    job.wait_until(lambda: len(topics.rejected()) >= feeds.PARTITIONS, "every message to be read")
    assert feeds.count_distinct(written()) < len(feed.rows)
    job.stop("--drain")

    feeds.assert_cleaned_as_at_once(written(), feed.rows)
    job.command.wait_for_success()
    twice = len(written()) - len(feed.rows)
    assert twice > 0
    print(f"File sink: {len(feed.rows)} rows, none lost, {twice} twice after the kill")
