"""A whole study in one file.

- `study` computes the results, with `stations` and with `choice`, which ranks the models.
- `contents` orders them as a `document`, from `sentences`, `data_tables`, `result_tables` and
  `figures`, and from `panels` for the P90 and tilted planes.
  `equations` names the models and writes them out.
- `page`, `workbook` and `archive` write a document as HTML, as XLSX, and as a zip file of both.
"""

import os
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from xsolar import errors
from xsolar.catalogue.records import Model
from xsolar.errors import SolarError, import_extra
from xsolar.io.replacement import replacing
from xsolar.report import archive, contents, page, study, workbook

#: For each ending of a file's name, its writer and the packages that it needs.
FORMATS = {
    ".html": (page.write, ("jinja2", "matplotlib")),
    ".htm": (page.write, ("jinja2", "matplotlib")),
    ".xlsx": (workbook.write, ("openpyxl",)),
    ".zip": (archive.write, ("jinja2", "matplotlib", "openpyxl")),
}


def write(
    ds: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    models: str | Model | Iterable[str | Model] | None = None,
    title: str | None = None,
    tilt: float | None = None,
    azimuth: float | None = None,
) -> None:
    """Study a Dataset, and write the report in the format that the ending of ``path`` names."""
    # A path that cannot be written is refused before the work is done.
    with replacing(path) as draft:
        if (ending := Path(path).suffix.lower()) not in FORMATS:
            raise SolarError(
                f"Cannot tell the format of {path}. End its name with .html or .xlsx, or with .zip "
                "for both and the figures."
            )
        writer, packages = FORMATS[ending]
        for package in packages:
            import_extra(package, "report", together=packages)
        results = study.run(ds, models, tilt, azimuth)
        with errors.muted():  # the study has given every warning once
            writer(contents.document(results, title), draft)
