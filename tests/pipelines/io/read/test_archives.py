import gzip
import zipfile

import pytest

from mtcsc._errors import InputError
from tests.pipelines.io.read.inputs import plan, read, workbook, zipped

DAY = "t,v\n1,1.5\n2,2.5\n"


def test_an_archive_is_read_like_a_folder(write):
    members = {
        "ship=1/a.csv": DAY + "x,1\n",
        "ship=2/b.csv.gz": gzip.compress(DAY.encode()),
        "__MACOSX/._a.csv": b"\0\5\x16\7",
        "README.txt": "Our ships",
    }
    path = write(zipped(members), "days.zip")
    result = read(path, key="ship")
    assert result.columns == {"t": [1, 2] * 2, "v": [1.5, 2.5] * 2, "ship": [1, 1, 2, 2]}
    assert "Passed over" in result.notes
    assert "'README.txt'" in result.notes
    chunks = list(result.plan.read_file(str(path)))
    assert chunks[0].rejected["mtcsc_source"].to_pylist() == [f"{path}/ship=1/a.csv"]


def test_archives_in_a_folder_are_read_unless_they_have_been_unpacked(write, tmp_path):
    write(zipped({"day.csv": DAY}), "day.zip")
    write("Our ships", "README.txt")
    assert len(read(tmp_path).table) == 2
    write(DAY, "day.csv")
    write(workbook(A=[["a"]]), "summary.xlsx")
    assert len(read(tmp_path).table) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": DAY})[:-9], "damaged or incomplete"),
        (zipped({"a.csv": DAY}, zipfile.ZIP_STORED).replace(b"2.5", b"2.6"), "Bad CRC"),
        (zipped({"a.csv": DAY}, zipfile.ZIP_BZIP2), "other than Deflate"),
        (zipped({"a.zip": zipped({"a.csv": DAY})}), "within another archive"),
        (zipped({"doc.kml": "<kml/>", "icon.png": "x"}), "a KML file"),
        (zipped({"mimetype": "application/vnd.oasis.opendocument"}, 0), "OpenDocument"),
        (zipped({"t/_delta_log/0.json": "{}"}), "holds a Delta"),
    ],
    ids=range(7),
)
def test_an_archive_that_cannot_be_read_says_why(write, content, message):
    with pytest.raises(InputError, match=message):
        plan(write(content))
