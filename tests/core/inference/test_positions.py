"""Positions in other forms than two columns of signed degrees, in and out."""

import json

import geopandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from mtcsc._errors import InputError
from tests.pipelines.io.read.inputs import cleaned, json_lines, plan, read

SPIKE = 10
STATUSES = ["kept"] * SPIKE + ["repaired"] + ["kept"] * SPIKE
# Southern, and eastwards over Greenwich. The spike is in the opposite hemispheres.
TRUTH = [(-33.5001, round((row - 9.5) / 1e4, 5)) for row in range(21)]
TRACK = [(20.25, -1.5) if row == SPIKE else place for row, place in enumerate(TRUTH)]


def csv(header, cells):
    return f"t,{header}\n" + "".join(f"{t},{cells(*place)}\n" for t, place in enumerate(TRACK))


def repair(path, **given):
    rows = cleaned(path, max_speed="90km/h", output="csv", **given).to_pydict()
    assert rows["mtcsc_status"] == STATUSES
    return rows


@pytest.mark.parametrize("number", [abs, float])
@pytest.mark.parametrize("sides", [("N", "S", "E", "W"), ("North", "South", "east", "west")])
@pytest.mark.parametrize("header", ["lat,N/S,lon,E/W", "lat,a,lon,b"])
def test_letters_give_the_sign_and_agree_with_a_repair(write, number, sides, header):
    text = csv(header, lambda a, b: f"{number(a)},{sides[a < 0]},{number(b)},{sides[2 + (b < 0)]}")
    assert read(write(text)).columns["lon"] == [lon for _, lon in TRACK]
    rows = repair(write(text))
    _, north, _, east = header.split(",")
    assert rows[north] == [sides[1]] * 21
    assert rows[east] == [sides[3]] * 10 + [sides[2]] * 11
    assert rows["lon"] == pytest.approx([number(lon) for _, lon in TRUTH], abs=1e-9)
    assert rows["lon"][:SPIKE] == rows["lon_original"][:SPIKE]
    # With the repair's letters, the original still says where the spike was.
    assert rows["lon_original"][SPIKE] == -1.5
    assert rows["lat_original"][SPIKE] == (-20.25 if number is abs else 20.25)


def test_named_letters_may_stand_anywhere_and_a_number_needs_one(write):
    rows = [f"{t},W,1.5,{t}.5\n" for t in range(1, 9)]
    result = read(write("t,GPSLongitudeRef,lat,lon\n" + "".join(rows) + "9,,1.5,3\n10,,,\n"))
    assert result.columns["lon"] == [*(-t - 0.5 for t in range(1, 9)), None]
    assert [line for line, *_ in result.rejected] == [10]


def test_a_direction_is_no_hemisphere(write):
    result = read(write("t,lon,lat,direction\n1,2.5,3.5,S\n2,2.6,3.6,S\n"))
    assert result.columns["lat"] == [3.5, 3.6]


@pytest.mark.parametrize(
    ("name", "form", "mark"),
    [
        ("Position", "{0},{1}", "."),
        ("gps", "({0}, {1}, 12.5)", "."),
        ("lon_lat", "[{1},{0}]", "."),
        ("Standort", "{0}; {1}", ","),
        ("anything", "POINT ({1} {0})", "."),
    ],
)
def test_a_position_in_one_column_is_repaired_there(write, name, form, mark):
    def cell(lat, lon):
        return form.format(f"{lat:.5f}", f"{lon:.5f}").replace(".", mark)

    rows = repair(write(csv(f"{name},speed", lambda *place: f'"{cell(*place)}",5')))
    assert rows[name][:SPIKE] == [cell(*place) for place in TRUTH[:SPIKE]]
    again = write(f't,{name}\n1,"{rows[name][SPIKE]}"\n', "again.csv")
    [place] = read(again).table.select(["lat", "lon"]).to_pylist()
    assert tuple(place.values()) == pytest.approx(TRUTH[SPIKE], abs=1e-9)
    assert (rows["lat_original"][SPIKE], rows["speed"][SPIKE]) == (20.25, "5")


