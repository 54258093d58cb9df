import runpy
from pathlib import Path

import matplotlib
import pytest

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.stem)
def test_the_example_runs_and_writes_what_it_says(script, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script, run_name="__main__")
    words = [word.strip(".,:") for word in capsys.readouterr().out.split()]
    assert words
    assert "nan" not in words
    files = [word for word in words if word.endswith((".nc", ".png", ".html"))]
    assert all((tmp_path / name).stat().st_size for name in files)
