"""The app through Flask's test client, with real workers. All uploads are synthetic."""

import io
import re
import shlex
import time
import zipfile
from html import unescape
from pathlib import Path

import pandas as pd
import pytest

import xsolar
from tests.io import test_nasa_power
from xsolar.app import form, server, workspace
from xsolar.cli import main

# A server on loopback stands in for NASA's, in every test here.
nasa = test_nasa_power.server


@pytest.fixture
def space():
    space = workspace.Workspace()
    yield space
    space.close()
    assert not space.folder.exists()


@pytest.fixture
def client(space):
    return server.create(space).test_client()


def send(client, files):
    data = {"files": [(io.BytesIO(content), name) for name, content in files.items()]}
    return client.post("/upload", data=data).location


def finished(client, address):
    while client.get(f"{address}/progress").json["doing"]:
        time.sleep(0.05)
    return client.get(address).text


def submit(client, address, **answers):
    client.post(address, data=answers)
    return finished(client, address)


def errors(page):
    return {name: unescape(text) for name, text in re.findall(r'id="error-(\w+)".*?>(.*?)<', page)}


def monthly_table():
    ds = xsolar.datasets.wa()
    table = {
        "Month": ds.month,
        "X <b>": 100 * ds.rsds,
        "sunshine_fraction": ds.sunshine_fraction,
    }
    return pd.DataFrame(table | {"Tmax (C)": 30.0}).to_csv(index=False).encode()


def test_a_study_is_corrected_run_and_repeated(client, tmp_path, monkeypatch):
    address = send(client, {"../Wa; $(x).csv": monthly_table()})
    page = finished(client, address)
    assert "X &lt;b&gt;" in page
    assert "<b>" not in page
    answers = {"role_0": "radiation", "units_0": "J cm-2", "role_2": ""}
    assert list(errors(submit(client, address, **answers | {"units_0": "h"}))) == ["role_0"]
    assert list(errors(submit(client, address, **answers, latitude="north"))) == ["latitude"]
    assert list(errors(submit(client, address, **answers))) == ["latitude"]
    page = submit(client, address, **answers, latitude="10,0")
    assert not errors(page)

    book = pd.read_excel(io.BytesIO(client.get(f"{address}/output/report.xlsx").data), None)
    assert "Monthly weather" not in book
    assert book["Monthly means"].iloc[:, 1].tolist() == pytest.approx(xsolar.datasets.wa().rsds)
    figures = zipfile.ZipFile(io.BytesIO(client.get(f"{address}/output/figures.zip").data))
    assert {"figure_1.svg", "figure_1.png"} < set(figures.namelist())

    monkeypatch.chdir(tmp_path)
    Path("Wa_ _x.csv").write_bytes(client.get(f"{address}/input/0").data)
    commands, python = map(unescape, re.findall(r"<pre.*?>(.*?)</pre>", page, re.DOTALL))
    for line in commands.replace("report.zip", "command.xlsx").splitlines():
        assert main(shlex.split(line)[1:]) == 0
    exec(python.replace("report.zip", "python.xlsx"))
    for name in ("command.xlsx", "python.xlsx"):
        pd.testing.assert_frame_equal(pd.read_excel(name, "Models"), book["Models"])
    filled = pd.read_csv(io.BytesIO(client.get(f"{address}/output/filled.csv").data))
    pd.testing.assert_frame_equal(filled, pd.read_csv("filled.csv")[filled.columns])


def test_bad_files_at_once_get_their_errors_beside_the_fields_that_mend_them(client):
    ambiguous = send(client, {"a.csv": b"date,sunshine (h)\n01/02/2020,1\n"})
    damaged = send(client, {"b.xlsx": b"PK\x03\x04" + bytes(range(256))})
    assert list(errors(finished(client, damaged))) == [form.GENERAL]
    assert "“%d/%m/%Y” for “Date format”" in errors(finished(client, ambiguous))["date_format"]
    assert "2020-02-01" in submit(client, ambiguous, date_format="%d/%m/%Y")
    assert "station_list" in errors(submit(client, ambiguous, station_list="../job.json"))


def test_nasa_power_is_downloaded_if_ticked(client, nasa):
    ds = xsolar.datasets.synthetic(1, days=60, variables=["tasmax", "tasmin"]).isel(station=0)
    table = ds.to_dataframe()[["tasmax", "tasmin"]].add_suffix(" (degC)")
    address = send(client, {"hill.csv": table.to_csv().encode()})
    finished(client, address)
    answers = {"latitude": "3.2", "longitude": "5.3", "with_background": "on"}
    assert not nasa.queries
    nasa.faults.append(422)
    assert (
        "could not be downloaded" in errors(submit(client, address, **answers))["with_background"]
    )
    page = unescape(submit(client, address, **answers))
    assert (nasa.queries[-1]["latitude"], nasa.queries[-1]["longitude"]) == ("3.5", "5.5")
    assert "--background=nasa_power" in page
    assert "with_background('nasa_power')" in page


def test_a_worker_that_dies_is_told_of(client, space):
    address = send(client, {"a.csv": monthly_table()})
    while not space._processes:
        time.sleep(0.01)
    next(iter(space._processes)).kill()
    assert "stopped before it was done" in errors(finished(client, address))[form.GENERAL]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Host": "localhost.other.invalid"},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://localhost:1"},
        {"Origin": "null"},
    ],
)
def test_other_hosts_and_origins_are_refused(client, space, headers):
    assert client.post("/example", headers=headers).status_code == 403
    assert not space.uploads


def test_the_page_may_load_nothing_from_outside(client):
    response = client.get("/")
    assert "default-src 'none'" in response.headers["Content-Security-Policy"]
    assert "//" not in response.text


def test_uploads_are_limited(space, monkeypatch):
    monkeypatch.setattr(workspace, "MOST_BYTES", 1000)
    data = {"files": (io.BytesIO(bytes(2000)), "a.csv")}
    assert server.create(space).test_client().post("/upload", data=data).status_code == 413
    assert not list(space.folder.iterdir())


def test_only_the_downloads_of_a_known_study_are_sent(client, space):
    key = space.add([("a.csv", io.BytesIO())])
    space.uploads[key].study = {}
    for path in ("0" * 32, f"{key}/output/..%2Finput%2Fa.csv", f"{key}/input/1"):
        assert client.get(f"/study/{path}").status_code == 404


def test_old_studies_are_removed(space):
    keys = [space.add([("a.csv", io.BytesIO())]) for _ in range(25)]
    assert {path.name for path in space.folder.iterdir()} == set(keys[5:])


@pytest.mark.parametrize(
    ("uploaded", "stored"),
    [
        ("../../x.csv", "x.csv"),
        ("C:\\data\\서울 2.xlsx", "서울 2.xlsx"),
        ("--help.csv.gz", "help.csv.gz"),
        ("numpy.py", "numpy.txt"),
        ("*[a]\0.csv", "a.csv"),
        ("..", "file_.txt"),
        ("NUL.csv", "file_NUL.csv"),
        ("Taken.csv", "Taken_2.csv"),
    ],
)
def test_an_uploaded_name_is_never_a_path(uploaded, stored):
    assert workspace.stored_name(uploaded, ["taken.csv"]) == stored
