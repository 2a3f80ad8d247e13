import inspect
import json
import logging
import pkgutil
from pathlib import Path

import pytest
import yaml
from apache_beam.yaml import main as beam_yaml

from mtcsc._options import OPTIONS

FOLDER = Path(__file__).parents[2] / "templates" / "yaml"


@pytest.fixture
def run(caplog, tmp_path, monkeypatch):
    """Runs a pipeline from another folder, and gives the cleaned and rejected rows that it logs."""
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO)

    def logged(path):
        beam_yaml.run([f"--yaml_pipeline_file={path}"])
        lines = [message.partition("{") for message in caplog.messages]
        return [
            [json.loads("{" + rest) for start, _, rest in lines if start == prefix and rest]
            for prefix in ("", "rejected: ")
        ]

    return logged


def test_the_providers_transforms_take_every_option():
    (provider,) = yaml.safe_load((FOLDER / "provider.yaml").read_text())
    for path in map(provider["transforms"].get, ["CleanBatch", "CleanStream"]):
        keywords = inspect.signature(pkgutil.resolve_name(path)).parameters
        assert not OPTIONS.keys() - keywords, f"add these options to the keywords of {path}"


def test_the_batch_example(run):
    cleaned, (rejected,) = run(FOLDER / "clean_batch.yaml")
    (repaired,) = [row for row in cleaned if row["mtcsc_status"] != "kept"]
    assert len(cleaned) == 5
    assert (repaired["lat"], repaired["lon"]) == pytest.approx((52.502, 13.402))
    assert rejected["mtcsc_reason"].startswith("time")


def test_the_stream_example(run):
    cleaned, (rejected,) = run(FOLDER / "clean_stream.yaml")
    (repaired,) = [row for row in cleaned if row["mtcsc_status"] != "kept"]
    assert len(cleaned) == 7
    assert (repaired["celsius"], repaired["celsius_original"]) == pytest.approx((18.3, -9999))
    assert rejected["time"] == "never"


def test_the_added_fields_reach_later_transforms_and_writers(run, tmp_path):
    (tmp_path / "raw.csv").write_text("t,x\n0,1\n1,1\n2,9\n3,1\n4,1\n")
    (tmp_path / "pipeline.yaml").write_text(f"""
        providers: [include: {FOLDER / "provider.yaml"}]
        options: {{runner: apache_beam.runners.portability.fn_api_runner.FnApiRunner}}
        pipeline:
          transforms:
            - {{type: ReadFromCsv, config: {{path: raw.csv}}}}
            - type: CleanBatch
              input: ReadFromCsv
              config: {{time: t, values: [x], max_speed: 1e-3}}
            - type: Filter
              input: CleanBatch.cleaned
              config: {{language: python, keep: mtcsc_status == 'repaired'}}
            - {{type: WriteToJson, input: Filter, config: {{path: repairs.json}}}}
    """)
    run(tmp_path / "pipeline.yaml")
    (shard,) = tmp_path.glob("repairs.json*")
    added = {"x_original": 9, "mtcsc_status": "repaired", "mtcsc_max_speed": 0.001}
    assert json.loads(shard.read_text()) == {"t": 2, "x": 1, **added}


def test_a_wrong_option_is_named_with_its_line(run, tmp_path):
    example = (FOLDER / "clean_batch.yaml").read_text()
    example = example.replace("provider.yaml", str(FOLDER / "provider.yaml"))
    (tmp_path / "pipeline.yaml").write_text(example.replace("max_speed", "max_sped"))
    with pytest.raises(ValueError, match=r"(?s)at line \d+.*Did you mean `max_speed`"):
        run(tmp_path / "pipeline.yaml")


@pytest.mark.parametrize("transform", ["CleanBatch", "CleanStream"])
def test_files_are_read_and_written_as_by_the_command_line(run, tmp_path, transform):
    lines = ["01:30;1", "02:30;2", "02:30;90", "03:30;4", "04:30;5", "never;6"]
    (tmp_path / "raw.csv").write_text("Zeit;x\n" + "".join(f"27.10.2024 {x}\n" for x in lines))
    (tmp_path / "pipeline.yaml").write_text(f"""
        providers: [include: {FOLDER / "provider.yaml"}]
        options: {{runner: apache_beam.runners.portability.fn_api_runner.FnApiRunner}}
        pipeline:
          transforms:
            - {{type: ReadSeries, config: {{path: raw.csv, time_zone: Europe/Berlin}}}}
            - {{type: {transform}, input: ReadSeries, config: {{max_speed: 2/h, window: 5h}}}}
            - type: WriteSeries
              input: {{cleaned: {transform}.cleaned, rejected: {transform}.rejected}}
              config: {{path: out.jsonl}}
    """)
    run(tmp_path / "pipeline.yaml")
    cleaned, rejected = (
        list(map(json.loads, (tmp_path / name).read_text().splitlines()))
        for name in ("out.jsonl", "out.rejected.jsonl")
    )
    assert [row["x"] for row in cleaned] == [1, 2, 3, 4, 5]
    assert [row["mtcsc_line"] for row in rejected] == [7]


def test_a_time_zone_applies_to_rows(run, tmp_path):
    (tmp_path / "pipeline.yaml").write_text(f"""
        providers: [include: {FOLDER / "provider.yaml"}]
        options: {{runner: apache_beam.runners.portability.fn_api_runner.FnApiRunner}}
        pipeline:
          transforms:
            - {{type: Create, config: {{elements: [{{t: "2024-03-31 02:30", x: 1}}]}}}}
            - type: CleanBatch
              input: Create
              config: {{time: t, values: x, time_zone: Europe/Berlin}}
            - {{type: LogForTesting, input: CleanBatch.rejected, config: {{prefix: "rejected: "}}}}
    """)
    _, (rejected,) = run(tmp_path / "pipeline.yaml")
    assert "does not exist in Europe/Berlin" in rejected["mtcsc_reason"]
