"""The paper's figures and real exports, from the command line."""

import numpy as np
import pyarrow.parquet as pq
import pytest

WALK = "paper/GPS/walk_final_xy-e4.data"
MIXED = "paper/DynamicSpeed/dynamicSpeed2.data"
PAPER = "--columns t,x,y,tx,ty --time t --values x,y --no-safeguards -o out.csv"


@pytest.mark.parametrize(
    ("command", "path", "rmse", "changed"),
    [
        ("clean --max-speed 2.2", WALK, 0.4115, 163),
        ("clean --max-speed 2.2 --window 100 --method local", WALK, 2.1569, 286),
        ("stream --max-speed 2.2 --window 100 --method cluster", WALK, 0.3386, 184),
        ("clean --max-speed 2.2 --window 100 --method cluster --per-column", WALK, 0.4098, 160),
        ("stream --max-speed 2.2 --window 100", MIXED, 0.4055, 124),
        ("stream --max-speed 4.4 --window 100", MIXED, 0.4173, 114),
        ("stream --max-speed 6.6 --window 100", MIXED, 0.4811, 112),
    ],
)
def test_the_papers_figures(mtcsc, read_csv, public_data, command, path, rmse, changed):
    summary = mtcsc(f"{command} {PAPER} --summary json", public_data / path).summary
    rows = read_csv("out.csv")
    x, y, tx, ty = np.array([[float(row[name]) for row in rows] for name in ("x", "y", "tx", "ty")])
    assert round(np.sqrt(np.mean((x - tx) ** 2 + (y - ty) ** 2)), 4) == rmse
    assert summary["statuses"]["repaired"] == changed


@pytest.mark.parametrize(
    ("name", "options", "rows"),
    [
        ("NYHarbor_2020_06_30_first_hour.csv", "--key MMSI --max-speed 60kn", 8_689),
        ("boat-positions.csv", "--key ID --max-speed 40kn", 22_287),
        ("geolife_sample.txt.gz", "--key uid --max-speed 500km/h", 217_653),
        ("MainStreet2019.csv", "--values temp --max-speed 4/h", 25_881),
        ("aisdk_header.csv", "--key MMSI --max-speed 60kn", 138),
        ("korita-zbevnica.gpx", "", 871),
    ],
)
def test_every_row_of_a_real_export_is_accounted_for(mtcsc, public_data, name, options, rows):
    command = f"clean {options} -o out.parquet --rejected rejected.parquet --summary json"
    summary = mtcsc(command, public_data / "field" / name).summary
    written = [pq.read_metadata(file).num_rows for file in ("out.parquet", "rejected.parquet")]
    assert summary["rows"] == sum(written) == rows
