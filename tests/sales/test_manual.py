"""The pages on rules and sales show what their examples do."""

import re
import shlex

import pytest

from tests.conftest import ROOT
from walras.cli import main

PAGES = [ROOT / "docs" / "rules.md", ROOT / "docs" / "auctions.md", *sorted((ROOT / "docs" / "sales").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_print_what_is_shown(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("COLUMNS", "120")
    sessions, programs = blocks(page, "console"), blocks(page, "python")
    assert sessions or programs
    for session in sessions:
        command, shown = session.replace("\\\n", "").split("\n", 1)
        assert main([*shlex.split(command.removeprefix("$ walras")), "--in-process"]) == 0
        assert "\n".join(map(str.rstrip, capsys.readouterr().out.splitlines())).startswith(shown)
    for program in programs:
        exec(program, {})


@pytest.mark.parametrize("page", PAGES[2:], ids=lambda page: page.name)
def test_a_page_shows_its_file_as_it_is(page):
    [shown] = blocks(page, "(?:csv|yaml)")
    assert shown == (ROOT / re.search(r"examples/sales/[\w.-]+", page.read_text())[0]).read_text()
