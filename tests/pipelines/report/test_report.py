import re
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import mtcsc
from mtcsc.pipelines._cli import main
from mtcsc.pipelines._report._loading import load
from mtcsc.pipelines._report._series import read_groups
from tests.pipelines.report.samples import FLEET_OPTIONS, fleet, report


class Page:
    def __init__(self, path):
        self.html = path.read_text("utf-8")
        self.body = ElementTree.fromstring(re.search("<body>.*</body>", self.html, re.S)[0])

    def texts(self, path):
        return ["".join(found.itertext()).strip() for found in self.body.iterfind(path)]

    def table(self, path):
        rows = self.body.iterfind(f"{path}//tr[td]")
        return [["".join(cell.itertext()) for cell in row] for row in rows]

    def dots(self, kind):
        paths = self.body.iterfind(f".//path[@class='dots {kind}']")
        return [path.get("d").count("M") for path in paths]

    @property
    def ranking(self):
        return [row[:3] for row in self.table(".//section[@class='ranking']")]

    @property
    def warnings(self):
        return self.texts("p[@class='warning']")


@pytest.fixture
def saved(tmp_path):
    """Cleans in memory and saves as CSV, which records no options."""

    def save(rows, **options):
        path = tmp_path / "clean.csv"
        pyarrow.csv.write_csv(mtcsc.clean(pa.table(rows), **options), path)
        return path

    return save


def sensors(**keys):
    """Thermometers far apart in level, read each minute, with one error code each."""
    count = len(next(iter(keys.values())))
    celsius = np.add.outer(np.arange(count) * 20.0, np.arange(50) / 100)
    celsius[:, 20] = -9999
    columns = {name: np.repeat(values, 50) for name, values in keys.items()}
    return columns | {"time": np.tile(np.arange(50) * 60, count), "celsius": celsius.ravel()}


SENSOR_OPTIONS = {"time": "time", "values": "celsius", "max_speed": "4/h"}
FLEET_RANKING = [["van-02", "200", "3"], ["van-01", "200", "2"], ["van-00", "200", "1"]]


@pytest.mark.parametrize("output", ["clean.csv", "clean.jsonl", "clean.parquet", "clean/"])
def test_every_kind_of_output_gives_the_same_page_with_no_options(tmp_path, output, capsys):
    pyarrow.csv.write_csv(fleet(), tmp_path / "raw.csv")
    flags = ["--key", "vehicle", "--max-speed", "90km/h", "-o", f"{tmp_path}/{output}"]
    assert main(["clean", str(tmp_path / "raw.csv"), *flags]) == 0
    page = Page(report(tmp_path / output))
    assert capsys.readouterr().out.endswith("6 of 600 rows repaired, in 3 series.\n")
    assert page.texts("header/p") == ["Cleaned lat, lon as a position · time: time · key: vehicle"]
    assert page.texts("dl/div/dd") == ["600", "6 1%", "3", "3 100%", "16.6 minutes"]
    assert page.ranking == FLEET_RANKING
    assert page.texts("section[@id='s2']//figcaption/b")[:2] == ["Track", "Speed"]
    assert page.dots("wrong") == page.dots("repaired") == [3, 3, 3, 2, 2, 2, 1, 1, 1]
    assert not page.warnings
    assert str(tmp_path) not in page.html


def test_the_order_of_the_rows_does_not_matter(saved):
    rows, options = fleet(), {**FLEET_OPTIONS, "max_speed": "90km/h"}
    pages = [
        re.sub(r'"#?s\d+"', "", report(saved(rows.take(order), **options)).read_text())
        for order in (np.arange(600), np.random.default_rng(0).permutation(600))
    ]
    assert pages[0] == pages[1]


@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"colour": ["red", "red", "blue"], "box": ["a", "b", "c"]}, ("box",)),
        ({"site_id": [7, 7, 7], "sensor_id": ["001", "01", "1"]}, ("sensor_id",)),
        ({"site": ["a", "a", "b", "b"], "probe": [1, 2, 1, 2]}, ("site", "probe")),
        ({"owner": ["me"]}, ()),
    ],
)
def test_the_key_is_found_from_the_guarantee(saved, columns, key):
    rows = sensors(**columns)
    rows["id"] = np.arange(len(rows["time"]))
    assert load([str(saved(rows, key=key, **SENSOR_OPTIONS))], {}, False).options.key == key


def test_the_key_is_found_where_no_two_series_share_a_time(saved):
    rows = sensors(colour=["red", "red", "blue"], box=["a", "b", "c"])
    rows["time"] += np.repeat([0, 1, 2], 50)
    assert load([str(saved(rows, key="box", **SENSOR_OPTIONS))], {}, False).options.key == ("box",)


