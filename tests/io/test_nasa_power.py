"""The client of NASA POWER, against a server on loopback that gives synthetic answers."""

import json
import os
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import stations
from xsolar.cli import main
from xsolar.io import nasa_power

DAYS = pd.date_range("2000-01-01", "2001-12-31").strftime("%Y%m%d")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        self.server.queries.append(query)
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault in ("hang", "drop"):
            self.server.done.wait(5 if fault == "hang" else 0)
            return
        value = (10 + float(query["longitude"])) / self.server.divisor
        answer = {
            "header": {"fill_value": -999.0, "api": {"version": "v2.0"}},
            "parameters": {"ALLSKY_SFC_SW_DWN": {"units": self.server.units}},
            "properties": {
                "parameter": {"ALLSKY_SFC_SW_DWN": dict.fromkeys(DAYS, value) | {"20010105": -999}}
            },
        }
        is_status = isinstance(fault, int)
        body = json.dumps({"messages": ["No good."]} if is_status else answer).encode()
        body = b"<html>Log in to this network" if fault == "html" else body
        self.send_response(fault if is_status else 200)
        self.send_header("Content-Length", str(len(body)))
        if fault == 429:
            self.send_header("Retry-After", "45")
        self.end_headers()
        self.wfile.write(body[:100] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """Every test here talks to this server alone. Pauses are noted, and take no time."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.queries, running.faults, running.pauses = [], [], []
        running.units, running.divisor, running.done = "MJ/m^2/day", 1, threading.Event()
        monkeypatch.setenv(nasa_power.URL_VARIABLE, f"http://127.0.0.1:{running.server_port}/")
        monkeypatch.setenv(nasa_power.CACHE_VARIABLE, str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(nasa_power, "sleep", running.pauses.append)
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield running
        running.done.set()
        running.shutdown()


@pytest.fixture
def ds():
    weather = stations(latitudes=(3.01, 3.9, -2.2), days=40)[["tasmax", "tasmin"]]
    return weather.assign_coords(lon=("station", [5.01, 5.9, 359.2]))


def download(ds):
    return ds.solar.with_background("nasa_power")


@pytest.mark.parametrize(("units", "divisor"), [("MJ/m^2/day", 1), ("kW-hr/m^2/day", 3.6)])
def test_each_cell_is_asked_for_once_and_then_comes_from_the_cache(server, ds, units, divisor):
    server.units, server.divisor = units, divisor
    result = download(ds)
    xr.testing.assert_identical(download(ds), result)
    assert [(q["latitude"], q["longitude"]) for q in server.queries] == [
        ("-2.5", "-0.5"),
        ("3.5", "5.5"),
    ]
    query = server.queries[0]
    assert (query["start"], query["time-standard"], query["community"]) == ("19840101", "LST", "AG")
    assert_allclose(result.background[0], [15.5, 15.5, 9.5])
    assert result.background[4].isnull().all()
    estimate = result.solar.predict("worldwide")
    assert "NASA POWER daily API v2.0" in estimate.background
    assert "Langley Research Center" in estimate.acknowledgement


def test_dates_before_the_satellites_get_the_level(ds):
    early = download(ds.assign_coords(time=pd.date_range("1961-01-01", periods=40)))
    assert "background" not in early
    assert_allclose(early.background_level[:31, 0].mean(), 15.5, rtol=0.01)


def test_failures_are_retried_and_the_server_may_set_the_pause(server, ds):
    server.faults = [429, 503, "drop", None, "cut"]
    assert download(ds).background.notnull().any("time").all()
    assert server.pauses == [45, 8, 30, 2]


def test_requests_keep_to_the_rate(server, ds, monkeypatch):
    monkeypatch.setattr(nasa_power, "_RATE", (1, 1000.0))
    download(ds)
    assert_allclose(server.pauses, [1000], atol=100)


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ([422], "422.*No good"),
        (["html"], "could not be understood"),
        ([500] * 4, "answered 500"),
        (["drop"] * 4, "connection failed"),
        (["hang"] * 4, "in time"),
    ],
)
def test_a_failure_says_why_and_how_to_pass_a_file(
    server, ds, faults, cause, monkeypatch, tmp_path
):
    if "hang" in faults:
        monkeypatch.setattr(nasa_power, "_TIMEOUT", (5, 0.05))
    server.faults = list(faults)
    with pytest.raises(xsolar.InputError, match=f"{cause}.*pass that file"):
        download(ds)
    assert len(server.queries) <= len(faults)
    assert not list(tmp_path.rglob("*.json"))


def test_a_second_attempt_goes_on_where_the_first_failed(server, ds):
    server.faults = [None, 422]
    with pytest.raises(xsolar.InputError, match="kept for the next attempt"):
        download(ds)
    download(ds)
    assert [q["latitude"] for q in server.queries] == ["-2.5", "3.5", "3.5"]


def test_a_damaged_cache_is_replaced_and_an_old_one_serves_offline(server, ds, tmp_path):
    expected = download(ds).background
    files = sorted(tmp_path.rglob("*.json"))
    files[0].write_text("{")
    assert_allclose(download(ds).background, expected)
    assert len(server.queries) == 3
    for file in files:
        os.utime(file, (0, time.time() - 100 * 86400))
    server.faults = ["drop"] * 4
    with pytest.warns(xsolar.SolarWarning, match="older download"):
        assert_allclose(download(ds).background, expected)


def test_a_cache_that_cannot_be_written_loses_nothing(ds, tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.warns(xsolar.SolarWarning, match="cannot be kept"):
        assert download(ds).background.notnull().any()


def test_nothing_is_sent_for_a_call_that_must_fail(server, ds):
    world = xr.Dataset(coords={"time": ds.time, "lat": np.arange(50.0), "lon": np.arange(50.0)})
    for places, message in ((world, "2,500 of"), (ds.drop_vars("lon"), "needs longitude")):
        with pytest.raises(xsolar.InputError, match=message):
            download(places)
    assert not server.queries


def test_the_command_downloads_and_gives_credit(server, ds, tmp_path, capsys):
    ds.to_netcdf(tmp_path / "in.nc")
    arguments = ["predict", str(tmp_path / "in.nc"), "--background", "nasa_power"]
    server.faults = [422]
    assert main(arguments)
    assert '--background "<file>"' in " ".join(capsys.readouterr().err.split())
    assert not main([*arguments, "-o", str(tmp_path / "out.nc")])
    assert "Langley" in capsys.readouterr().err
    assert_allclose(
        xr.load_dataset(tmp_path / "out.nc").estimate,
        download(ds).solar.predict("worldwide"),
        rtol=1e-6,
    )
