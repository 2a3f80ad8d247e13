import json

import pytest

from mtcsc._errors import InputError
from tests.pipelines.io.read.inputs import OBJECTS, SAVED, cleaned, feature, json_lines, plan, read


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "document", [OBJECTS, {"ok": True, "tags": [1], "result": {"items": OBJECTS}, "errors": []}]
)
def test_an_array_reads_like_json_lines(write, small_pieces, save, indent, document):
    expected = read(write(json_lines(OBJECTS), "lines"), values="v")
    result = read(write(save(json.dumps(document, indent=indent))), values="v")
    assert (result.table, result.rejected) == (expected.table, [])


@pytest.mark.parametrize("rows", [1, 3])
def test_json_lines_may_hold_arrays(write, rows):
    objects = [{"time": t, "v": 1.5, "tags": [{"a": 1}]} for t in range(rows)]
    assert plan(write(json_lines(objects))).format == "jsonl"


def test_what_is_no_object_or_is_cut_short_is_rejected(write):
    result = read(write(json.dumps([*OBJECTS[:2], 7, *OBJECTS[2:]])[:-9]), values="v")
    assert len(result.table) == 5
    assert [row[:2] for row in result.rejected] == [
        (3, "not a JSON object with fields"),
        (7, "the file is cut short here"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"a": OBJECTS, "b": OBJECTS}), "may be 'a' or 'b'"),
        (json.dumps({"v": {"0": 1.5}}, indent=1), "without an array of objects"),
        ("[[1, 2], [3, 4]]", "without an array of objects"),
        (json.dumps(OBJECTS[0], indent=1) * 2, "several JSON documents"),
        (json.dumps(OBJECTS, indent=1).replace('"v": 1.5', '"v": 1,5'), "line 12, is not valid"),
    ],
)
def test_other_documents_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        plan(write(text))


def collection(features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features}, indent=1)


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_geojson_points_are_positions(write, save):
    line = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    shapes = [[12.5, 55.5], [12, 55.25, 7.5], None, line, ["12.5", "55.5"]]
    result = read(write(save(collection([feature(s, t=t, n=2) for t, s in enumerate(shapes)]))))
    assert result.columns == {
        "t": [0, 1, 2, 4],
        "n": [2] * 4,
        "geometry": ["POINT (12.5 55.5)", "POINT Z (12 55.25 7.5)", None, "POINT (12.5 55.5)"],
        "lat": [55.5, 55.25, None, 55.5],
        "lon": [12.5, 12, None, 12.5],
    }
    assert [(line, "not a Point" in why) for line, why, _ in result.rejected] == [(4, True)]


def test_geojson_may_name_a_projected_crs(write):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    points = [feature([500_000, 5e6 + (9000 if t == 4 else t)], t=t) for t in range(9)]
    table = cleaned(write(collection(points, crs=crs)), max_speed=2)
    assert table["lon"].to_pylist() == pytest.approx([15] * 9)
    northing = table["geometry"][4].as_py().split()[-1].strip(")")
    assert float(northing) == pytest.approx(5e6 + 4, abs=1e-3)
