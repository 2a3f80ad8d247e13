"""The sources and sinks that go through the faults, each seen as a user would see it."""

import json
import shutil
from pathlib import Path

import pyarrow as pa

OPTIONS = ["--key=id", "--time=t", "--values=x", "--max-speed=2"]
ROWS = [{"id": key, "t": t, "x": float(t)} for t in range(70) for key in "ab"]
BAD_ROW = {"id": "a", "t": None, "x": 1.0}
CLEANED_TYPES = {
    "id": "STRING",
    "t": "INTEGER",
    **dict.fromkeys(["x", "x_original", "mtcsc_max_speed"], "FLOAT"),
    "mtcsc_status": "STRING",
}
REJECTED_TYPES = {
    **dict.fromkeys(["mtcsc_source", "mtcsc_reason", "mtcsc_text"], "STRING"),
    "mtcsc_line": "INTEGER",
}
EARLIER = [{"id": "earlier"}]


def as_lines(rows):
    return "".join(f"{json.dumps(row)}\n" for row in rows).encode()


def points(rows):
    return sorted((row["id"], row.get("t")) for row in rows)


class Disk:
    def __init__(self, folder):
        self.url = str(folder / "disk")

    def write(self, name, data):
        Path(self.url, name).parent.mkdir(parents=True, exist_ok=True)
        Path(self.url, name).write_bytes(data)

    def read(self, name):
        return Path(self.url, name).read_bytes()

    def names(self):
        paths = filter(Path.is_file, Path(self.url).rglob("*"))
        return [str(path.relative_to(self.url)) for path in paths]

    def empty(self):
        shutil.rmtree(self.url, ignore_errors=True)


class File:
    """One file of JSON Lines, on a disk or in a bucket."""

    def __init__(self, store, name):
        self._store, self._name = store, f"{name}.jsonl"
        self.address = f"{store.url}/{self._name}"

    def fill(self, rows):
        self._store.write(self._name, as_lines(rows))

    def rows(self):
        return list(map(json.loads, self._store.read(self._name).splitlines()))

    def is_finished(self):
        return True


class Folder:
    def __init__(self, store, name):
        self._store, self._name = store, f"{name}/"
        self.address = f"{store.url}/{self._name}"

    def fill(self, rows):
        shard = "mtcsc-0123abcd-00000.jsonl"
        self._store.write(self._name + shard, as_lines(rows))
        self._store.write(f"{self._name}_SUCCESS", json.dumps({"files": [shard]}).encode())

    def rows(self):
        lines = b"".join(map(self._store.read, self._shards())).splitlines()
        return list(map(json.loads, lines))

    def is_finished(self):
        marker = f"{self._name}_SUCCESS"
        if marker not in self._store.names():
            return False
        listed = json.loads(self._store.read(marker))["files"]
        assert sorted(self._name + name for name in listed) == self._shards()
        return True

    def _shards(self):
        return sorted(n for n in self._store.names() if n.startswith(f"{self._name}mtcsc-"))


class Table:
    def __init__(self, bigquery, name):
        self._bigquery, self._name = bigquery, name
        self.address = bigquery.url(name)

    def fill(self, rows):
        types = REJECTED_TYPES if self._name == "rejected" else CLEANED_TYPES
        self._bigquery.create(self._name, rows, **types)
        self._bigquery.readable[self._name] = pa.Table.from_pylist(rows)

    def rows(self):
        return self._bigquery.tables[self._name].rows

    def is_finished(self):
        return True