def test_a_wrong_key_is_pointed_out(saved):
    cleaned = saved(sensors(box=["a", "b"]), key="box", **SENSOR_OPTIONS)
    page = Page(report(cleaned, "--one-series"))
    assert page.ranking == [["All rows", "100", "2"]]
    assert "give mtcsc report the same" in page.warnings[0]


def test_a_scale_is_recorded_in_parquet_and_can_be_given_for_csv(tmp_path):
    steps = np.arange(60.0)
    pq.write_table(
        pa.table({"time": steps, "a": steps, "b": steps * 100}), tmp_path / "raw.parquet"
    )
    for output in ("clean.csv", "clean.parquet"):
        flags = ["--values=a,b", "--scale=b=100", "--max-speed=2", f"--output={tmp_path / output}"]
        assert main(["clean", str(tmp_path / "raw.parquet"), *flags]) == 0
    assert Page(report(tmp_path / "clean.csv")).warnings
    assert not Page(report(tmp_path / "clean.csv", "--scale=b=100")).warnings
    cleaned = load([str(tmp_path / "clean.parquet")], {}, False)
    (part,) = read_groups(cleaned.table, cleaned.options)
    assert part.speeds(cleaned.times, part.cleaned) == pytest.approx(np.full(59, 2**0.5))


def test_columns_cleaned_alone_have_their_own_marks_and_limits(saved):
    rows = sensors(box=["a"]) | {"humidity": np.full(50, 40.0)}
    rows["humidity"][[5, 30]] = 0
    options = SENSOR_OPTIONS | {"values": "celsius,humidity", "per_column": True}
    page = Page(report(saved(rows, **options)))
    assert page.dots("repaired") == [1, 2]
    assert [text.split(",")[0] for text in page.texts(".//figcaption")[-2:]] == [
        "Speed of celsius",
        "Speed of humidity",
    ]
    assert page.table(".//details")[0] == ["1200 s", "-9999 → 0.2", "40 → 40", "9,999"]


def test_a_track_across_the_antimeridian_is_drawn_in_one_piece(saved):
    def track(lon):
        cleaned = saved(fleet(1, lon=lon), **FLEET_OPTIONS, max_speed="90km/h")
        outline = Page(report(cleaned)).body.find(".//path[@class='after']").get("d")
        return np.array(re.findall(r"-?\d+", outline), int).reshape(-1, 2).cumsum(axis=0)

    middle = np.median(fleet(1, lon=0)["lon"])
    assert track(180 - middle) == pytest.approx(track(0), abs=1)


def test_keys_and_column_names_stay_text(saved):
    key, column = "<b>A & 'B'</b>", '"><i>°C'
    rows = sensors(box=[key, "007", "bell\a" + "x" * 500])
    rows[column] = rows.pop("celsius")
    page = Page(report(saved(rows, key="box", **SENSOR_OPTIONS | {"values": [column]})))
    names = [row[0] for row in page.ranking]
    assert names == ["007", key, "bell\\x07" + "x" * 55 + "…" + "x" * 60]
    assert page.texts(".//figcaption/b")[0] == column
    assert page.body.find(".//i") is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values", [[], [1.0], [None, None], [5.0] * 9, [0, 0, 1e308, 0, -1e308, 0, 0], [1e-320, 0, 0]]
)
def test_odd_series_give_a_page(tmp_path, values):
    rows = pa.table({"time": np.arange(len(values)), "x": pa.array(values, pa.float64())})
    cleaned = mtcsc.clean(
        rows.append_column("y", rows["x"]), time="time", values="x,y", max_speed=1
    )
    pq.write_table(cleaned, tmp_path / "clean.parquet")
    page = Page(report(tmp_path / "clean.parquet"))
    assert page.texts("dl/div/dd")[0] == str(len(values))
    assert not re.search(r"\bnan\b", page.html)


def test_every_status_is_counted(saved):
    rows = {"time": [0, 1, 2, 3, 3, 4, 5, None], "x": [0, 0, 99, 0, 0, None, 0, 0]}
    page = Page(report(saved(rows, time="time", values="x", max_speed=1)))
    counts = {row[0]: row[2] for row in page.table(".//section[@class='statuses']")}
    rare = dict.fromkeys(["repaired", "missing", "duplicate", "rejected"], "1")
    assert counts == {"kept": "4", "jump": "0", "unverified": "0", **rare}


