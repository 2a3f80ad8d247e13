"""Files of every format, changed at random, give rows or a clear error and nothing else.

MTCSC_FUZZ_ROUNDS sets how many changes of each are tried.
"""

import io
import json
import os
import random
import re
from xml.etree import ElementTree

import pytest

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.formats.text.json_cursor import CutShortError, JsonCursor
from mtcsc.pipelines._io.write.formats import FORMATS
from tests.pipelines.io.read.inputs import cleaned, feature, json_lines, sentence, workbook, zipped

ROUNDS = int(os.environ.get("MTCSC_FUZZ_ROUNDS", 25))
ROWS = [(f"2024-03-01T10:00:{t:02}Z", 55 + t / 1e5 + (t == 4), -12.5) for t in range(9)]
OBJECTS = [{"time": t, "lat": lat, "lon": lon, "a": {"b": [1, "é"]}} for t, lat, lon in ROWS]


def lines(header, form):
    return header + "".join(form.format(*row, n=n) for n, row in enumerate(ROWS))


POINT = '<trkpt lat="{1}" lon="{2}"><ele>{n}</ele><time>{0}</time></trkpt>\n'
RMC = "GPRMC,10000{0}.0,A,5500.00{0},N,01230.0,W,1,2,010324,,"
SEEDS = {
    "csv": lines("time,lat,lon,note\n", '{0},{1},{2},"a,""b"""\n'),
    "hemispheres": lines("DATE;TIME;lat;N/S;lon;E/W\n", "240301;10000{n};{1};S;12,5;W\n"),
    "pairs": lines("time,position\n", '{0},"{1}, {2}"\n'),
    "wkt": lines("time,wkt\n", "{0},SRID=4326;POINT({2} {1})\n"),
    "units": lines("#YY MM DD hh v\n#yr mo dy hr C\n", "2024 03 01 0{n} {1}°C\n"),
    "jsonl": json_lines(OBJECTS),
    "json": json.dumps({"data": OBJECTS}, indent=1),
    "geojson": json.dumps({"features": [feature([x, y], time=t) for t, y, x in ROWS]}),
    "gpx": lines('<?xml version="1.0" encoding="UTF-8"?><gpx><trk><trkseg>', POINT)
    + "</trkseg></trk></gpx>",
    "nmea": "".join(sentence(RMC.format(n)) + f"${RMC.format(n)}\n" for n in range(9)),
    "zip": zipped({"a.csv": lines("time,lat,lon\n", "{0},{1},{2}\n")}, 0),
    "xlsx": workbook(A=[["time", "lat", "lon"], *ROWS]),
}
DEBRIS = [*"\"',;: \0\\é-+.\r\n{}[]<>/$*0", "9" * 25, "e999", "null", "NaN", "\\ud800", "&#1;"]


def damage(data, draw):
    for _ in range(draw.choice([1, 1, 2, 5])):
        at, length = draw.randrange(len(data) + 1), draw.choice([0, 1, 1, 4, 30, 10**6])
        copied = data[draw.randrange(len(data) + 1) :][: draw.randrange(40)]
        new = draw.choice([draw.choice(DEBRIS).encode()] * 3 + [draw.randbytes(1), copied, b""])
        data = data[:at] + new + data[at + length :]
    return data


@pytest.mark.parametrize("kind", SEEDS)
def test_a_damaged_file_is_cleaned_or_refused(write, kind):
    seed = SEEDS[kind] if isinstance(SEEDS[kind], bytes) else SEEDS[kind].encode()
    assert len(cleaned(write(seed), max_speed=20)) >= len(ROWS)
    for number in range(ROUNDS):
        draw = random.Random(f"{kind} {number}")
        data, output = damage(seed, draw), draw.choice(["csv", "parquet"])
        output = "gpx" if kind == "gpx" and number % 2 else output
        try:
            table = cleaned(write(data), max_speed=20, output=output)
            FORMATS[output].write(file := io.BytesIO(), table.schema, [table])
        except InputError:
            continue
        except Exception as error:
            raise AssertionError(f"round {number}: {data!r}") from error
        if output == "gpx" and data.endswith(b"</gpx>") and b"<!" not in data:
            assert file.getvalue().count(b"<trkpt") == data.count(b"<trkpt")
            ElementTree.fromstring(file.getvalue().replace(b":", b"-"))


def test_the_json_cursor_agrees_with_the_standard_library():
    seed = json.dumps([*OBJECTS[:2], 1.5e10, None, "a\\", True]).encode()
    for number in range(ROUNDS * 40):
        draw = random.Random(number)
        text = "[" + damage(seed[1:], draw).decode(errors="replace")
        text = re.sub("[\0\x1a\ufeff]", "", text)  # Blanks to us, and errors to the standard.
        size = draw.randrange(1, 50)
        cursor = JsonCursor((text[i : i + size] for i in range(0, len(text), size)), "file")
        # The cursor forgives a last comma, which scripts that write row by row leave.
        standard = re.sub(r"(?<=[^\s\[])\s*,\s*\]\s*$", "]", text)
        try:
            expected = repr(json.loads(standard, strict=False))
        except ValueError:
            expected = None
        try:
            found = repr([cursor.value() for _ in cursor.items()])
            found = None if cursor.peek() else found
        except (InputError, CutShortError):
            found = None
        assert found == expected, text
