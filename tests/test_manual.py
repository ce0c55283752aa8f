"""The manual's links lead somewhere, and so do the source's mentions of its pages."""

import re

import pytest

from tests.support.records import ROOT

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *MANUAL, *sorted((ROOT / "replay_data").rglob("*.md"))]
SOURCE_FOLDERS = ("benchmarks", "config", "deploy", "eewd", "replay_data", "tests")
AS_RELEASED = ROOT / "tests" / "release" / "fixtures"


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each relative link's file and anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def broken_links(page):
    return [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_has_its_file_and_its_heading(page):
    assert broken_links(page) == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    (tmp_path / "a.md").write_text("## Reload, `mute`\n```\n# Code\n```\n")
    (page := tmp_path / "b.md").write_text("[x](a.md#reload-mute) [x](a.md#code) [x](c.md) [x](#nowhere)")
    assert broken_links(page) == ["a.md#code", "c.md#", "b.md#nowhere"]


def test_the_readme_links_every_page():
    assert {page.resolve() for page in MANUAL} - {file for file, _ in links(ROOT / "README.md")} == set()


def test_every_page_that_the_source_names_exists():
    files = [ROOT / "Makefile", *PAGES, *(file for folder in SOURCE_FOLDERS for file in (ROOT / folder).rglob("*"))]
    named = {
        (name, str(file.relative_to(ROOT)))
        for file in files
        if file.is_file() and AS_RELEASED not in file.parents and "__pycache__" not in file.parts
        for name in re.findall(r"(?<![\w/])docs/[\w/.-]+\.(?:md|json|png)\b", file.read_text("latin-1"))
    }
    assert named
    assert {(name, file) for name, file in named if not (ROOT / name).exists()} == set()
