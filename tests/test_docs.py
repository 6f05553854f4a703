"""The manual: its code runs, its links lead somewhere, and it names all that is public."""

import re
import shutil
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import necklace as nk
from necklace.detection import COLUMNS
from necklace.storage import SUMMARY

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def code_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL))


@pytest.mark.parametrize("page", list(filter(code_of, PAGES)), ids=lambda page: page.name)
def test_the_code_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data" / "reference", tmp_path / "data" / "reference")
    monkeypatch.chdir(tmp_path)
    shutil.copy("data/reference/doublet.csv", "measured.txt")
    np.savetxt("potential.csv", nk.anderson((5, 4), 2, 1).onsite, delimiter=",")
    names = {"__name__": "__main__"}
    exec(compile(code_of(page), page.name, "exec"), names)
    assert names["nk"] is nk
    assert all(Path(name).exists() for name in re.findall(r'savefig\("(.*)"\)', code_of(page)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        if file.startswith("https://"):
            continue
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", text_of(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("reference", nk.__all__),
        ("necklaces", [*COLUMNS, *(field.name for field in fields(nk.Settings))]),
        ("surveys", SUMMARY),
        ("spectra", nk.resonances(nk.Sample([0.0]), (5, 6)).columns),
    ],
)
def test_every_name_and_column_is_explained(page, names):
    mentioned = re.findall(r"`(\w+)[`(]", text_of(ROOT / "docs" / f"{page}.md"))
    assert set(names) - set(mentioned) == set()
