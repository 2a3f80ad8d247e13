import csv
import json
import socket
from dataclasses import dataclass
from pathlib import Path

import pytest

from mtcsc.pipelines._cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def summary(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    resolve = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        if host not in ("127.0.0.1", "localhost", "::1"):
            pytest.fail(f"the command tried to reach {host}")
        return resolve(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)


@pytest.fixture
def mtcsc(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder. Words after the first text are not split."""
    monkeypatch.chdir(tmp_path)

    def run(line, *words):
        status = main([*line.split(), *map(str, words)])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def fleet(tmp_path):
    """fleet.csv: two series with x = t, newest first, and one spike in series 002 at t = 20."""
    rows = [
        f"{key},{t},{900 if (key, t) == ('002', 20) else t},note {t}\n"
        for t in reversed(range(40))
        for key in ("002", "001")
    ]
    path = tmp_path / "fleet.csv"
    path.write_text("id,t,x,note\n" + "".join(rows))
    return path


@pytest.fixture
def read_csv():
    def read(path):
        with Path(path).open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def files(tmp_path):
    """Everything under the test's folder, hidden or not: a file's bytes, or None for a folder."""
    return lambda: {
        str(path.relative_to(tmp_path)): path.read_bytes() if path.is_file() else None
        for path in tmp_path.rglob("*")
    }
