"""The templates' files agree with Google's types, with the launcher, and with each other."""

import json
import os
import re
import runpy
import subprocess

import pytest
import yaml
from google.cloud.dataflow_v1beta3 import TemplateMetadata

from mtcsc._errors import OptionError
from mtcsc._options import METHODS
from mtcsc.pipelines._cli.arguments import parse_call
from mtcsc.pipelines._cli.parser import build_parser
from mtcsc.pipelines._io.read import READ_OPTIONS
from tests.templates.dataflow import FOLDER, IMAGE, as_flags, example, metadata

COMMANDS = {"batch": "clean", "stream": "stream"}
# The streaming template reads messages, and so takes nothing that concerns files or tables read.
NOT_OFFERED = {
    "batch": set(),
    "stream": {*READ_OPTIONS, "watch", "watch_interval", "kafka_expansion_service"}
    | {"time_zone", "bigquery_filter", "bigquery_write"},
}
DURATIONS = ["100", "1.5s", "1min 30s", "2 hours", "soon", "-1s"]
TRIED = {
    "method": [*METHODS, "best"],
    "time_unit": ["s", "ms", "us", "ns", "h"],
    "decimal": ["point", "comma", "dot"],
    "bigquery_write": ["empty", "append", "replace", "merge"],
    **{name: ["true", "false", "maybe"] for name in ("per_column", "safeguards")},
    **{name: ["true", "false", "maybe"] for name in ("one_series", "scan_all")},
    **{name: ["6", "6.5", "many"] for name in ("buckets", "interval", "shards")},
    **{name: ["0.5", "5e-1", "-1"] for name in ("threshold", "factor", "sensitivity")},
    **dict.fromkeys(["window", "allowed_lateness", "grace", "idle_timeout"], DURATIONS),
}
ADDRESSES = {
    "gs://bucket/raw/": "batch-in batch-out stream-out",
    "bigquery://my-project.fleet.t": "batch-in batch-out stream-out",
    "bigquery://example.com:my-project.fleet.t": "batch-in batch-out stream-out",
    "pubsub://projects/my-project/topics/t": "stream-in stream-out",
    "pubsub://projects/my-project/subscriptions/s": "stream-in",
    "kafka://a:9092,b:9092/t": "stream-in stream-out",
    "kafka://user:secret@a:9092/t": "",
    "bigquery://fleet.t": "",
    "/data/raw.csv": "",
    "-": "",
}

each_template = pytest.mark.parametrize("template", COMMANDS)


def described(template):
    parsed = TemplateMetadata.from_json(json.dumps(metadata(template)))
    return {parameter.name: parameter for parameter in parsed.parameters}


def parameters(command):
    """The names of the parameters that the launcher takes."""
    others = ("--no-", "--help", "--verbose", "--summary")
    flags = [flag for flag in build_parser(command).flags() if flag.startswith("--")]
    return {"input", *(flag[2:].replace("-", "_") for flag in flags if not flag.startswith(others))}


def admits(parameter, value):
    return not parameter.regexes or any(re.fullmatch(regex, value) for regex in parameter.regexes)


def is_taken(template, name, value):
    given = {"output": "out/", "time": "t", "values": "x", "window": "1s", name: value}
    try:
        parse_call(COMMANDS[template], ["in", *as_flags(given)]).config.read_options()
    except OptionError:
        return False
    return True


@each_template
def test_the_committed_metadata_is_current(template):
    generated = runpy.run_path(str(FOLDER / "make_metadata.py"))["metadata"](template)
    assert (FOLDER / f"{template}-metadata.json").read_text() == generated, (
        "run python templates/dataflow/make_metadata.py, and commit what it writes"
    )


@each_template
def test_the_metadata_describes_every_parameter_of_the_launcher(template):
    assert metadata(template)["name"]
    assert described(template).keys() == parameters(COMMANDS[template]) - NOT_OFFERED[template]
    assert all(
        parameter.label and parameter.help_text for parameter in described(template).values()
    )


@each_template
def test_a_pattern_admits_what_the_launcher_takes(template):
    offered = described(template)
    tried = [(name, value) for name in sorted(TRIED.keys() & offered) for value in TRIED[name]]
    admitted = [(name, value) for name, value in tried if admits(offered[name], value)]
    assert admitted == [
        (name, value) for name, value in tried if is_taken(template, name, value)
    ], "correct the parameter's pattern in templates/dataflow/metadata.yaml"


@each_template
@pytest.mark.parametrize(("name", "end"), [("input", "in"), ("output", "out"), ("rejected", "out")])
def test_a_template_admits_only_its_own_addresses(template, name, end):
    admitted = [address for address in ADDRESSES if admits(described(template)[name], address)]
    assert admitted == [
        address for address, uses in ADDRESSES.items() if f"{template}-{end}" in uses
    ]


@each_template
def test_the_example_fits_the_metadata(template):
    offered, given = described(template), example(template)
    assert {name for name in offered if not offered[name].is_optional} <= given.keys()
    assert all(admits(offered[name], value) for name, value in given.items())


def test_the_image_has_one_version_of_python_and_of_beam():
    dockerfile, pins = ((FOLDER / name).read_text() for name in ("Dockerfile", "requirements.txt"))
    (python,) = re.findall(r"^FROM python:(3\.\d+)", dockerfile, re.M)
    (beam,) = re.findall(r"^apache-beam==(.+)", pins, re.M)
    assert f"apache/beam_python{python}_sdk:{beam} " in dockerfile
    assert f"python{python.replace('.', '')}-template-launcher-base" in dockerfile
    assert all(re.fullmatch(r"#.*|[\w.-]+==[\w.]+", line) for line in pins.splitlines())


def test_one_command_builds_the_image_and_both_templates(tmp_path):
    gcloud = tmp_path / "gcloud"
    gcloud.write_text('#!/bin/sh\necho "$PWD $*"\n')
    gcloud.chmod(0o755)

    def build(*arguments):
        path = {"PATH": f"{tmp_path}{os.pathsep}{os.defpath}"}
        command = [FOLDER / "build.sh", *arguments]
        return subprocess.run(command, cwd=tmp_path, env=path, capture_output=True, text=True)

    refused = build(IMAGE)
    assert (refused.returncode, refused.stdout) == (2, "")
    image, *templates = build(IMAGE, "gs://my-bucket/templates/").stdout.splitlines()
    assert image.startswith(f"{FOLDER.parents[1]} builds submit . ")
    assert image.endswith(f"--substitutions=_IMAGE={IMAGE}")
    for template, call in zip(COMMANDS, templates, strict=True):
        flags = yaml.safe_load((FOLDER / f"{template}-example.yaml").read_text())
        assert f"build {flags['--template-file-gcs-location']} --image={IMAGE} " in call
        assert call.endswith(f"--metadata-file=templates/dataflow/{template}-metadata.json")
