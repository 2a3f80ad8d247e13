"""Follows the Dockerfile's Python steps in a new virtual environment, since CI has no Docker."""

import csv
import os
import shutil
import subprocess
import venv

import pyarrow.csv
import pytest

from tests.pipelines.report.samples import fleet
from tests.templates.dataflow import FOLDER, as_flags, example

pytestmark = pytest.mark.integration

# Root writes wherever it likes, unless it gives that right up.
WITHOUT_ROOTS_RIGHTS = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


def run(command, folder, environment):
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr


def copy(source, target):
    target.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        litter = shutil.ignore_patterns("__pycache__")
        shutil.copytree(source, target, dirs_exist_ok=True, ignore=litter)
    else:
        shutil.copy(source, target)


def build(root):
    """Gives the environment variables of the image, whose files are now under `root`."""
    venv.create(root / "python", with_pip=True)
    environment = {name: value for name, value in os.environ.items() if "PYTHON" not in name}
    environment |= {"PATH": f"{root}/python/bin:{os.defpath}", "PIP_COMPILE": "false"}
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        environment.pop(name, None)
    for line in (FOLDER / "Dockerfile").read_text().replace("\\\n", " ").splitlines():
        match line.split():
            case ["WORKDIR", path]:
                folder = root / path.lstrip("/")
            case ["COPY", *sources, target] if not sources[0].startswith("--from"):
                for source in sources:
                    copy(FOLDER.parents[1] / source, folder / target)
            case ["RUN", "pip" | "python", *_]:
                run(["sh", "-c", line.removeprefix("RUN ")], folder, environment)
            case ["ENV", setting] if setting.startswith("FLEX_"):
                name, path = setting.split("=")
                environment[name] = f"{root}{path}"
            case ["ENV", setting] if setting.startswith("NUMBA_"):
                environment.update([setting.split("=")])
    return environment


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """The image's folder, and its environment variables."""
    root = tmp_path_factory.mktemp("image")
    yield root, build(root) | {"HOME": str(root)}
    shutil.rmtree(root)


def test_the_launcher_runs_from_the_installed_image_with_its_folders_read_only(image, tmp_path):
    root, environment = image
    pyarrow.csv.write_csv(fleet(), tmp_path / "raw.csv")
    parameters = example("batch", input="raw.csv", output="clean.csv", rejected="")
    python = [*(WITHOUT_ROOTS_RIGHTS if os.geteuid() == 0 else []), "python"]
    subprocess.run(["chmod", "-R", "a-w", root], check=True)
    try:
        launcher = environment["FLEX_TEMPLATE_PYTHON_PY_FILE"]
        run([*python, launcher, *as_flags(parameters)], tmp_path, environment)
        assert subprocess.run([*python[:-1], "touch", root / "probe"]).returncode
    finally:
        subprocess.run(["chmod", "-R", "u+w", root], check=True)
    with (tmp_path / "clean.csv").open() as file:
        assert [row["mtcsc_status"] for row in csv.DictReader(file)].count("repaired") == 6


@pytest.mark.parametrize(
    "words",
    [
        ["clean", "--max-speed=90km/h"],
        ["clean", "--method=trend"],
        ["stream", "--window=1min", "--shards=2"],
        ["stream", "--window=1min", "--method=cluster", "--max-speed=90km/h"],
    ],
    ids=" ".join,
)
def test_a_worker_of_the_image_compiles_nothing(image, tmp_path, words):
    root, environment = image
    compiled = set(root.rglob("*.nbc"))
    pyarrow.csv.write_csv(fleet(), tmp_path / "raw.csv")
    run(["mtcsc", *words, "raw.csv", "--key=vehicle", "-o", "clean.csv"], tmp_path, environment)
    assert set(root.rglob("*.nbc")) == compiled != set()
