"""The manual points at things that exist, and its examples run. A feature's own pages are run beside its tests."""

import inspect
import re
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import walras
from walras.cli import main
from walras.files.hints import TableOptions

ROOT = Path(__file__).resolve().parent.parent
README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_in_the_project(page):
    assert "../shared" not in page.read_text()
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[1:] if f"]({page.relative_to(ROOT)})" not in README.read_text()] == []


@pytest.mark.parametrize(("page", "at_least"), [("docs/paper.md", 30), ("CONTRIBUTING.md", 8)])
def test_the_maps_name_real_code_and_tests(page, at_least):
    places = re.findall(r"`([\w/]+\.py)(?:::(\w+))?`", (ROOT / page).read_text())
    assert len(places) >= at_least
    for path, name in places:
        assert re.search(rf"(def |class |^){name}\b", (ROOT / path).read_text(), re.MULTILINE), (path, name)


def test_the_reference_has_every_public_name_and_every_keyword_of_run():
    keywords = {*inspect.signature(walras.run).parameters, *TableOptions.__annotations__} - {"table"}
    named = set(re.findall(r"`(\w+)[`.]", (ROOT / "docs" / "python.md").read_text()))
    assert {*dir(walras), *keywords} - named == set()


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/studies.md"])
def test_the_python_examples_run(page, beside_the_examples):
    assert blocks(page, "python")
    exec("\n".join(blocks(page, "python")), {})


def test_the_readme_shows_what_its_example_prints(cli, examples):
    assert cli("run", examples / "spectrum.yaml").stdout.startswith(blocks(README, "text")[0])


@pytest.mark.parametrize(("page", "place"), [("README.md", 1), ("docs/studies.md", 0)])
def test_the_commands_run(page, place, beside_the_examples):
    lines = blocks(page, "sh")[place].replace("--markets 50", "--markets 1").splitlines()
    commands = [shlex.split(line, comments=True) for line in lines]
    assert [(program, main(arguments)) for program, *arguments in commands] == [("walras", 0)] * len(commands)


def test_the_tutorial_prints_what_it_shows(beside_the_examples, monkeypatch, capsys):
    Path("rooms.csv").write_text(blocks("docs/tutorial.md", "csv")[0])
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    session = "".join(blocks("docs/tutorial.md", "console")).replace("\\\n", "").replace("50050", port)
    with ExitStack() as agents:
        for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
            command, shown = step.split("\n", 1)
            program, *words = shlex.split(command)
            arguments = [str(next(Path().glob(word))) if "*" in word else word for word in words]
            if program == "cd":
                monkeypatch.chdir(*arguments)
            elif arguments[-1] == "&":
                agent = agents.enter_context(subprocess.Popen([sys.executable, "-m", program, *arguments[:-1]]))
                agents.callback(agent.terminate)
            else:
                assert main(arguments) == 0, command
                printed = "\n".join(map(str.rstrip, capsys.readouterr().out.splitlines())) + "\n"
                assert re.match(".*".join(map(re.escape, shown.split("…\n"))), printed, re.DOTALL), printed
