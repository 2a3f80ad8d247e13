"""Headless Chromium, with no way out of this machine.

`python -m tests.pipelines.report.browser docs/report.png` renews the picture in the docs.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pyarrow.parquet as pq
from selenium import webdriver

import mtcsc
from tests.pipelines.report.samples import FLEET_OPTIONS, fleet, report

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--hide-scrollbars",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
)


def chromium():
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    assert browser, "chromium is not on the path"
    assert driver, "chromedriver is not on the path"
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    for flag in (*_FLAGS, *(["--no-sandbox"] if os.geteuid() == 0 else [])):
        options.add_argument(flag)
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def show(browser, page, width=1200, height=900, density=1):
    screen = {"width": width, "height": height, "deviceScaleFactor": density, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(page.as_uri())


def save_picture(path):
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        cleaned = Path(folder, "fleet.parquet")
        rows = fleet(vehicles=6, rows=720, seed=4)
        pq.write_table(mtcsc.clean(rows, **FLEET_OPTIONS, max_speed="90km/h"), cleaned)
        page = report(cleaned)
        show(browser, page)
        first = browser.find_element("css selector", ".series").rect
        show(browser, page, height=int(first["y"] + first["height"]) + 13, density=1.5)
        browser.save_screenshot(path)


if __name__ == "__main__":
    save_picture(sys.argv[1])
