"""The GDAL commands in the docs work on the files that the page makes."""

import re
import shlex
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs/notes/files.md"


def test_the_documented_commands_run(gdal, tmp_path, monkeypatch):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    monkeypatch.chdir(tmp_path)
    exec(blocks["python"], {})
    for line in blocks["sh"].splitlines():
        gdal.run(*shlex.split(line, comments=True))
    assert len(gdal.features("fit.gpkg")) == 5
    assert gdal.values_at("july.tif", None, 10, 50) == [gdal.values_at("grid.nc", "a", 10, 50)[6]]
