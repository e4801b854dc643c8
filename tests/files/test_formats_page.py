import re
import shlex
from pathlib import Path

import pytest

from tests.files.samples import values_of
from walras.cli import main
from walras.files import read_market

PAGE = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
DOCUMENTS = re.findall(r"```(yaml|json)\n(.*?)```", PAGE, re.DOTALL)
TABLES = re.findall(r"```csv\n([^`]*)```\n\n```console\n\$ walras (.*?)\n(.*?)```", PAGE, re.DOTALL)


def table_under(heading):
    return re.search(rf"### {heading}\n.*?```csv\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.mark.parametrize(("suffix", "block"), DOCUMENTS, ids=range(len(DOCUMENTS)))
def test_every_document_on_the_page_passes_the_check(save, suffix, block):
    assert main(["check", str(save(block, f"file.{suffix}"))]) == 0


@pytest.mark.parametrize(("table", "command", "said"), TABLES, ids=range(len(TABLES)))
def test_every_table_on_the_page_runs_and_is_read_as_it_says(save, monkeypatch, capsys, caplog, table, command, said):
    monkeypatch.chdir(save(table, "table.csv").parent)
    assert main([*shlex.split(command), "--in-process"]) == 0
    assert [*capsys.readouterr().err.splitlines(), *caplog.messages] == said.splitlines()


def test_every_table_but_the_supply_has_its_command():
    assert len(TABLES) == PAGE.count("```csv") - 1


def test_the_matrix_and_the_list_on_the_page_are_one_market_with_that_supply(save):
    matrix = read_market(save(table_under("A matrix")), supply=save(table_under("The supply"), "supply.csv"))
    assert values_of(matrix) == values_of(read_market(save(table_under("A list"))))
    assert [good.supply for good in matrix.goods] == [2, 1]


def test_the_python_on_the_page_runs():
    [code] = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert "assert" in code
    exec(code, {})
