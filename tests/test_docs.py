"""The manual's code runs, and its tables say what the package says."""

import argparse
import re
import shlex
from pathlib import Path

import matplotlib
import pytest
import xarray as xr

import xsolar
from xsolar.accessor import DatasetAccessor
from xsolar.catalogue import terms
from xsolar.cli import arguments, main
from xsolar.numerics.linear import Status
from xsolar.numerics.metrics import SCORES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def rows(name, heading):
    """The cells of the first table under a heading."""
    table = re.search(r"(^\|.*\n)+", page(name).split(f"# {heading}\n")[1], re.MULTILINE)[0]
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]


@pytest.fixture(autouse=True)
def restore_the_option_that_a_page_sets():
    with xr.set_options(file_cache_maxsize=xr.get_options()["file_cache_maxsize"]):
        yield


@pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_the_code_runs_and_prints_what_is_shown(path, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    namespace, printed = {}, ""
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", path.read_text("utf-8"), re.DOTALL):
        assert kind in ("python", "py", "console", "text", "sh")
        if kind == "py":  # code that needs another machine, and so is only parsed
            compile(block, path.name, "exec")
        elif kind == "python":
            exec(compile(block, path.name, "exec"), namespace)
            printed = capsys.readouterr().out
        elif kind == "text":
            assert block.split() == printed.split()
        elif kind == "console":
            for command, shown in re.findall(r"\$ xsolar (.*)\n([^$]*)", block.replace("\\\n", "")):
                assert main(shlex.split(command)) == 0
                printed = capsys.readouterr().out
                assert not shown or shown.split() == printed.split()


def test_the_table_of_models_is_the_catalogue():
    expected = xsolar.models()[["formula", "inputs", "made_for", "source"]].reset_index()
    assert rows("models.md", "The catalogue") == expected.to_numpy().tolist()


def test_the_table_of_published_sets_is_the_catalogues():
    expected = xsolar.models().query("published != ''")["published"].reset_index()
    assert rows("models.md", "Published coefficients") == expected.to_numpy().tolist()


def test_the_table_of_terms_is_the_catalogues():
    expected = {term.name: term.symbol for term in terms.TERMS[1:]} | terms.GIVEN
    assert {name: symbol for name, symbol, _ in rows("models.md", "Terms")} == expected


def test_the_table_of_metrics_has_each_with_its_units():
    listed = {name: units for name, units, _ in rows("models.md", "Metrics")}
    assert listed == {name: metric.units for name, metric in SCORES.items()}


def test_the_table_of_statuses_has_each_code():
    listed = [(int(code), name) for code, name, _ in rows("models.md", "Status")]
    assert listed == [(status.value, status.name.lower()) for status in Status]


def test_the_reference_names_all_that_is_public():
    methods = [name for name in vars(DatasetAccessor) if not name.startswith("_")]
    overview = page("reference.md").partition(":::")[0]
    assert [name for name in (*methods, *xsolar.__all__) if f".{name}" not in overview] == []


def test_every_flag_is_in_the_manual():
    (commands,) = (
        a for a in arguments.parser()._actions if isinstance(a, argparse._SubParsersAction)
    )
    flags = {
        a.option_strings[-1]
        for c in commands.choices.values()
        for a in c._actions
        if a.option_strings
    }
    assert [flag for flag in flags if f"{flag}" not in page("cli.md")] == []
