"""What the benchmarks of a fleet share: its messages, the servers, and what the workers use."""

import contextlib
import itertools
import tempfile
from pathlib import Path

import numpy as np
import psutil
from confluent_kafka import KafkaException

import mtcsc
from tests.support.flink_cluster import FlinkCluster
from tests.support.kafka_broker import KafkaBroker
from tests.support.processes import wait_until

PARTITIONS = SLOTS = 2
SHARDS = 4 * SLOTS
TOP_SPEED = 2.2


def rounds(series, seconds_apart):
    """Endless lists of (partition, JSON): a fix of each walker, one in twenty far off."""
    rng, positions = np.random.default_rng(0), np.zeros((series, 2))
    for time in itertools.count(0, seconds_apart):
        positions += rng.uniform(-1, 1, (series, 2)) * seconds_apart
        errors = (rng.random((series, 1)) < 0.05) * rng.normal(0, 50 * seconds_apart, (series, 2))
        yield [
            (number % PARTITIONS, b'{"id":"v%d","ts":%d,"x":%r,"y":%r}' % (number, time, x, y))
            for number, (x, y) in enumerate((positions + errors).tolist())
        ]


@contextlib.contextmanager
def servers():
    rows = mtcsc.OnlineCleaner(max_speed=TOP_SPEED, window=1)
    rows.push([0, 5], [[0, 0], [0, 0]])  # Compiles the kernels.
    with (
        tempfile.TemporaryDirectory() as folder,
        KafkaBroker(Path(folder)) as kafka,
        FlinkCluster(Path(folder), jvm_flags=["-XX:+UseSerialGC"]) as flink,
    ):
        yield flink, kafka


def create_topic(kafka, name):
    topic = kafka.create(name, PARTITIONS)

    def can_be_counted():  # The broker names a leader a moment before that answers.
        with contextlib.suppress(KafkaException):
            return kafka.count(topic) == 0

    wait_until(can_be_counted, "the topic")
    return topic


def submit(flink, kafka, raw, cleaned, *flags, program="mtcsc"):
    return flink.submit(
        "stream",
        kafka.address(raw),
        f"--output={kafka.address(cleaned)}",
        f"--rejected={flink.folder}/rejected/",
        f"--kafka-expansion-service={flink.expansion_service}",
        *["--key=id", "--time=ts", "--values=x,y", f"--max-speed={TOP_SPEED}"],
        *[f"--parallelism={SLOTS}", f"--sdk_worker_parallelism={SLOTS}", *flags],
        program=program,
    )


def _children(*words):
    found = []
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [child] * any(word in " ".join(child.cmdline()) for word in words)
    return found


def cpu_seconds():
    """Used so far by the TaskManager and the Python workers."""
    workers = _children("TaskManagerRunner", "SdkHarness")
    return sum(sum(worker.cpu_times()[:2]) for worker in workers)


def python_memory_bytes():
    return sum(worker.memory_info().rss for worker in _children("SdkHarness"))
