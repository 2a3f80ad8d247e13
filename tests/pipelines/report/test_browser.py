import json

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import mtcsc
from tests.pipelines.report.browser import chromium, show
from tests.pipelines.report.samples import FLEET_OPTIONS, fleet, report

pytestmark = pytest.mark.integration

MARKUP = "</h2><script>document.title='changed'</script><img src=x>"
LONG = "W" * 300


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    rows = fleet(vehicles=4)
    names = pa.array(["שלום 1", LONG, "007", MARKUP])
    numbers = pc.index_in(rows["vehicle"], rows["vehicle"].unique())
    rows = rows.set_column(0, "vehicle", names.take(numbers))
    cleaned = tmp_path_factory.mktemp("report") / "clean.parquet"
    pq.write_table(mtcsc.clean(rows, **FLEET_OPTIONS, max_speed="90km/h"), cleaned)
    return report(cleaned)


def select(browser, selector):
    return browser.find_elements("css selector", selector)


def test_the_page_asks_for_nothing_and_logs_nothing(browser, page):
    browser.get_log("performance")
    show(browser, page)
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requests = [
        e["params"]["request"] for e in events if e["method"] == "Network.requestWillBeSent"
    ]
    assert [request["url"] for request in requests] == [page.as_uri()]
    assert browser.get_log("browser") == []


def test_a_key_that_looks_like_markup_is_shown_as_it_is(browser, page):
    show(browser, page)
    assert [heading.text for heading in select(browser, ".series h2")][:2] == [MARKUP, "007"]
    assert select(browser, "script, img") == []
    assert browser.title == "clean.parquet · mtcsc report"


def test_every_line_and_mark_is_drawn_in_colour_inside_its_frame(browser, page):
    show(browser, page)
    drawn = browser.execute_script("""
        return [...document.querySelectorAll("svg g path")].map(path => {
            const box = path.getBoundingClientRect();
            const frame = path.closest("svg").querySelector(".frame").getBoundingClientRect();
            const outside = Math.max(frame.left - box.left, box.right - frame.right,
                                     frame.top - box.top, box.bottom - frame.bottom);
            return [getComputedStyle(path).stroke, outside];
        })""")
    assert len(select(browser, "svg")) == 4 * 6
    assert len(drawn) == 4 * 15
    assert all(colour.startswith("rgb") and outside < 5 for colour, outside in drawn)


@pytest.mark.parametrize("width", [360, 800, 1600])
def test_nothing_overflows_the_screen(browser, page, width):
    show(browser, page, width=width)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width


def test_a_series_is_reached_from_the_ranking_and_opens_its_repairs(browser, page):
    show(browser, page)
    browser.find_element("link text", "007").click()
    (series,) = select(browser, ":target")
    assert select(series, "h2")[0].text == "007"
    assert not any(row.is_displayed() for row in select(series, "details tr"))
    select(series, "summary")[0].click()
    assert [row.is_displayed() for row in select(series, "details tr")] == [True] * 4
