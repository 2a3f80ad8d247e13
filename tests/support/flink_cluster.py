"""A Flink session cluster on loopback, set up from templates/flink/config.yaml."""

import contextlib
import functools
import json
import os
import socket
import sys
import urllib.request
import uuid
import zipfile
from pathlib import Path

import yaml

from tests.support import fetching
from tests.support.processes import HOST, SMALL_JVM, Process, free_port, wait_until

ROOT = Path(__file__).parents[2]
TEMPLATE = ROOT / "templates" / "flink"
# Flink's start scripts would supply these; the PyPI package has none.
_OPENS = [f"--add-opens=java.base/java.{name}=ALL-UNNAMED" for name in ("lang", "util")]
_MEMORY = {
    "taskmanager.cpu.cores": 2,
    "taskmanager.memory.framework.heap.size": "128m",
    "taskmanager.memory.framework.off-heap.size": "128m",
    "taskmanager.memory.task.heap.size": "1g",
    "taskmanager.memory.managed.size": "256m",
    "taskmanager.memory.jvm-metaspace.size": "256m",
    "taskmanager.memory.jvm-overhead.min": "192m",
    "taskmanager.memory.jvm-overhead.max": "192m",
}
_POOL_HOST = "worker-pool.localhost"
_ENDED = ("FINISHED", "CANCELED", "FAILED")
_MAIN = {
    "jobmanager": "org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint",
    "taskmanager": "org.apache.flink.runtime.taskexecutor.TaskManagerRunner",
    "job-server": "org.apache.beam.runners.flink.FlinkJobServerDriver",
    "expansion-service": "org.apache.beam.sdk.expansion.service.ExpansionService",
}


def _pool_address(number):
    return f"127.0.0.{2 + number}"


class FlinkCluster(contextlib.ExitStack):
    """A JobManager, and workers: each a TaskManager with its own pool of Python workers.

    A job names one address for all pools. As a network of its own would, each TaskManager's hosts
    file leads that name to its own pool. The workers share the template's two slots.

    Args:
        python: The pools' interpreter. By default they can import all that this process can.
    """

    def __init__(self, folder, jvm_flags=SMALL_JVM, workers=1, python=None):
        super().__init__()
        self.folder, self._jvm_flags, self._python = folder, jvm_flags, python
        self._rest_port, self._pool_port = free_port(), free_port()
        self.master = f"{HOST}:{self._rest_port}"
        self.pool = f"{_POOL_HOST}:{self._pool_port}"
        self._size, self._workers = workers, {}
        self._write_config()

    def __enter__(self):
        try:
            self.jobmanager = self._start_flink("jobmanager", SMALL_JVM)
            self.jobmanager.wait_for_port(self._rest_port)
            self.start_workers()
        except BaseException:
            self.close()
            raise
        return self

    def start_workers(self):
        """Starts those that are not running."""
        for number in set(range(self._size)) - self._workers.keys():
            hosts = self.folder / f"hosts-{number}"
            names = f"{HOST} localhost {socket.gethostname()}\n{_pool_address(number)} {_POOL_HOST}"
            hosts.write_text(f"{names}\n")
            flags = [*self._jvm_flags, f"-Djdk.net.hosts.file={hosts}"]
            taskmanager = self._start_flink("taskmanager", flags, f"taskmanager-{number}")
            self._workers[number] = taskmanager, self._start_pool(number)
        for number, (_, pool) in self._workers.items():
            pool.wait_for_port(self._pool_port, _pool_address(number))
        self._wait_for_taskmanagers()

    def kill_worker(self):
        for process in self._workers.pop(0):
            process.kill()
        self._wait_for_taskmanagers()

    def pool_logs(self):
        return [pool.text() for _, pool in self._workers.values()]

    def _wait_for_taskmanagers(self):
        running = [taskmanager for taskmanager, _ in self._workers.values()]
        wait_until(
            lambda: self.get("/overview")["taskmanagers"] == len(running), "TaskManagers", *running
        )

    def _start_pool(self, number):
        python, environment = Path(self._python or sys.executable), self.environment()
        if self._python:
            environment |= {"PYTHONPATH": "", "PATH": str(python.parent) + os.pathsep + os.defpath}
        script = Path(__file__).with_name("worker_pool.py")
        command = [python, "-I", script, f"{_pool_address(number)}:{self._pool_port}"]
        log = self.folder / f"python-workers-{number}.log"
        return self.enter_context(Process(command, log, env=environment, cwd=self.folder))

    def get(self, path, method="GET", body=None):
        url, headers = f"http://{self.master}{path}", {"Content-Type": "application/json"}
        request = urllib.request.Request(url, body, headers, method=method)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=120) as response:
            return json.load(response)

    def jobs(self):
        return self.get("/jobs/overview")["jobs"]

    @contextlib.contextmanager
    def lent(self):
        """Leaves the cluster idle and whole, however the block ends."""
        self._commands = contextlib.ExitStack()
        try:
            with self._commands:
                yield
        finally:
            for job in self._live_jobs():
                with contextlib.suppress(OSError):  # it may have ended meanwhile
                    self.get(f"/jobs/{job['jid']}", "PATCH")
            wait_until(lambda: not self._live_jobs(), "the jobs to end", self.jobmanager)
            self.start_workers()

    def submit(self, command, *arguments, program="mtcsc"):
        """Starts the template's script, as a user would, and returns the job."""
        name = f"job-{uuid.uuid4().hex[:8]}"
        words = [TEMPLATE / "submit.sh", command, f"--job_name={name}", *self.jar_arguments()]
        # A second Python worker would cost seconds at every start, and show nothing more.
        words += ["--sdk_worker_parallelism=1", "--verbose", *arguments]
        process = Process(words, self.folder / f"{name}.log", env=self.environment(program))
        return FlinkJob(self, name, self._commands.enter_context(process))

    @functools.cached_property
    def expansion_service(self):
        """The address of one that stays up, which saves each job from starting three."""
        port, jar = free_port(), self._jar("expansion-service")
        command = ["java", *SMALL_JVM, "-Xmx512m", "-jar", jar, port, f"--filesToStage={jar}"]
        command += ["--defaultEnvironmentType=EMBEDDED", "--experiments=use_deprecated_read"]
        self.enter_context(Process(command, self.folder / "expansion.log")).wait_for_port(port)
        return f"{HOST}:{port}"

    def _live_jobs(self):
        return [job for job in self.jobs() if job["state"] not in _ENDED]

    def environment(self, program="mtcsc"):
        """What the template's scripts need in order to use this cluster."""
        return {
            "MTCSC": program,
            "FLINK_MASTER": self.master,
            "WORKER_POOL": self.pool,
            "JDK_JAVA_OPTIONS": " ".join([*SMALL_JVM, *_OPENS, "-Xmx1g"]),
            "PYTHONPATH": os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(ROOT)])),
            "no_proxy": f"{HOST},localhost",
        }

    def jar_arguments(self):
        """Points Beam at jars that stand in for the two bundles it would download."""
        expansion = {"sdks:java:io:expansion-service:shadowJar": self._jar("expansion-service")}
        return [
            f"--flink_job_server_jar={self._jar('job-server')}",
            f"--beam_services={json.dumps(expansion)}",
        ]

    def _jar(self, name):
        path = self.folder / f"{name}.jar"
        if not path.exists():
            class_path = "\n  ".join(jar.as_uri() for jar in fetching.flink_jars())
            manifest = f"Main-Class: {_MAIN[name]}\nClass-Path: {class_path}\n"
            with zipfile.ZipFile(path, "w") as jar:
                jar.writestr("META-INF/MANIFEST.MF", f"Manifest-Version: 1.0\n{manifest}")
        return str(path)

    def _write_config(self):
        config = yaml.safe_load((TEMPLATE / "config.yaml").read_text())
        del config["taskmanager.memory.process.size"]
        hosts = ["jobmanager.rpc.address", "jobmanager.bind-host", "taskmanager.host"]
        hosts += ["taskmanager.bind-host", "rest.address", "rest.bind-address"]
        config |= dict.fromkeys(hosts, HOST) | _MEMORY
        config["taskmanager.numberOfTaskSlots"] //= self._size
        config |= {
            "rest.port": self._rest_port,
            "jobmanager.rpc.port": free_port(),
            "io.tmp.dirs": str(self.folder),
            "web.tmpdir": str(self.folder),
            "execution.checkpointing.dir": (self.folder / "checkpoints").as_uri(),
            "execution.checkpointing.savepoint-dir": (self.folder / "savepoints").as_uri(),
            # A dead worker is noticed by its failed heartbeats; a slow one is given time.
            "heartbeat.interval": "1s",
            "heartbeat.timeout": "5min",
            "pekko.ask.timeout": "2min",
            "restart-strategy.exponential-delay.max-backoff": "2s",
        }
        (self.folder / "config.yaml").write_text(yaml.safe_dump(config))

    def _start_flink(self, name, flags, log=None):
        class_path = os.pathsep.join(map(str, fetching.flink_jars()))
        java = ["java", *flags, "-Xmx1200m", *_OPENS]
        command = [*java, "-cp", class_path, _MAIN[name], "--configDir", self.folder]
        return self.enter_context(Process(command, self.folder / f"{log or name}.log"))


