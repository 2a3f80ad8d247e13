"""Holds the docs to the code.

Every `python`, `sh` and `yaml` block runs, unless a comment `<!-- not run: REASON -->` stands
above it. A `text` block is part of what the block before it prints, with `...` for anything.
"""

import doctest
import json
import re
import select
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from apache_beam.yaml import main as beam_yaml

import mtcsc
import mtcsc.transforms
from mtcsc._options import OPTIONS
from mtcsc.pipelines._cli import main
from tests.support.google_cloud import only_loopback  # noqa: F401

TOP = Path(__file__).parent.parent
DOCS = TOP / "docs"
PAGES = [TOP / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: .+ -->\n)?```(python|sh|yaml|text)\n((?s:.*?))```")


def read(page):
    return page.read_text("utf-8")


def links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def examples(page):
    blocks = BLOCK.findall(read(page))
    return [(language, code) for not_run, language, code in blocks if not not_run]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


@pytest.mark.parametrize("page", [TOP / "README.md", DOCS / "index.md"], ids=lambda page: page.name)
def test_every_page_is_listed(page):
    assert set(PAGES[1:]) <= {page, *(target for target, _ in links(page))}


def test_the_options_page_has_every_option_with_its_default():
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\|", read(DOCS / "reference/options.md"), re.MULTILINE)
    assert [name for name, _ in rows] == list(OPTIONS)
    for name, cell in rows:
        option, literal = OPTIONS[name], re.fullmatch(r" `(.*)` ", cell)
        if literal:
            assert option.parse(name, literal[1]) == option.default, name
        else:
            assert option.default in (None, "", ()), name


def test_every_public_name_is_in_the_reference():
    for name in set(mtcsc.__all__) - {"__version__"}:
        assert f"`mtcsc.{name}`" in read(DOCS / "reference/python.md")
    for name in mtcsc.transforms.__all__:
        assert f"| `{name}` |" in read(DOCS / "reference/transforms.md")


def test_every_path_on_the_architecture_page_exists():
    paths = re.findall(r"`([\w./-]*(?:/|\.py)[\w./-]*)`", read(DOCS / "design/architecture.md"))
    assert paths
    assert not [path for path in paths if not (TOP / path).exists()]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    for folder in "examples", "templates/yaml":
        shutil.copytree(TOP / folder, folder)
    exec(examples(DOCS / "tutorial.md")[0][1], {})  # Writes fleet.csv, which every page may use.
    names = {}
    for language, code in examples(page):
        assert "://" not in code, "An example with an address needs a `not run` comment."
        if language == "text":
            printed = capfd.readouterr().out
            matches = doctest.OutputChecker().check_output
            assert matches(f"...{code}...", printed, doctest.ELLIPSIS), printed
            continue
        capfd.readouterr()
        if language == "python":
            exec(code, names)
        elif language == "yaml":
            run_yaml(code)
        elif " &\n" in code:
            run_live(*code.split(" &\n"))
        else:
            for line in code.replace("\\\n", "").splitlines():
                run_command(line)


def run_command(line):
    """Runs mtcsc and Beam YAML in this process, which has already imported Beam."""
    program, *arguments = shlex.split(line)
    if program == "mtcsc":
        assert main(arguments) == 0, line
    elif line.startswith("python -m apache_beam.yaml.main "):
        beam_yaml.run(arguments[2:])
    elif program == "python":
        subprocess.run([sys.executable, *arguments], check=True)
    else:
        subprocess.run(["bash", "-o", "pipefail", "-c", line], check=True)


def run_yaml(code):
    shutil.copy("templates/yaml/provider.yaml", ".")
    Path("pipeline.yaml").write_text(code)
    beam_yaml.run(["--yaml_pipeline_file=pipeline.yaml"])
    for path in re.findall(r"path: ([\w.]+)", code):
        assert any(shard.stat().st_size for shard in Path().glob(f"{path}*")), path


def run_live(feed, job):
    """Runs a job beside its feed until it prints a row, and then presses Ctrl-C."""
    feed = [sys.executable, *shlex.split(feed.removeprefix("python "))]
    job = [sys.executable, "-m", *shlex.split(job)]
    with (
        subprocess.Popen(feed) as feeding,
        subprocess.Popen(job, stdout=subprocess.PIPE) as cleaning,
    ):
        try:
            assert select.select([cleaning.stdout], [], [], 120)[0], "no row came"
            assert "mtcsc_status" in json.loads(cleaning.stdout.readline())
            cleaning.send_signal(signal.SIGINT)
            cleaning.communicate(timeout=60)
            assert cleaning.returncode in (0, 130)
        finally:
            feeding.kill()
            cleaning.kill()
