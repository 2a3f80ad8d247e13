import io
import re
from pathlib import Path

import pyarrow as pa
import pytest

from mtcsc.pipelines._io.write.formats import FORMATS
from tests.pipelines.io.read.inputs import SAVED, cleaned

POINTS = "".join(
    f"<trkpt lon = '0.00001'\n lat=\"{56 if t == 4 else 55 + t / 1e5:.5f}\"><ele>{t % 6 * t}</ele>"
    f"<time>2024-03-01T10:00:0{t}Z</time><extensions><x:hr>9{t}</x:hr></extensions></trkpt>\n"
    for t in range(9)
)
GPX = f"""<?xml version="1.0" encoding="UTF-8"?>
<gpx xmlns:x="urn:x"><!-- mine --><wpt lat="1" lon="2"><name>Café</name></wpt>
<trk><name><![CDATA[a < b]]></name><trkseg><trkpt lat="3" lon="4"/>
{POINTS}</trkseg></trk><rte><rtept lat="5" lon="6"/></rte></gpx>
"""


def written(table):
    FORMATS["gpx"].write(file := io.BytesIO(), table.schema, [table])
    return re.sub("\r\n?", "\n", file.getvalue().decode())


def check_only_the_spike_changed(text):
    old, new = GPX.split("<trkpt"), text.split("<trkpt")
    assert re.fullmatch(r'(?s)(.*)<!-- mtcsc: repaired, was lat="56".* -->', new[5])[1] == old[5]
    lon, lat = re.fullmatch(r"(?s) lon = '([\d.]+)'\n lat=\"(.*?)\".*", new[6]).groups()
    assert (float(lat), float(lon)) == pytest.approx((55.00004, 0.00001), abs=1e-9)
    assert new[6].partition(">")[2] == old[6].partition(">")[2]
    assert new[:5] + new[7:] == old[:5] + old[7:]


def test_a_gpx_input_is_written_back_with_all_that_it_held(mtcsc, read_csv):
    Path("in.gpx").write_bytes(GPX.encode())
    summary = mtcsc("clean in.gpx --max-speed 5 -o out.gpx --summary json").summary
    check_only_the_spike_changed(Path("out.gpx").read_text("utf-8"))
    assert summary["rejected"] == len(read_csv("out.rejected.csv")) == 1


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_the_copy_is_the_same_however_the_input_was_saved(tmp_path, save):
    (tmp_path / "in").write_bytes(save(GPX))
    check_only_the_spike_changed(written(cleaned(tmp_path / "in", max_speed=5, output="gpx")))


def test_an_element_is_repaired_and_a_blank_removes_it_or_its_point(tmp_path):
    (tmp_path / "in").write_bytes(GPX.encode())
    for name, gone in ("ele", "<ele>0</ele>"), ("lat", "<x:hr>90"):
        table = cleaned(tmp_path / "in", values=name, max_speed=1000, output="gpx")
        numbers = pa.array([None, 7.25, *table[name].to_pylist()[2:]])
        text = written(table.set_column(table.column_names.index(name), name, numbers))
        assert text.count(gone) == GPX.count(gone) - 1
        assert {"ele": "<ele>7.25</ele>", "lat": 'lat="7.25"'}[name] in text


@pytest.mark.parametrize(
    ("line", "message"),
    [("-o out.gpx", "one GPX file"), ("-o out.csv --rejected no.gpx", "cannot be")],
)
def test_gpx_takes_no_other_rows(mtcsc, fleet, line, message):
    outcome = mtcsc(f"clean fleet.csv --key id --values x {line}")
    assert (outcome.status, message in outcome.err) == (2, True)
