"""Child processes that are always stopped, and waits on conditions."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

HOST = "127.0.0.1"
PATIENCE = float(os.environ.get("MTCSC_PATIENCE", 300))
# Quick to start and light on two cores.
SMALL_JVM = ["-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData"]
SMALL_JVM += [
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss",
]

_ports_given = set()


def free_port():
    while True:
        with socket.socket() as probe:
            probe.bind((HOST, 0))
            port = probe.getsockname()[1]
        if port not in _ports_given:
            _ports_given.add(port)
            return port


def wait_until(condition, what, *needed):
    """Polls for a true value and returns it. Fails at once if a `needed` process has ended."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        for process in needed:
            process.check_running()
        if time.monotonic() > deadline:
            logs = "\n".join(process.tail() for process in needed)
            raise TimeoutError(f"Waited {PATIENCE:.0f} s for {what}.\n{logs}")
        time.sleep(0.1)
    return value


class Process(contextlib.AbstractContextManager):
    """A child in a process group of its own, with its output in the file `log`."""

    def __init__(self, command, log, *, env=None, stdout=None, cwd=None):
        self.log = Path(log)
        # Where the system allows it, the child also dies with a parent that is killed outright.
        guard = ["setpriv", "--pdeathsig", "KILL"] if shutil.which("setpriv") else []
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        with self.log.open("ab") as output:
            self._child = subprocess.Popen(
                [*guard, *map(str, command)],
                stdin=subprocess.DEVNULL,
                stdout=stdout or output,
                stderr=output,
                env={**os.environ, "PATH": path, **(env or {})},
                cwd=cwd,
                start_new_session=True,
            )

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._child.pid, signal.SIGKILL)
        self._child.wait()

    def interrupt(self):
        self._child.send_signal(signal.SIGINT)

    def text(self):
        return self.log.read_text(errors="replace")

    def tail(self):
        return f"--- {self.log} ends:\n{self.text()[-4000:]}"

    def has_ended(self):
        return self._child.poll() is not None

    def check_running(self):
        if self.has_ended():
            raise RuntimeError(f"A process ended with {self._child.returncode}.\n{self.tail()}")

    def wait_for_success(self):
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(PATIENCE)
        if not self.has_ended():
            raise TimeoutError(f"Waited {PATIENCE:.0f} s for a process to end.\n{self.tail()}")
        if self._child.returncode:
            self.check_running()

    def wait_for_port(self, port, host=HOST):
        def accepts():
            with socket.socket() as probe:
                return probe.connect_ex((host, port)) == 0

        wait_until(accepts, f"port {port}", self)
