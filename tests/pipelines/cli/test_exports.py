"""Files in the forms of real exports. Each has 60 rows, of which the 31st in time is a spike."""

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
