"""The command as a process of its own: signals, pipes, and the demo."""

import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from mtcsc.pipelines._cli import terminal

JOB = ["clean", "fleet.csv", "--key=id", "--time=t", "--values=x", "--max-speed=2"]

# The real command, but for a worker that stalls once it has written a part.
STALLING = """
import sys, time
from mtcsc.pipelines._cli import main
from mtcsc.pipelines._io.write.staging import FileOutput
def stall(self, parts):
    print("stalled", flush=True)
    time.sleep(100)
FileOutput.assemble = stall
sys.exit(main())
"""


def start(folder, *arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *arguments], cwd=folder, **pipes)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_job_leaves_the_earlier_result(fleet, tmp_path, files, number):
    (tmp_path / "out.csv").write_text("earlier")
    before = files()
    with start(tmp_path, "-c", STALLING, *JOB, "-o", "out.csv") as process:
        assert process.stdout.readline() == "stalled\n"
        assert len(files()) > len(before)
        process.send_signal(number)
        _, errors = process.communicate(timeout=30)
    assert process.returncode == 128 + number
    assert errors.endswith("mtcsc: interrupted\n")
    assert "Traceback" not in errors
    assert files() == before


def test_a_reader_that_leaves_early_is_no_error(fleet, tmp_path):
    with start(tmp_path, "-m", "mtcsc", *JOB, "-o", "-", "--summary=none") as process:
        process.stdout.close()
        assert process.wait(timeout=120) == 0
        assert "rror" not in process.stderr.read()


def test_the_demo_mends_its_fleet(tmp_path):
    with start(tmp_path, Path(__file__).parents[3] / "examples" / "demo.py") as process:
        shown, errors = process.communicate(timeout=180)
    assert process.returncode == 0, errors
    worst = re.search(r"was ([\d,]+) m off, and is now (\d+) m off", shown)
    assert int(worst[1].replace(",", "")) > 1_000
    assert int(worst[2]) < 100
    assert (tmp_path / "build/demo/report.html").exists()


def test_a_long_run_shows_its_progress(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "_SECONDS_BETWEEN_LINES", 0.01)
    asked = []
    with terminal.progress(lambda: asked.append(1) or "5 rows read", redraw=False):
        while not asked:
            time.sleep(0.01)
    assert re.match(r"\[0:\d\d\] 5 rows read\n", capsys.readouterr().err)


def test_data_cannot_steer_the_terminal(capsys):
    terminal.say("column \x1b[2Jx\r")
    assert capsys.readouterr().err == "column \\x1b[2Jx\\r\n"
