import re
from pathlib import Path

from walras.cli import main
from walras.pages import watch

PAGE = (Path(__file__).parents[2] / "docs" / "pages.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_examples_run_and_print_what_the_page_shows(examples, tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(examples)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(watch, "PATIENCE", 0)
    for line in "".join(blocks("sh")).splitlines():
        _, *arguments = line.split()
        assert main(arguments + ["--in-process"] * (arguments[0] == "run")) == 0
    assert capsys.readouterr().out.endswith(*blocks("text"))
    assert "Cut-off price" in (tmp_path / "bonds.html").read_text()
    exec(*blocks("python"), {})
