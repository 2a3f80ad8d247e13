"""A file of options stands for the flags, and a run can write one."""

import json

import numpy as np
import pandas as pd
import pytest

import mtcsc
from mtcsc.pipelines._cli import main

TOML = """\
values = ["temp", "wind", "no"]
per-column = true
max_speed = { temp = "9/min" }
valid_range = { temp = [-40, 60], battery = [3.1, inf] }
kind = { wind = "angle" }
stuck = { no = "1h" }
"""
YAML = """\
values: [temp, wind, no]
per_column: yes
max_speed: {temp: 9/min}
valid_range:
  temp: -40..60
  battery: [3.1, null]
kind: {wind: angle}
stuck: {no: 1h}
"""
OPTIONS = {
    "values": ["temp", "wind", "no"],
    "per_column": True,
    "max_speed": {"temp": "9/min"},
    "valid_range": {"temp": (-40, 60), "battery": (3.1, None)},
    "kind": {"wind": "angle"},
    "stuck": {"no": "1h"},
}


@pytest.fixture
def station(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noise = np.random.default_rng(0).normal(size=(200, 4))
    frame = pd.DataFrame(
        noise * [1, 9, 1, 0.01] + [20, 0, 30, 3.6], columns=[*OPTIONS["values"], "battery"]
    )
    frame = frame.assign(time=60 * np.arange(200), wind=frame["wind"] % 360).round(2)
    frame.loc[50, "temp"], frame.loc[90, "battery"] = 85, 2.9
    frame.to_csv("in.csv", index=False, sep=";", decimal=",")
    return frame


def run(*flags):
    assert main(["clean", "in.csv", "-o", "out.parquet", *flags]) == 0
    return pd.read_parquet("out.parquet")


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [("a.toml", TOML, "utf-8"), ("a.toml", TOML, "utf-16"), ("a.yml", YAML, "utf-8-sig")],
)
def test_a_file_gives_what_python_gives(station, tmp_path, name, text, encoding):
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    cleaned, expected = run("--config", name), mtcsc.clean(station, **OPTIONS)
    assert np.flatnonzero(cleaned["mtcsc_status"] == "repaired").tolist() == [50, 90]
    pd.testing.assert_frame_equal(cleaned, expected, check_dtype=False, check_exact=True)


def test_a_flag_overrides_the_file(station, tmp_path, capfd):
    (tmp_path / "a.toml").write_text(TOML + "explain = true")
    run(
        "--config",
        "a.toml",
        "--valid-range",
        "-90..90,wind=0..360",
        "--no-explain",
        "--summary=json",
    )
    options = json.loads(capfd.readouterr().out)["options"]
    assert options["valid_range"] == {"*": [-90, 90], "wind": [0, 360]}
    assert options["kind"] == {"wind": "angle"}
    assert "explain" not in options


def test_the_choices_of_a_run_give_the_same_rows_again(station, tmp_path, capfd):
    flags = ["--values", "temp,wind", "--per-column", "--valid-range", "battery=3.1..", "--explain"]
    first = run(*flags, "--na-values", "n/a,temp=85", "--separator", ";", "--summary", "config")
    text = capfd.readouterr().out
    assert "\n# max_speed = { temp = " in text
    (tmp_path / "again.toml").write_text(text)
    pd.testing.assert_frame_equal(run("--config", "again.toml"), first)
    (tmp_path / "again.toml").write_text(text.replace("# max_speed", "max_speed"))
    assert run("--config", "again.toml")["mtcsc_max_speed"].notna().all()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", "maxspeed = 1", "Did you mean max_speed?"),
        ("a.toml", "max_speed = 4/h", "not valid TOML"),
        ("a.yaml", "values: [a", "not valid YAML"),
        ("a.yaml", "- values", "must hold options by name"),
        ("a.yaml", "a: &a [*a]", "not valid YAML"),
        ("a.json", "{}", ".toml or a .yaml"),
        ("a.toml", "valid_range = [60, -40]", "ends swapped"),
        ("a.toml", None, "a.toml"),
    ],
)
def test_a_bad_file_is_refused(station, tmp_path, capfd, name, text, message):
    if text:
        (tmp_path / name).write_text(text)
    assert main(["clean", "in.csv", "-o", "out.csv", "--config", name]) == 2
    assert message in capfd.readouterr().err


@pytest.mark.parametrize("command", [["clean"], ["stream", "--window", "1h"]])
def test_dropped_rows_go_to_the_rejected_output(station, command):
    flags = ["--values", "temp", "--valid-range", "..60,battery=3.1..", "--action", "drop"]
    assert main([*command, "in.csv", "-o", "out.csv", *flags]) == 0
    rejected = pd.read_csv("out.rejected.csv")
    assert sorted(int(json.loads(text)["time"]) for text in rejected["mtcsc_text"]) == [3000, 5400]
    assert rejected["mtcsc_reason"].str.startswith("wrong: range").all()
    assert len(pd.read_csv("out.csv")) == 198


def test_most_rows_may_be_dropped(station):
    kept = run("--values", "temp", "--valid-range", "21..60", "--action", "drop")
    assert len(kept) == station["temp"].between(21, 60).sum() < len(station) / 2
    assert len(kept) + len(pd.read_parquet("out.rejected.parquet")) == len(station)


def test_a_repeated_flag_adds_its_columns(station, capfd):
    flags = "--values temp,wind --per-column --valid-range -40..60 --valid-range wind=0..360"
    flags += " --na-values -9999 --na-values 85 --max-speed 7 --max-speed temp=1 --max-speed wind=2"
    run(*flags.split(), "--summary=json")
    options = json.loads(capfd.readouterr().out)["options"]
    assert options["valid_range"] == {"*": [-40, 60], "wind": [0, 360]}
    assert options["na_values"] == ["-9999", "85"]
    assert options["max_speed"] == [1, 2]


def test_the_choices_keep_a_given_limit_whole_and_hide_no_warning(station, capfd):
    run("--values", "temp,wind", "--per-column", "--max-speed", "temp=8/h", "--summary", "config")
    printed = capfd.readouterr()
    assert f"# max_speed = {{ temp = {8 / 3600!r}, wind = " in printed.out
    assert "--kind to wind=angle" in printed.err


def test_the_report_takes_the_same_file(station, tmp_path):
    (tmp_path / "a.toml").write_text(TOML)
    assert main(["clean", "in.csv", "-o", "out.csv", "--config", "a.toml"]) == 0
    assert main(["report", "out.csv", "--config", "a.toml"]) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "an angle" in page
    assert "valid from -40 up to 60" in page
