"""The package as users get it, installed far from the checkout, runs the main job."""

import csv
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from mtcsc.pipelines._jobs.wheel import build_wheel

pytestmark = pytest.mark.integration

CHECKOUT = Path(__file__).parents[2]
SOURCES = {"core": "mtcsc", "transforms": "mtcsc/transforms", "pipelines": "mtcsc/pipelines"}
LITTER = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist")


def run(*command, cwd=None, **environment):
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=clean | environment,
        capture_output=True,
        text=True,
        timeout=170,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    """A copy to build in, so that the checkout gains no files."""
    return shutil.copytree(CHECKOUT, tmp_path_factory.mktemp("source") / "mtcsc", ignore=LITTER)


@pytest.fixture(scope="module")
def dist(tree, tmp_path_factory):
    """The sdist, and the wheel built from it."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, tree)
    return folder


def new_environment(folder, borrow_dependencies):
    """Borrowing saves a minute. It adds a plain path, so our editable install stays unseen."""
    venv.create(folder)
    python = folder / "bin" / "python"
    if borrow_dependencies:
        site = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
        Path(site, "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return python


def install(python, *arguments):
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", *arguments)


def assert_cleans(folder, *command):
    rows = "".join(f"{t},{500 if t == 20 else t}\n" for t in range(40))
    (folder / "in.csv").write_text("t,x\n" + rows)
    job = "clean in.csv --time t --values x --max-speed 2 -o out.csv"
    run(*command, *job.split(), cwd=folder)
    with (folder / "out.csv").open() as file:
        assert [float(row["x"]) for row in csv.DictReader(file)] == list(range(40))


def assert_installed_in(folder, python):
    where = run(python, "-c", "import mtcsc; print(mtcsc.__file__)", cwd=folder)
    assert Path(where.strip()).is_relative_to(folder)


def test_the_wheel_holds_every_source_file_under_one_name(tree, dist):
    (wheel,) = dist.glob("*.whl")
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert packed == {
        f"{package}/{path.relative_to(tree / folder)}"
        for folder, package in SOURCES.items()
        for path in (tree / folder).rglob("*")
        if path.is_file()
    }


def test_the_wheel_runs_with_only_the_dependencies_it_declares(dist, tmp_path):
    python = new_environment(tmp_path / "env", borrow_dependencies=False)
    install(python, *dist.glob("*.whl"))
    command = python.with_name("mtcsc")
    assert_cleans(tmp_path, command)
    run(command, "report", "out.csv", "-o", "report.html", cwd=tmp_path)
    assert "repaired" in (tmp_path / "report.html").read_text()
    can_use_buckets = (
        "from apache_beam.internal.gcp import auth; from apache_beam.io.gcp import gcsio;"
        "print(auth._GOOGLE_AUTH_AVAILABLE)"
    )
    assert run(python, "-c", can_use_buckets).strip() == "True"


@pytest.mark.parametrize("origin", ["sdist", "git", "shipped to workers"])
def test_other_installs_run(origin, tree, dist, tmp_path):
    if origin == "git":
        identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
        for step in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "All"]):
            run("git", *step, cwd=tree)
        package = f"git+{tree.as_uri()}"
    else:
        package = next(dist.glob("*.tar.gz")) if origin == "sdist" else build_wheel(tmp_path)
    python = new_environment(tmp_path / "env", borrow_dependencies=True)
    install(python, "--no-deps", "--ignore-installed", package)
    assert_installed_in(tmp_path, python)
    assert_cleans(tmp_path, python, "-m", "mtcsc")
