import json
import subprocess
import sys
from html.parser import HTMLParser

import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mtcsc
from mtcsc.pipelines._cli import main
from tests.pipelines.report.samples import FLEET_OPTIONS, fleet

OPTIONS = {**FLEET_OPTIONS, "max_speed": "90km/h"}
FLAGS = [f"--{name}={value}" for name, value in OPTIONS.items()]


def as_points(table):
    frame = table.to_pandas()
    points = gpd.points_from_xy(frame.pop("lon"), frame.pop("lat"), crs=4326)
    return gpd.GeoDataFrame(frame, geometry=points)


KINDS = {
    "arrow": pa.table,
    "polars": pl.LazyFrame,
    "indexed": lambda table: table.to_pandas().set_index(["vehicle", "time"]),
    "text times": lambda table: table.to_pandas().astype({"time": str}),
    "points": as_points,
}


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """The command line's summary and report of the fleet."""
    folder = tmp_path_factory.mktemp("job")
    raw, cleaned, page = (str(folder / name) for name in ("a.parquet", "b.parquet", "c.html"))
    pq.write_table(fleet(), raw)
    command = [sys.executable, "-m", "mtcsc", "clean", raw, "-o", cleaned, "--summary=json"]
    printed = subprocess.run([*command, *FLAGS], capture_output=True, check=True).stdout
    assert main(["report", cleaned, "-o", page]) == 0
    return json.loads(printed), (folder / "c.html").read_text("utf-8")


@pytest.mark.parametrize("kind", KINDS)
def test_both_say_what_the_command_line_says(job, kind):
    facts, page = job
    cleaned = mtcsc.clean(KINDS[kind](fleet()), key="vehicle", max_speed="90km/h")
    summary = mtcsc.summary(cleaned)
    assert summary.statuses == facts["statuses"] | {"rejected": 0}
    assert summary.statuses["repaired"] > 0
    for name in ("rows", "series", "max_speed", "warnings"):
        assert getattr(summary, name) == facts[name]
    assert mtcsc.report(cleaned).html == page.replace("b.parquet", "Cleaned rows")


def test_the_options_of_clean_may_be_repeated():
    times = pd.Series(pd.date_range("2024-03-13", periods=9, freq="h")).dt.strftime(
        "%d.%m.%Y %H:%M"
    )
    frame = pd.DataFrame({"Zeit": times, "a": [0, 1, 90, *range(3, 9)], "b": 5.0})
    frame.loc[8, "Zeit"] = "never"
    options = {"values": "a,b", "per_column": True, "max_speed": {"a": "2/h", "b": 1}}
    cleaned = mtcsc.clean(frame, **options)
    summary = mtcsc.summary(cleaned, **options)
    assert summary == mtcsc.summary(cleaned)
    assert str(summary).splitlines() == [
        "9 rows in 1 series",
        "  kept       7   77.8%",
        "  repaired   1   11.1%",
        "  rejected   1   11.1%",
        "Limit for a: 0.0005556 a second (2/h)",
        "Limit for b: 1 a second",
    ]
    assert repr(mtcsc.report(cleaned, **options)).endswith("repaired, 1 rejected, in 1 series>")


def test_an_xarray_object_has_a_series_for_each_cell():
    index = pd.MultiIndex.from_product([[1, 2], ["a", "b"], range(5)], names=["x", "y", "time"])
    cleaned = mtcsc.clean(pd.Series([0, 1, 90, 3, 4] * 4, index).to_xarray(), max_speed=2)
    summary = mtcsc.summary(cleaned)
    assert (summary.series, summary.statuses["repaired"]) == (4, 4)
    assert "2, b" in mtcsc.report(cleaned, top=0, series=(2, "b")).html


def test_an_empty_frame():
    cleaned = mtcsc.clean(fleet()[:0], **OPTIONS)
    assert mtcsc.summary(cleaned).rows == 0
    assert "0 of 0 rows" in repr(mtcsc.report(cleaned))


def test_a_notebook_gets_the_page_in_a_frame_and_users_text_as_text(tmp_path):
    name = '"><script>'
    table = pa.table({"t": np.arange(5), name: [0, 1, 90, 3, 4]})
    cleaned = mtcsc.clean(table, values=[name], per_column=True, max_speed=2)
    report, tags = mtcsc.report(cleaned), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(report._repr_html_() + mtcsc.summary(cleaned)._repr_html_())
    assert [tag for tag, _ in tags] == ["iframe", "pre"]
    assert tags[0][1]["srcdoc"].replace('<base href="about:srcdoc">', "") == report.html
    report.save(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text("utf-8") == report.html


def test_wrong_calls_are_explained():
    with pytest.raises(mtcsc.InputError, match="lacks the columns that cleaning adds"):
        mtcsc.summary(fleet())
    cleaned = mtcsc.clean(fleet(), **OPTIONS)
    with pytest.raises(mtcsc.OptionError, match="`series` 'nobody' is not in the data"):
        mtcsc.report(cleaned, series="nobody")
    with pytest.raises(mtcsc.OptionError, match="`top` must be"):
        mtcsc.report(cleaned, top=-1)


def test_neither_imports_beam():
    code = "import sys, mtcsc; mtcsc.summary, mtcsc.report; assert 'apache_beam' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_dropped_rows_are_in_the_headline_and_no_rows_are_no_error():
    frame = pd.DataFrame({"t": range(9), "x": [1.0, 2, 3, 4, 99, 6, 7, 8, 9]})
    options = {"time": "t", "values": "x", "valid_range": (0, 9), "action": "drop"}
    assert "1 rejected" in repr(mtcsc.report(mtcsc.clean(frame, **options)))
    empty = mtcsc.clean(frame[:0], **options)
    assert mtcsc.summary(empty, **options).rows == 0
    assert "0 of 0 rows" in repr(mtcsc.report(empty, **options))