def test_the_page_stays_small(tmp_path):
    options = {**FLEET_OPTIONS, "max_speed": "90km/h"}
    pq.write_table(mtcsc.clean(fleet(8, 40_000), **options), tmp_path / "clean.parquet")
    path = report(tmp_path / "clean.parquet")
    assert Page(path).ranking[0] == ["van-07", "40,000", "1,600"]
    assert path.stat().st_size < 1_000_000


def test_a_long_series_gets_close_ups_of_its_largest_separate_repairs(saved):
    celsius = np.sin(np.arange(3000) / 500)
    celsius[[100, 110, 2000, 2500]] = [90, 80, 70, 60]
    page = Page(report(saved({"time": np.arange(3000) * 60, "celsius": celsius}, **SENSOR_OPTIONS)))
    assert page.texts(".//figcaption")[2:] == [
        "Speed of celsius, per hour, logarithmic · limit 4",
        "celsius close up, at 6000 s; far values on the edge",
        "celsius close up, at 120000 s; far values on the edge",
    ]
    assert page.dots("wrong") == [4, 2, 1]


def test_series_to_plot_can_be_named(saved):
    cleaned = saved(fleet(), **FLEET_OPTIONS, max_speed="90km/h")
    page = Page(report(cleaned, "--top=1", "--series=van-00"))
    assert page.texts("section/header/h2") == ["van-00", "van-02"]


def test_cloud_storage_in_and_out(saved, gcs):
    gcs.write("clean.csv", saved(fleet(), **FLEET_OPTIONS, max_speed="90km/h").read_bytes())
    assert main(["report", f"{gcs.url}/clean.csv", "-o", f"{gcs.url}/report.html"]) == 0
    assert b"van-02" in gcs.read("report.html")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["raw.csv"], "raw.csv is not an output of mtcsc"),
        (["bigquery://my-project.fleet.cleaned"], "The report reads files"),
        (["absent.csv"], "absent.csv"),
        (["clean.csv", "-o", "clean.csv"], "--output must end in .html"),
        (["clean.csv", "--key", "driver"], "driver"),
        (["clean.csv", "--values", "vehicle"], "'vehicle' was not cleaned. These were: lat, lon"),
        (["clean.csv", "--series", "van-9"], "--series 'van-9' is not in the data"),
        (["clean.csv", "--top", "-1"], "--top must be from 0 to 100"),
        (["edited.csv"], "holds 'fine', which is no status"),
    ],
)
def test_a_wrong_call_is_explained(saved, tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    pyarrow.csv.write_csv(fleet(), "raw.csv")
    text = saved(fleet(), **FLEET_OPTIONS, max_speed="90km/h").read_text()
    (tmp_path / "edited.csv").write_text(text.replace("kept", "fine", 1))
    assert main(["report", *words]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("action", "headline", "ranking"),
    [
        ("repair", "2 of 100 rows repaired, 15 made null", [["b", "50", "1"], ["a", "50", "1"]]),
        ("flag", "17 of 100 rows flagged", [["b", "50", "16"], ["a", "50", "1"]]),
        ("blank", "17 of 100 rows flagged", [["b", "50", "16"], ["a", "50", "1"]]),
    ],
)
def test_every_wrong_row_is_counted_and_a_long_run_breaks_the_line(
    saved, capsys, action, headline, ranking
):
    rows = sensors(id=["a", "b"])
    rows["celsius"][75:90] = -9999
    options = {"key": "id", "valid_range": (-40, 60), "window": "5min", "action": action}
    page = Page(report(saved(rows, **SENSOR_OPTIONS, **options), "--valid-range=-40..60"))
    assert capsys.readouterr().out.endswith(f": {headline}, in 2 series.\n")
    assert page.ranking == ranking
    assert ("Rows repaired" in page.texts("dl/div/dt")) == (action == "repair")
    line = page.body.find("section[@id='s1']//path[@class='after']").get("d")
    assert line.count("M") == (2 if action == "repair" else 3)


def test_local_times_in_text_need_their_zone_again(tmp_path, capsys):
    clock = [f"{hour:02}:{minute:02}" for hour in (1, 2, 2, 3) for minute in range(0, 60, 10)]
    lines = (f"2024-10-27 {time},{row}\n" for row, time in enumerate(clock))
    (tmp_path / "raw.csv").write_text("time,x\n" + "".join(lines))
    cleaned, zone = str(tmp_path / "clean.csv"), "--time-zone=Europe/Berlin"
    assert main(["clean", str(tmp_path / "raw.csv"), "-o", cleaned, zone]) == 0
    assert main(["report", cleaned, "-o", str(tmp_path / "a.html")]) == 2
    assert re.search("--time-zone.*give mtcsc report the same flag", capsys.readouterr().err)
    assert not Page(report(tmp_path / "clean.csv", zone)).warnings
