"""The manual points at things that exist, and its examples run."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_map_of_the_paper_names_real_code_and_tests():
    places = re.findall(r"`([\w/]+\.py)(?:::(\w+))?`", (ROOT / "docs" / "paper.md").read_text())
    assert len(places) > 30
    for path, name in places:
        assert re.search(rf"(def |class |^){name}\b", (ROOT / path).read_text(), re.MULTILINE), (path, name)


@pytest.mark.parametrize("page", ["README.md", "docs/auctions.md"])
def test_the_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    for block in blocks:
        exec(block, {})


def test_the_readme_shows_what_its_example_prints(cli, examples):
    shown = re.findall(r"```text\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[0]
    assert cli("run", examples / "spectrum.yaml").stdout.startswith(shown)
