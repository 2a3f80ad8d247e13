"""Whatever is wrong with a live job's source or sink is said before the job starts."""

from pathlib import Path

import pytest

from mtcsc.pipelines._cli import main
from mtcsc.pipelines._cli.arguments import parse_call
from mtcsc.pipelines._jobs.job import Job
from tests.support.google_cloud import only_loopback  # noqa: F401

COLUMNS = "--time t --values x --window 5"
KAFKA = "kafka://127.0.0.1:1/raw"
# Were a call accepted, Beam would find no service there, and so would download none.
FLINK = "--runner FlinkRunner --kafka-expansion-service 127.0.0.1:1"
TOPIC = "pubsub://projects/my-project/topics/raw"
SUBSCRIPTION = "pubsub://projects/my-project/subscriptions/raw"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    Path("in/a.csv").write_text("t,x\n1,1\n2,2\n")
    Path("broken.properties").write_text("a=b\nhunter2\n")
    Path("avro.properties").write_text("value.deserializer=hunter2\n")
    Path("size.properties").write_text("max.request.size=hunter2\n")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (f"{KAFKA} -o -", "--runner FlinkRunner"),
        (f"kafka://127.0.0.1/raw -o out/ {FLINK}", "kafka://HOST:PORT/TOPIC"),
        (f"kafka://me:hunter2@127.0.0.1:1/raw -o out/ {FLINK}", "--kafka-config"),
        (f"{KAFKA} -o out/ {FLINK} --kafka-config none.properties", "No such file"),
        (f"{KAFKA} -o out/ {FLINK} --kafka-config broken.properties", "line 2"),
        (f"{KAFKA} -o out/ {FLINK} --kafka-config avro.properties", "messages are JSON"),
        (
            f"{KAFKA} -o {KAFKA}2 --rejected r/ {FLINK} --kafka-output-config size.properties",
            "max.request.size",
        ),
        (f"{KAFKA} -o {KAFKA} --rejected r/ {FLINK}", "its own output"),
        (f"{TOPIC} -o out/ --rejected {TOPIC}", "its own output"),
        ("pubsub://raw -o -", "pubsub://projects/PROJECT/topics/TOPIC"),
        (f"{TOPIC} -o {SUBSCRIPTION} --rejected r/", "published to a topic"),
        (f"{TOPIC} -o out/ --runner FlinkRunner", "only on Dataflow"),
        ("nowhere --watch -o -", "no folder nowhere"),
        ("in/a.csv --watch -o -", "--watch takes a folder"),
        ("in --watch -o - --watch-interval 0", "--watch-interval must be longer"),
        ("in --watch -o - --runner FnApiRunner", "Leave --runner out"),
        ("in --watch -o in/out/", "its own output"),
        ("in/*.csv --watch -o in/ --output-format csv", "its own output"),
        ("in --watch -o out.parquet", "Name a folder"),
        ("in --watch -o broken.properties", "is a file"),
        ("in --watch -o broken.properties/out/", "broken.properties"),
        ("in --watch -o out/ --file-interval 500ms", "whole number of seconds"),
        ("in --watch -o out/ --file-shards 1.5", "--file-shards must be a whole number"),
    ],
)
def test_a_wrong_call_is_refused_and_shows_no_secret(line, said, capsys):
    assert main(["stream", *line.split(), *COLUMNS.split()]) == 2

    error = capsys.readouterr().err
    assert said in error
    assert "hunter2" not in error


def test_messages_need_their_columns_named(capsys):
    assert main(["stream", TOPIC, "-o", "-", "--window", "5"]) == 2
    assert "--time is needed" in capsys.readouterr().err


def test_kafka_without_java_says_so(capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    line = f"stream {KAFKA} -o out/ --runner FlinkRunner {COLUMNS}"

    assert main(line.split()) == 2
    assert "Install Java" in capsys.readouterr().err


@pytest.mark.parametrize(("flag", "seconds"), [("", 10), ("--grace 0", 0), ("--grace 1min", 60)])
def test_a_broker_has_a_grace_unless_one_is_given(flag, seconds, tmp_path):
    call = parse_call("stream", f"{SUBSCRIPTION} -o - {COLUMNS} {flag}".split())

    assert Job(call.config, str(tmp_path)).source.options.grace_ns == seconds * 10**9
