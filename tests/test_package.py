import ast
import subprocess
import sys
from pathlib import Path

import pytest

import xsolar

PACKAGE = Path(xsolar.__file__).parent
FOLDERS = ["numerics", "catalogue", "inputs", "engine", "results", "workflows"]
LAYERS = {"advice": 0, "errors": 0, "_version": 0} | {name: i + 1 for i, name in enumerate(FOLDERS)}
EDGES = len(FOLDERS) + 1


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", FOLDERS)
def test_imports_point_only_down_the_layers(layer):
    found = {
        (path.name, name) for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)
    }
    own = {(file, name.split(".")[1]) for file, name in found if name.startswith("xsolar.")}
    assert own
    assert {pair for pair in own if LAYERS.get(pair[1], EDGES) > LAYERS[layer]} == set()
    if LAYERS[layer] <= LAYERS["catalogue"]:
        assert {pair for pair in found if pair[1].startswith("xarray")} == set()


def python(code, **options):
    return subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True, **options
    ).stdout


def test_importing_xsolar_loads_nothing_heavy():
    code = "import sys, xarray; old = {*sys.modules}; import xsolar; print(*{*sys.modules} - old)"
    loaded = {name.partition(".")[0] for name in python(code).split()}
    assert loaded - sys.stdlib_module_names == {"xsolar"}


def test_importing_xsolar_changes_nothing_in_the_process():
    code = """
import logging, os, sys, threading, warnings
import dask, numpy as np, xarray as xr
def state():
    loggers = logging.root.level, [*logging.root.handlers]
    options = np.geterr(), np.get_printoptions(), dict(xr.get_options()), repr(dask.config.config)
    hooks = warnings.showwarning, sys.excepthook, threading.active_count()
    return [*warnings.filters], dict(os.environ), loggers, options, hooks
before = state()
import xsolar
print(state() == before)
"""
    assert python(code).strip() == "True"


def test_no_library_code_touches_the_filters_of_warnings():
    """They belong to the whole process, so threads would disturb each other. A command owns it."""
    calls = ("catch_warnings(", "simplefilter(", "filterwarnings(")
    library = [path for path in PACKAGE.rglob("*.py") if path.parent.name != "cli"]
    assert [p.name for p in library if any(c in p.read_text("utf-8") for c in calls)] == []


def test_a_small_fit_loads_neither_the_compiler_nor_the_graphs():
    code = "import sys, xsolar; xsolar.datasets.nepal().solar.fit(); print(*sys.modules)"
    slow = {"numba", "xsolar.engine.graphs", "xsolar.inputs.storage.rereading"}
    assert not slow & set(python(code).split())


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra: pip install matplotlib"):
        xsolar.datasets.nepal().solar.fit().solar.plot.map("a")
