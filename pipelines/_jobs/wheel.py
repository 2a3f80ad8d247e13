"""Stages the installed package as a wheel, for workers on other machines."""

from __future__ import annotations

import base64
import hashlib
import importlib
import zipfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from apache_beam.options.pipeline_options import PipelineOptions, SetupOptions, WorkerOptions

# An editable install keeps each of these in a folder of its own.
_PACKAGES = ("mtcsc", "mtcsc.transforms", "mtcsc.pipelines")
_WHEEL_FILE = "Wheel-Version: 1.0\nGenerator: mtcsc\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def stage_package(options: PipelineOptions, folder: str) -> None:
    """Adds a wheel to the job, unless the user has seen to it with an image or a package."""
    setup = options.view_as(SetupOptions)
    packages = setup.extra_packages or []
    provided = any(Path(package).name.startswith("mtcsc-") for package in packages)
    if not provided and not options.view_as(WorkerOptions).sdk_container_image:
        setup.extra_packages = [str(build_wheel(Path(folder))), *packages]


def build_wheel(folder: Path) -> Path:
    """Packs the installed files. That needs no source tree, no build tool and no network."""
    distribution = metadata.distribution("mtcsc")
    name = f"mtcsc-{distribution.version}"
    files = dict(_installed_files())
    files[f"{name}.dist-info/METADATA"] = _metadata(distribution).encode()
    files[f"{name}.dist-info/WHEEL"] = _WHEEL_FILE.encode()
    record = f"{name}.dist-info/RECORD"
    lines = [f"{path},sha256={_digest(data)},{len(data)}" for path, data in files.items()]
    files[record] = "\n".join([*lines, f"{record},,\n"]).encode()

    wheel = folder / f"{name}-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, data in files.items():
            archive.writestr(path, data)
    return wheel


def _installed_files() -> Iterator[tuple[str, bytes]]:
    for package in _PACKAGES:
        root = Path(next(iter(importlib.import_module(package).__path__)))
        for path in sorted(root.rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                parts = [*package.split("."), *path.relative_to(root).parts]
                yield "/".join(parts), path.read_bytes()


def _metadata(distribution: metadata.Distribution) -> str:
    """Returns the wheel's METADATA, from which a worker's pip installs the dependencies."""
    required = [line for line in distribution.requires or [] if "extra ==" not in line]
    lines = ["Metadata-Version: 2.1", "Name: mtcsc", f"Version: {distribution.version}"]
    return "\n".join([*lines, *(f"Requires-Dist: {line}" for line in required), ""])


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
