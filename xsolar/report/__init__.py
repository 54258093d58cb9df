"""A whole study in one file: `study` computes it, `contents` words it, and two modules write it."""

import os
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from xsolar import errors
from xsolar.catalogue.records import Model
from xsolar.errors import SolarError, import_extra
from xsolar.io.replacement import replacing
from xsolar.report import contents, page, study, workbook

#: For each ending of a file's name, its writer and the packages that it needs.
FORMATS = {
    ".html": (page.write, ("jinja2", "matplotlib")),
    ".htm": (page.write, ("jinja2", "matplotlib")),
    ".xlsx": (workbook.write, ("openpyxl",)),
}


def write(
    ds: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    models: str | Model | Iterable[str | Model] | None = None,
    title: str | None = None,
) -> None:
    # A path that cannot be written is refused before the work is done.
    with replacing(path) as draft:
        if (ending := Path(path).suffix.lower()) not in FORMATS:
            raise SolarError(f"Cannot tell the format of {path}. End its name with .html or .xlsx.")
        writer, packages = FORMATS[ending]
        for package in packages:
            import_extra(package, "report", together=packages)
        results = study.run(ds, models)
        with errors.muted():  # the study has given every warning once
            writer(contents.document(results, title), draft)
