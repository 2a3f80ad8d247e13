"""A Python environment like the Flink workers' image: the built wheel, and what it declares."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
# What templates/flink/Dockerfile copies.
_SOURCES = ["pyproject.toml", "setup.py", "README.md", "LICENSE", "core", "transforms", "pipelines"]
_NAMESPACES = ("google", "cloud")


def worker_python(folder):
    """Returns its interpreter. The dependencies are links to ours, which saves a minute."""
    source, environment = folder / "source", folder / "environment"
    source.mkdir()
    for name in _SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    venv.create(environment)
    python = environment / "bin" / "python"
    install = [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source]
    subprocess.run(install, check=True, capture_output=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": environment}))
    [wheel] = metadata.distributions(path=[str(packages)])
    for dependency in _dependencies(wheel):
        _link(dependency, packages)
    _copy_compiled_kernels(packages / "mtcsc")
    return python


def _dependencies(wheel):
    found, waiting = {}, [(wheel, "")]
    while waiting:
        distribution, extra = waiting.pop()
        for needed in map(Requirement, distribution.requires or ()):
            if needed.marker is None or needed.marker.evaluate({"extra": extra}):
                for key in {(needed.name, each) for each in ("", *needed.extras)} - found.keys():
                    found[key] = metadata.distribution(needed.name)
                    waiting.append((found[key], key[1]))
    return found.values()


def _link(distribution, packages):
    tops = set()
    for file in distribution.files:
        depth = next(n for n, part in enumerate(file.parts) if part not in _NAMESPACES)
        tops.add(Path(*file.parts[: depth + 1]))
    for top in tops:
        if top.name not in ("..", "__pycache__") and not (packages / top).is_symlink():
            (packages / top).parent.mkdir(parents=True, exist_ok=True)
            (packages / top).symlink_to(distribution.locate_file(top))


def _copy_compiled_kernels(package):
    """Saves each worker from compiling them. numba knows a source file by its time and size."""
    for source in (ROOT / "core").rglob("*.py"):
        status = source.stat()
        installed = package / source.relative_to(ROOT / "core")
        os.utime(installed, ns=(status.st_atime_ns, status.st_mtime_ns))
    for cached in (ROOT / "core").rglob("*.nb[ic]"):
        shutil.copy(cached, package / cached.relative_to(ROOT / "core"))