class FlinkJob:
    def __init__(self, cluster, name, command):
        self._cluster, self.name, self.command = cluster, name, command
        self._needed = [command]

    def wait_until(self, condition, what):
        def checked():
            if (overview := self._overview()) and overview["state"] in _ENDED:
                cause = self.get("/exceptions").get("root-exception")
                assert condition(), f"The job ended before {what}: {cause}"
            return condition()

        return wait_until(checked, what, *self._needed)

    def get(self, path=""):
        overview = wait_until(self._overview, "the job to reach Flink", *self._needed)
        return self._cluster.get(f"/jobs/{overview['jid']}{path}")

    def take_checkpoint(self):
        """Has Flink take one now, and returns its size."""
        path = f"/jobs/{self.get()['jid']}/checkpoints"
        request = self._cluster.get(path, "POST", body=b"{}")["request-id"]
        outcome = self.wait_until(
            lambda: self._cluster.get(f"{path}/{request}").get("operation"), "a checkpoint"
        )
        assert not outcome.get("failureCause"), outcome
        return self.get("/checkpoints")["latest"]["completed"]["state_size"]

    def leave(self):
        """Presses Ctrl-C on the command, which leaves the job running."""
        self._needed = []
        self.command.interrupt()
        wait_until(self.command.has_ended, "the command to end")

    def stop(self, *flags):
        """Stops the job with the template's script, and returns the savepoint."""
        command = [sys.executable, TEMPLATE / "stop.py", self.name, *flags]
        log = self._cluster.folder / f"{self.name}-stop.log"
        with Process(command, log, env=self._cluster.environment()) as stopping:
            stopping.wait_for_success()
        state = "CANCELED" if "--cancel" in flags else "FINISHED"
        wait_until(lambda: self._overview()["state"] == state, "the job to end")
        return stopping.text().strip()

    def _overview(self):
        return next((job for job in self._cluster.jobs() if job["name"] == self.name), None)
