import re
from pathlib import Path

import xsolar
from xsolar.catalogue.bibliography import WORKS, works_cited

ROOT = Path(xsolar.__file__).parents[1]
CITATION = r"[A-ZÅÖ][\w-]+(?: et al\.| and [A-Z]\w+) (?:19|20)\d\d"


def test_every_author_and_year_in_the_package_and_the_manual_has_its_work():
    paths = [*ROOT.glob("xsolar/**/*.py"), *ROOT.glob("docs/**/*.md")]
    found = {c for path in paths for c in re.findall(CITATION, path.read_text("utf-8"))}
    assert len(found) > 10
    assert {citation for citation in found if not works_cited(citation)} == set()


def test_the_source_of_every_model_is_found():
    sources = xsolar.models()["source"]
    assert [s for s in sources if re.search(r"\d{4}", s) and not works_cited(s)] == []
    assert [work.key for work in works_cited(sources["angstrom_prescott"])] == [
        "Ångström 1924",
        "Prescott 1940",
    ]


def test_the_manual_lists_the_same_works():
    page = (ROOT / "docs" / "bibliography.md").read_text("utf-8")
    listed = re.findall(r"^- (.*?)(?: \[doi:(.*)\]\(.*\))?$", page, re.MULTILINE)
    assert listed == [(work.reference, work.doi) for work in WORKS]


def test_the_citation_names_this_version():
    assert f"\nversion: {xsolar.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
