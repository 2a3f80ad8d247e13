import contextlib
import json
import signal
import threading
import time
from pathlib import Path

import pytest

from mtcsc.pipelines._cli import main
from tests.support.google_cloud import only_loopback  # noqa: F401


class RunningJob:
    """What the user can see and do while a job runs."""

    def __init__(self):
        self.ended = threading.Event()

    def printed(self):
        return [json.loads(line) for line in Path("stdout").read_text().split("\n")[:-1]]

    def said(self):
        return Path("stderr").read_text()

    def wait_until(self, condition):
        deadline = time.monotonic() + 240
        while not condition():
            assert time.monotonic() < deadline
            assert not self.ended.wait(0.05), "the job ended"


@pytest.fixture
def watch(tmp_path, monkeypatch):
    """Runs `mtcsc stream --watch` on the local runner until `user(job)` returns, then Ctrl-C."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()

    def run(line, user=lambda job: None, status=0):
        job, failures = RunningJob(), []
        usual = signal.getsignal(signal.SIGINT)

        def act():
            try:
                user(job)
            except BaseException as failure:
                failures.append(failure)
            with contextlib.suppress(AssertionError):
                job.wait_until(lambda: signal.getsignal(signal.SIGINT) is not usual)
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

        thread = threading.Thread(target=act)
        # Files, since pytest's capture loses what is written while another thread reads it.
        with (
            open("stdout", "w", buffering=1) as out,
            open("stderr", "w", buffering=1) as err,
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
        ):
            thread.start()
            try:
                ended_with = main(["stream", "--watch", "--watch-interval=0.1", *line.split()])
            finally:
                job.ended.set()
                thread.join()
                signal.signal(signal.SIGINT, usual)
        assert ended_with == status, job.said()
        if failures:
            raise failures[0]
        return job

    return run
