#!/usr/bin/env python3
"""Stops a Flink job with a savepoint, and prints the savepoint's path.

Pass that path as --savepoint_path to go on from where the job stopped.
If its Kafka topic has pauses of a second or more, add --cancel, or the stop may act as a drain.
"""

import argparse
import json
import os
import re
import sys
import time
import urllib.request


def call(path, body=None):
    master = os.environ.get("FLINK_MASTER", "localhost:8081")
    url = f"{master if '://' in master else 'http://' + master}{path}"
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(url, data, {"Content-Type": "application/json"})
    try:
        with urllib.request.urlopen(request, timeout=60) as response:
            return json.load(response)
    except OSError as error:
        sys.exit(f"{url}: {error}. FLINK_MASTER names the cluster.")


def find_job(name):
    running = [job for job in call("/jobs/overview")["jobs"] if job["state"] == "RUNNING"]
    named = [job["jid"] for job in running if name in (job["name"], job["jid"])]
    if len(named) != 1:
        listed = ", ".join(f"{job['name']} ({job['jid']})" for job in running) or "none"
        sys.exit(f"{len(named)} running jobs are called {name}. Running: {listed}.")
    return named[0]


def watches_a_folder(job):
    steps = call(f"/jobs/{job}")["vertices"]
    return any(re.search(r"\bWatch, Take paths\b", step["name"]) for step in steps)


def stop(job, drain, cancel):
    # Beam's Flink runner cannot end a Watch: the drain would last for ever, with no checkpoints.
    if drain and watches_a_folder(job):
        sys.exit(
            "Flink cannot drain a job that watches a folder. Stop adding files, wait until the "
            "last rows have been written, and stop it without --drain."
        )
    # Beam's Kafka source ends the watermark whenever it stops. Only an open bundle holds that back.
    action, body = ("savepoints", {"cancel-job": True}) if cancel else ("stop", {"drain": drain})
    request = call(f"/jobs/{job}/{action}", body)["request-id"]
    while not (outcome := call(f"/jobs/{job}/savepoints/{request}").get("operation")):
        time.sleep(0.5)
    if failure := outcome.get("failure-cause"):
        sys.exit(f"No savepoint was taken: {failure['stack-trace'].splitlines()[0]}")
    return outcome["location"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", help="the job's --job_name, or its ID")
    how = parser.add_mutually_exclusive_group()
    how.add_argument(
        "--drain", action="store_true", help="decide every waiting row, to stop for good"
    )
    how.add_argument(
        "--cancel",
        action="store_true",
        help="take the savepoint while the job runs, then cancel it: rows in between come twice",
    )
    args = parser.parse_args()
    print(stop(find_job(args.job), args.drain, args.cancel))