@pytest.mark.parametrize(
    "cell",
    ["-33.5,151.25", "151.25 -33.5", "33.5S 151.25E", "33°30'S, 151°15'E", "geo:-33.5,151.25"],
)
def test_pairs_are_read_in_the_order_that_they_show(write, cell):
    result = read(write(f't,place\n1,"{cell}"\n2,\n3,"{cell}"\n4,"{cell}"\n5,7\n'), values="place")
    assert (result.columns["lat"][:2], result.columns["lon"][0]) == ([-33.5, None], 151.25)
    assert [row[:2] for row in result.rejected] == [
        (6, "column 'place': '7' is not a latitude and a longitude")
    ]


def test_a_number_with_a_decimal_comma_is_no_pair(write):
    assert read(write("t;position\n1;51,5\n2;52,25\n")).columns["position"] == [51.5, 52.25]


def frame(crs=4326):
    points = [shapely.Point(lon, lat) for lat, lon in TRACK]
    columns = {"t": range(21), "speed": [5.0, 6.0, 7.0] * 7}
    return geopandas.GeoDataFrame(columns, geometry=points, crs=4326).to_crs(crs)


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("crs", [4326, 3857])
@pytest.mark.parametrize("has_columns", [False, True])
def test_geoparquet_comes_out_as_geoparquet(tmp_path, encoding, crs, has_columns):
    given = frame(crs)
    if has_columns:
        given["latitude"], given["longitude"] = zip(*TRACK, strict=True)
    given.to_parquet(tmp_path / "in", geometry_encoding=encoding)
    pq.write_table(cleaned(tmp_path / "in", max_speed="90km/h"), tmp_path / "out")
    result = geopandas.read_parquet(tmp_path / "out")
    assert list(result.mtcsc_status) == STATUSES
    assert (result.crs, "lat" in result) == (given.crs, not has_columns)
    assert result.speed.equals(given.speed)
    assert result.geometry.drop(SPIKE).equals(given.geometry.drop(SPIKE))
    assert result.to_crs(4326).geometry[SPIKE].distance(shapely.Point(TRUTH[SPIKE][::-1])) < 1e-9


def test_geometry_is_left_alone_when_another_column_is_named(tmp_path):
    frame().to_parquet(tmp_path / "in")
    table = cleaned(tmp_path / "in", values="speed")
    assert table["geometry"] == pq.read_table(tmp_path / "in")["geometry"]
    assert json.loads(table.schema.metadata[b"geo"])["primary_column"] == "geometry"


def test_files_in_different_crs_are_refused(tmp_path):
    frame(3857).to_parquet(tmp_path / "a.parquet")
    frame(32631).to_parquet(tmp_path / "b.parquet")
    with pytest.raises(InputError, match=r"b\.parquet have another CRS"):
        plan(tmp_path)


class Wkb(pa.ExtensionType):
    def __init__(self):
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return b'{"crs": "EPSG:3857"}'

    @classmethod
    def __arrow_ext_deserialize__(cls, storage, serialized):
        return cls()


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="cannot write the type")
def test_the_crs_of_parquets_own_geometry_type_is_respected(tmp_path):
    points = Wkb().wrap_array(pa.array(frame(3857).geometry.to_wkb(), pa.binary()))
    pq.write_table(pa.table({"t": range(21), "g": points}), tmp_path / "in", store_schema=False)
    assert read(tmp_path / "in").columns["lat"] == pytest.approx([lat for lat, _ in TRACK])


def test_a_geojson_point_in_json_lines_is_the_position(write):
    points = [{"type": "Point", "coordinates": [lon, lat]} for lat, lon in TRACK]
    rows = repair(write(json_lines({"t": t, "n": t, "loc": p} for t, p in enumerate(points))))
    assert rows["loc"][SPIKE]["coordinates"] == pytest.approx(TRUTH[SPIKE][::-1], abs=1e-9)


def test_a_shape_that_is_no_point_is_rejected(write):
    shapes = ["POINT (1 2)"] * 4 + ["POINT EMPTY", "", "LINESTRING (0 0, 1 1)"]
    result = read(write("t,wkt\n" + "".join(f'{t},"{shape}"\n' for t, shape in enumerate(shapes))))
    assert result.columns["lat"] == [2] * 4 + [None] * 2
    assert "is not a point" in result.rejected[0][1]


def stations(place):
    rows = (f"{name},{t},{t % 7},{place(name, t)}\n" for t in range(30) for name in (1, 2))
    return "id,t,level,lat,lon\n" + "".join(rows)


