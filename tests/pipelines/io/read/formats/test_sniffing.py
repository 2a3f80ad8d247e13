import gzip

import numpy as np
import pyarrow as pa
import pytest

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc.pipelines._io.read.batches import Batch
from mtcsc.pipelines._io.read.formats import READERS, sniffing
from mtcsc.pipelines._io.read.formats.reader import Reader
from mtcsc.pipelines._io.read.planning import plan_input
from tests.pipelines.io.read.inputs import OBJECTS, json_lines, plan


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\0\0", "damaged or incomplete ZIP"),
        (b"\x0e\x10\xd9\x07\0\0\0\0.FIT\x91\x33", "a FIT file.*gpsbabel -i garmin_fit"),
        ("<?xml?>\n<!-- <a> -->\n<TrainingCenterDatabase>", "a TCX file.*gpsbabel -i gtrnctr"),
        ("<!DOCTYPE html><html>", "a web page"),
        ('<?xml version="1.0"?><osm/>', "XML with the root <osm>"),
        ("!AIVDM,1,1,,A,1000,0*00", "encoded AIS"),
        (b"\xd0\xcf\x11\xe0\xa1", "as xlsx or CSV"),
        (bytes(range(256)), "is not CSV, Parquet, JSON Lines, .* or xlsx"),
        (b"PAR1\0\0\0\0", "damaged or cut short"),
        (gzip.compress(json_lines(OBJECTS).encode())[:-9], "cannot be read"),
        (json_lines(OBJECTS).encode("utf-16")[:-1], "not valid utf-16"),
        ('<?xml version="1.0"?><kml/>', "a KML file.*gpsbabel -i kml"),
        ("<gpx><trk></gpx>", "not valid GPX: mismatched tag: line 1"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "declares the entity"),
    ],
)
def test_other_and_damaged_files_are_refused_by_name(write, content, message):
    with pytest.raises(InputError, match=f"input.csv .*{message}"):
        plan(write(content), values="v")


class ArrowFileReader(Reader):
    format, title, extensions = "arrow", "Arrow", ("arrow",)
    has_signature = has_numbers = stores_types = True

    @staticmethod
    def recognizes(start):
        return start.data.startswith(b"ARROW1")

    def batches(self, piece):
        with self.file.open() as stream:
            table = pa.ipc.open_file(stream).read_all()
        yield Batch(table, np.arange(1, len(table) + 1))


def test_a_new_format_takes_one_reader_and_one_entry(tmp_path, monkeypatch):
    table = pa.table({"time": [1, 2], "v": pa.array([1.5, 2.5], pa.float32())})
    with pa.ipc.new_file(tmp_path / "data", table.schema) as writer:
        writer.write_table(table)
    with pytest.raises(InputError, match="is an Arrow file"):
        plan_input([tmp_path / "data"], Options.parse())
    monkeypatch.setattr(sniffing, "READERS", (*READERS, ArrowFileReader))
    [chunk] = plan_input([tmp_path / "data"], Options.parse()).read()
    assert chunk.rows == table
