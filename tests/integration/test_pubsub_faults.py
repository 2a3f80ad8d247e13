"""Each call to Pub/Sub meets each fault, as in tests/pipelines/faults."""

import json
from unittest import mock

import pytest
from apache_beam.runners.direct.direct_runner import DirectPipelineResult

from mtcsc.pipelines._cli import main
from tests.pipelines.faults.places import OPTIONS, ROWS, points
from tests.support.faults import MESSAGE, Fault, Faults, impatient_clients, in_grpc
from tests.support.processes import wait_until

SENT = ROWS[:4]


@pytest.fixture
def job(pubsub):
    (raw, source), (cleaned, results), (rejected, _) = map(pubsub.create, ["in", "out", "bad"])
    pubsub.publish(raw, [json.dumps(row).encode() for row in SENT])
    words = [f"pubsub://{source}", f"--output=pubsub://{cleaned}", f"--rejected=pubsub://{rejected}"]
    words += [*OPTIONS, "--window=1", "--allowed-lateness=1", "--grace=0.1"]
    faults = Faults()

    def run(fault, call):
        faults.inject(fault, call)
        with impatient_clients(), in_grpc(faults):
            status = main(["stream", *words])
        assert faults.count
        return status

    return run, lambda: map(json.loads, pubsub.pull(results))


@pytest.mark.parametrize(
    ("fault", "call"),
    # A pull whose answer is lost is left out: its messages come again only after ten seconds.
    [(Fault.ONCE, ""), (Fault.LOST_ANSWER, "Publish"), (Fault.LOST_ANSWER, "Acknowledge")],
    ids=str,
)
def test_calls_that_succeed_when_sent_again_lose_nothing(job, fault, call):
    (run, pull), arrived = job, set()

    def wait(result):
        try:
            wait_until(lambda: arrived.update(points(pull())) or len(arrived) == 4, "every row")
        finally:
            result.cancel()

    with mock.patch.object(DirectPipelineResult, "wait_until_finish", wait):
        assert run(fault, call) == 0
    assert sorted(arrived) == points(SENT)


@pytest.mark.parametrize("fault", [Fault.OUTAGE, Fault.REFUSAL], ids=str)
@pytest.mark.parametrize("call", ["Pull", "Acknowledge", "Publish"])
def test_a_call_that_fails_for_good_fails_the_job(job, capsys, call, fault):
    assert job[0](fault, call) == 1
    said = capsys.readouterr().err
    assert MESSAGE in said.partition("mtcsc: error: ")[2]
    assert "Traceback" not in said