@pytest.mark.parametrize("place", [lambda name, t: f"{name}.5,7", lambda name, t: "NA,"])
def test_the_measurement_is_cleaned_beside_a_fixed_or_empty_position(write, place):
    assert plan(write(stations(place)), key="id").options.values == ("level",)
    assert plan(write(stations(place)), key="id", max_speed="30kn").options.on_globe
    two = stations(place).replace("\n", ",1\n").replace("3,1.5,7,1", "3,1.5,7,2")
    with pytest.raises(InputError, match=r"fixed or empty\. Name the columns"):
        plan(write(two), key="id")


@pytest.mark.parametrize("totals", ["1,Total,90,45.0,210\n", "1,,90,45.0,210\n"])
def test_a_row_of_totals_does_not_move_a_fixed_position(write, small_pieces, totals):
    path = write(stations(lambda name, t: f"{name}.5,7") + totals)
    assert plan(path, key="id").options.values == ("level",)


def test_a_vehicle_that_is_parked_at_first_is_a_track(write, small_pieces):
    path = write(stations(lambda name, t: f"{name}.{5 + (t == 29)},7"))
    assert plan(path, key="id").options.on_globe


def test_degrees_named_as_values_with_a_limit_of_length_are_a_position(write):
    path = write(csv("Latitude,Longitude", "{},{}".format))
    assert repair(path, values="longitude,latitude")["Latitude"][SPIKE] == pytest.approx(-33.5001)
    assert not plan(path, values="longitude,latitude", max_speed="0.1/s").options.on_globe
    with pytest.raises(InputError, match="'Latitude' are degrees"):
        plan(path, values="latitude", max_speed="90km/h")
    unnamed = write(csv("y,x", "{},{}".format))
    assert "If they are degrees" in read(unnamed, values="x,y", max_speed="90km/h").notes


@pytest.mark.parametrize(("name", "east", "west"), [("E/O", "E", "O"), ("O/W", "O", "W")])
def test_o_is_the_west_or_the_east_as_the_language_has_it(write, name, east, west):
    header = f"lat,N/S,lon,{name}"
    text = csv(header, lambda a, b: f"{abs(a)},{'NS'[a < 0]},{abs(b)},{west if b < 0 else east}")
    assert read(write(text)).columns["lon"] == [lon for _, lon in TRACK]
    assert repair(write(text))[name] == [west] * 10 + [east] * 11
    only_o = write(f"t,{header}\n1,40.5,N,3.5,O\n2,40.6,N,3.5,O\n")
    assert read(only_o).columns["lon"] == [3.5 if east == "O" else -3.5] * 2


def test_a_slow_limit_of_length_is_not_for_a_fixed_position(write):
    path = write(stations(lambda name, t: f"{name}.5,7"))
    with pytest.raises(InputError, match=r"fixed or empty.*numeric columns are 'level'"):
        plan(path, key="id", max_speed="2m/h")


@pytest.mark.parametrize("form", ["lat={:.4f} lng={:.4f}", "MULTIPOINT (({} {}))"])
def test_no_other_number_stands_in_for_a_position_in_an_unknown_form(write, form):
    path = write(csv("position,speed", lambda *place: f"{form.format(*place)},5"))
    with pytest.raises(InputError, match="'position' may hold the position"):
        plan(path, max_speed="90km/h")


def test_the_name_of_a_place_is_no_position(write):
    path = write(csv("location,height", lambda *place: "Pier 4,5"))
    assert plan(path, max_speed="1m/s").options.values == ("height",)


@pytest.mark.parametrize("decimals", [3, 4])
def test_a_geometry_follows_rounded_columns_of_its_positions(tmp_path, decimals):
    given = frame()
    given.geometry = given.translate(0.00003, 0.00003)
    given["lat"], given["lon"] = given.geometry.y.round(decimals), given.geometry.x.round(decimals)
    given.to_parquet(tmp_path / "in")
    pq.write_table(cleaned(tmp_path / "in", max_speed="900km/h"), tmp_path / "out")
    points = geopandas.read_parquet(tmp_path / "out").geometry
    assert points[SPIKE].y == pytest.approx(TRUTH[SPIKE][0], abs=1e-3)
    assert points.drop(SPIKE).equals(given.geometry.drop(SPIKE))
