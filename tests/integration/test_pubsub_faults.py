"""Each call to Pub/Sub meets each fault, as in tests/pipelines/faults."""

import json
from unittest import mock

import pytest
from apache_beam.runners.direct.direct_runner import DirectPipelineResult

from mtcsc.pipelines._cli import main
from tests.pipelines.faults.places import OPTIONS, ROWS, points
from tests.support.faults import MESSAGE, Fault, Faults, impatient_clients, in_grpc
from tests.support.google_cloud import only_loopback  # noqa: F401
from tests.support.processes import wait_until

SENT = ROWS[:4]


class Job:
    def __init__(self, pubsub):
        self._pubsub, self.faults, self.arrived = pubsub, Faults(), set()
        (raw, source), (cleaned, self._results) = pubsub.create("raw"), pubsub.create("cleaned")
        pubsub.publish(raw, [json.dumps(row).encode() for row in SENT])
        self._words = [f"pubsub://{source}", f"--output=pubsub://{cleaned}", *OPTIONS]
        self._words += [f"--rejected=pubsub://{pubsub.create('rejected')[0]}"]
        self._words += ["--window=1", "--allowed-lateness=1", "--grace=0.1"]

    def run(self, fault, call):
        self.faults.inject(fault, call)
        with impatient_clients(), in_grpc(self.faults):
            return main(["stream", *self._words])

    def assert_delivers(self, fault, call, after_the_fault=lambda: None):
        def has_every_row():
            self.arrived.update(points(map(json.loads, self._pubsub.pull(self._results))))
            return len(self.arrived) == len(SENT)

        def wait(result):
            try:
                wait_until(lambda: self.faults.count, "the fault")
                after_the_fault()
                wait_until(has_every_row, "every row")
            finally:
                result.cancel()

        with mock.patch.object(DirectPipelineResult, "wait_until_finish", wait):
            assert self.run(fault, call) == 0
        assert sorted(self.arrived) == points(SENT)


@pytest.fixture
def job(pubsub):
    return Job(pubsub)


@pytest.mark.parametrize(
    ("fault", "call"),
    [(Fault.ONCE, ""), (Fault.LOST_ANSWER, "Publish"), (Fault.LOST_ANSWER, "Acknowledge")],
    ids=str,
)
def test_calls_that_succeed_when_sent_again_lose_nothing(job, fault, call):
    job.assert_delivers(fault, call)


@pytest.mark.parametrize(
    ("fault", "call"), [(Fault.LOST_ANSWER, "Pull"), (Fault.REFUSAL, "Acknowledge")], ids=str
)
def test_messages_that_were_not_acknowledged_come_again(job, fault, call):
    job.assert_delivers(fault, call, lambda: job.faults.inject(None))


@pytest.mark.parametrize("fault", [Fault.OUTAGE, Fault.REFUSAL], ids=str)
@pytest.mark.parametrize("call", ["Pull", "Publish"])
def test_a_call_that_fails_for_good_fails_the_job(job, capsys, call, fault):
    assert job.run(fault, call) == 1
    said = capsys.readouterr().err
    assert MESSAGE in said.partition("mtcsc: error: ")[2]
    assert "Traceback" not in said
