import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xsolar

PACKAGE = Path(xsolar.__file__).parent
LAYERS = {"errors": 0, "_version": 0, "numerics": 1, "catalogue": 2, "inputs": 3, "workflows": 4}
EDGES = 5


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", ["numerics", "catalogue", "inputs", "workflows"])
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


def test_a_fit_works_where_no_cache_can_be_written(tmp_path):
    # A file in the place of each folder stops even root, whom permissions do not.
    shutil.copytree(PACKAGE, tmp_path / "xsolar", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "xsolar" / "numerics" / "__pycache__").touch()
    (tmp_path / "home").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    code = "import xsolar; print(xsolar.__file__, xsolar.datasets.kebbi().solar.fit().a.item())"
    where, a = python(code, cwd=tmp_path, env=os.environ | nowhere).rsplit(maxsplit=1)
    assert Path(where).is_relative_to(tmp_path.resolve())
    assert float(a) == pytest.approx(0.351, abs=5e-4)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra: pip install matplotlib"):
        xsolar.datasets.nepal().solar.fit().solar.plot.map("a")
