"""Pub/Sub in and out through Google's client, against the emulator."""

import json

from mtcsc.pipelines._cli import build_pipeline
from tests.integration import feeds
from tests.support.processes import wait_until


def test_pubsub_to_pubsub_gives_the_bits_of_clean(pubsub):
    (raw, source), (cleaned_topic, cleaned_subscription) = (
        pubsub.create("raw"),
        pubsub.create("out"),
    )
    rejected_topic, rejected_subscription = pubsub.create("rejected")
    rows = feeds.rows_of(seconds=5)
    # A backlog comes in any order, so the lateness spans it.
    pubsub.publish(raw, [b"not json", *(json.dumps(row).encode() for row in rows)])
    addresses = [f"pubsub://{source}", f"--output=pubsub://{cleaned_topic}"]
    flags = [f"--rejected=pubsub://{rejected_topic}", "--allowed-lateness=5s", *feeds.FLAGS]
    feeds.cleaned_at_once(rows)
    cleaned, rejected = [], []

    def received(subscription, into, count):
        into += map(json.loads, pubsub.pull(subscription))
        return len(into) >= count

    job = build_pipeline("stream", [*addresses, *flags]).run()
    try:
        wait_until(lambda: received(rejected_subscription, rejected, 1), "the rejected message")
        wait_until(lambda: received(cleaned_subscription, cleaned, len(rows)), "every row")
    finally:
        job.cancel()

    assert len(cleaned) == len(rows)
    feeds.assert_cleaned_as_at_once(cleaned, rows)
    [record] = rejected
    assert (record["mtcsc_source"], record["mtcsc_text"]) == (addresses[0], "not json")
    assert record["mtcsc_reason"].startswith("message: it is not JSON")
