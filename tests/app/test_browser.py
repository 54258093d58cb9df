"""The whole way from an upload to a download, in Chromium, against the real command."""

import os
import re
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest
import rioxarray
from selenium import webdriver
from selenium.webdriver import Keys
from selenium.webdriver.support.wait import WebDriverWait

import xsolar

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage"""


@pytest.fixture
def app(tmp_path):
    """The address of a running app. When it is terminated, it must leave no file."""
    (scratch := tmp_path / "scratch").mkdir()
    command = [sys.executable, "-m", "xsolar", "app", "--no-browser"]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0]
        finally:
            for _ in range(20):  # as make and an impatient user do
                process.terminate()
                time.sleep(0.001)
    assert (process.returncode, list(scratch.iterdir())) == (0, [])


def start_browser(folder):
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("Chromium and its driver (Debian's chromium-driver) are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for flag in FLAGS.split():
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


@pytest.fixture
def browser(tmp_path):
    with start_browser(tmp_path) as browser:
        yield browser


def element(browser, selector):
    return WebDriverWait(browser, 180).until(
        lambda _: browser.find_element("css selector", selector)
    )


def download(browser, path):
    element(browser, f"a[download][href$='{path.name}']").send_keys(Keys.ENTER)
    WebDriverWait(browser, 30).until(lambda _: path.exists() and path.stat().st_size)
    return path


def is_narrow_enough(browser):
    return browser.execute_script("return document.documentElement.scrollWidth <= 360")


def test_a_spreadsheet_becomes_a_report_by_keyboard_on_a_narrow_screen(browser, app, tmp_path):
    ds = xsolar.datasets.synthetic(1, days=400, gaps=0.05, latitude=(28.2, 28.4)).isel(station=0)
    table = (ds.to_dataframe()[["rsds", "sund"]] * [100, 1]).set_axis(
        ["X1", "Sunshine (h)"], axis=1
    )
    table.to_excel(tmp_path / "hill.xlsx")
    screen = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(app)
    element(browser, "#files").send_keys(str(tmp_path / "hill.xlsx"))
    element(browser, "#upload").send_keys(Keys.ENTER)
    element(browser, "#role_0").send_keys("Global")
    assert is_narrow_enough(browser)
    webdriver.ActionChains(browser).send_keys(Keys.TAB, "J").perform()
    element(browser, "#run").send_keys(Keys.ENTER)

    assert "needs latitude" in element(browser, "#error-latitude").text
    field = element(browser, "#latitude:focus")
    field.send_keys("28.3", Keys.ENTER)
    assert element(browser, "#doing").text
    filled = pd.read_csv(download(browser, tmp_path / "filled.csv"))
    assert filled.radiation.count() == 400
    assert filled.query("source == 'measured'").radiation.mean() == pytest.approx(ds.rsds.mean())
    assert "Models" in pd.read_excel(download(browser, tmp_path / "report.xlsx"), None)
    assert is_narrow_enough(browser)
    browser.switch_to.frame(element(browser, "iframe"))
    assert "The recommended model is" in element(browser, "main").text
    assert browser.get_log("browser") == []


def test_the_example_gives_a_map(browser, app, tmp_path):
    browser.get(app)
    element(browser, "#example").click()
    element(browser, "#run").click()
    with rioxarray.open_rasterio(download(browser, tmp_path / "map.tif")) as mapped:
        jumla = mapped[0].sel(x=82.17, y=29.28, method="nearest")
        expected = xsolar.datasets.nepal().rsds.sel(station="Jumla").mean() * 365 / 3.6
        assert float(jumla) == pytest.approx(float(expected), rel=0.1)
    assert element(browser, "img").get_property("naturalWidth") > 1000
