"""Files in the forms of real exports. Each has 60 rows, of which the 31st in time is a spike."""

from pathlib import Path

import pytest

TRACK, LEVEL = ("--max-speed", "90km/h"), ("--max-speed", "2/h")
EXPORTS = {
    "spark_far_dates.parquet": TRACK,
    "decimal_columns.parquet": TRACK,
    "delta_table": TRACK,
    "geometry_only.parquet": TRACK,
    "packed_date_and_time.csv": TRACK,
    "hemisphere_columns.csv": TRACK,
    "position_in_one_column.csv": TRACK,
    "receiver_log.nmea": TRACK,
    "points.geojson": TRACK,
    "zipped.zip": TRACK,
    "workbook.xlsx": LEVEL,
    "month_first_with_dots.csv": LEVEL,
    "values_with_units.csv": LEVEL,
    "comma_in_name.csv": (*LEVEL, "--values", "Temp, °C (logger 1)"),
    "buoy_table.txt": (*LEVEL, "--values", "WTMP"),
    "fixed_station.csv": (),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_the_spike_alone_is_repaired(mtcsc, read_csv, public_data, name):
    path = public_data / "exports" / name
    assert mtcsc("clean -o out.csv --summary json", path, *EXPORTS[name]).summary["rejected"] == 0
    statuses = [row["mtcsc_status"] for row in read_csv("out.csv")]
    assert statuses == ["kept"] * 30 + ["repaired"] + ["kept"] * 29
    assert mtcsc("report out.csv -o out.html").status == 0


@pytest.mark.parametrize("command", ["clean", "stream --window 5s"])
@pytest.mark.parametrize(
    ("header", "form"),
    [("lat,lon", "{},7.5"), ("spot", '"{},7.5"'), ("shape", "POINT (7.5 {})")],
)
def test_a_position_may_be_named_as_values(mtcsc, read_csv, command, header, form):
    lats = [51.5 + t / 1e4 + (t == 30) for t in range(60)]
    lines = (f"{t},{form.format(lat)}\n" for t, lat in enumerate(lats))
    Path("in.csv").write_text(f"t,{header}\n" + "".join(lines))
    outcome = mtcsc(f"{command} in.csv -o out.csv --values {header}", *TRACK)
    assert outcome.status == 0, outcome.err
    found = [float(row["lat"]) for row in read_csv("out.csv")]
    assert found == pytest.approx([51.5 + t / 1e4 for t in range(60)], abs=1e-7)
    assert mtcsc("report out.csv -o out.html").status == 0
