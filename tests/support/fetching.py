"""Fetches and builds the servers, once, with Maven, Go and pip as the machine has them set up.

The cache is $MTCSC_CACHE, or else mtcsc-integration in the user's cache folder.
`python -m tests.support.fetching` fills it ahead of time.
"""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BEAM_VERSION = "2.77.0"
FLINK_VERSION = "1.20.3"
RECIPES = Path(__file__).parent / "recipes"
CACHE = Path(
    os.environ.get("MTCSC_CACHE")
    or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mtcsc-integration"
)
# The job server uploads its class path with each job, but for jars under a path like this.
# The cluster has them already, and the upload would take longer than most of the jobs.
_NOT_UPLOADED = "gradle/wrapper"
_DOCKER_PLUGINS = [
    f"{parent}/cli-plugins"
    for parent in (Path.home() / ".docker", "/usr/libexec/docker", "/usr/local/lib/docker")
]


def flink_jars():
    """The class path of Flink, of Beam's job server and of its expansion service."""
    [flink] = _cached(f"flink-{FLINK_VERSION}", _install_flink).glob("*.jar")
    # Flink's own distribution holds the libraries that Beam's jars would bring again.
    beams = sorted(_maven("beam").glob("*.jar"))
    jars = [flink, *(jar for jar in beams if not jar.name.startswith(("flink-", "slf4j-api-")))]

    def link(folder):
        (folder / _NOT_UPLOADED).mkdir(parents=True)
        for jar in jars:
            os.link(jar, folder / _NOT_UPLOADED / jar.name)

    folder = _cached(f"flink-{FLINK_VERSION}-{_versioned('beam')}", link) / _NOT_UPLOADED
    return [folder / jar.name for jar in jars]


def kafka_jars():
    return sorted(_maven("kafka").glob("*.jar"))


def prism():
    return _go_program("prism", "github.com/apache/beam/sdks/v2/go/cmd", BEAM_VERSION)


def fake_gcs_server():
    return _go_program("fake-gcs-server", "github.com/fsouza", "1.56.1")


def pubsub_emulator():
    def build(folder):
        _run("go", "build", "-buildvcs=false", "-o", folder / "emulator", cwd=RECIPES / "pubsub")

    return _cached(_versioned("pubsub"), build) / "emulator"


def compose():
    """Docker Compose 2 or later, if it is installed or micromamba can fetch it."""
    if installed := shutil.which("docker-compose", path=os.pathsep.join(_DOCKER_PLUGINS)):
        return installed
    if not shutil.which("micromamba"):
        return None

    def install(folder):
        prefix = folder / "environment"
        _run("micromamba", "create", "-y", "-p", prefix, "-c", "conda-forge", "docker-compose")
        shutil.copy(prefix / "bin" / "docker-compose", folder)
        shutil.rmtree(prefix)

    return _cached("docker-compose", install) / "docker-compose"


def _go_program(name, parent, version):
    def build(folder):
        package = f"{parent}/{name}@v{version}"
        _run("go", "install", "-ldflags=-s -w", package, env={**os.environ, "GOBIN": str(folder)})

    return _cached(f"{name}-{version}", build) / name


def _maven(recipe):
    def gather(folder):
        pom = RECIPES / recipe / "pom.xml"
        goal = "dependency:copy-dependencies"
        _run("mvn", "--batch-mode", "--quiet", "--file", pom, goal, f"-DoutputDirectory={folder}")

    return _cached(_versioned(recipe), gather)


def _install_flink(folder):
    package, target = f"apache-flink-libraries=={FLINK_VERSION}", folder / "package"
    _run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, package)
    shutil.move(target / "pyflink" / "lib" / f"flink-dist-{FLINK_VERSION}.jar", folder)
    shutil.rmtree(target)


def _versioned(recipe):
    files = sorted(file for file in (RECIPES / recipe).iterdir() if file.is_file())
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files))
    return f"{recipe}-{digest.hexdigest()[:10]}"


def _cached(name, fill):
    """The cache's folder `name`, which exists only once `fill` has succeeded."""
    CACHE.mkdir(parents=True, exist_ok=True)
    folder, draft = CACHE / name, CACHE / f"{name}.draft"
    with (CACHE / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            fill(draft)
            draft.rename(folder)
    return folder


def _run(*command, **settings):
    if not shutil.which(command[0]):
        raise RuntimeError(f"The integration tests need `{command[0]}`; install it first.")
    done = subprocess.run(command, capture_output=True, text=True, **settings)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")


def main():
    # One chain for each tool: two runs of Maven, or of Go, would fetch the same things twice.
    chains = [(prism, pubsub_emulator, fake_gcs_server), (kafka_jars, flink_jars, compose)]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda chain: [fetch() for fetch in chain], chains))
    print(f"The servers are in {CACHE}.")


if __name__ == "__main__":
    main()
