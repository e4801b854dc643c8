"""The examples in the pages on records and faults."""

import re
import shlex
import shutil

from tests.faults import schedules
from tests.faults.stage import Stage, unit_demand


def blocks(examples, page, language):
    return re.findall(rf"```{language}\n(.*?)```", (examples.parent / "docs" / page).read_text(), re.DOTALL)


def test_the_commands_on_records_run(examples, tmp_path, monkeypatch, walras):
    (commands,) = blocks(examples, "records.md", "sh")
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for command in commands.splitlines():
        assert walras(*shlex.split(command)[1:]).out


def test_the_table_of_what_was_disclosed_is_what_is_printed(examples, record, walras):
    Stage(unit_demand({"museum": {"painting": 100}, "dealer": {"painting": 70}})).run(record)
    assert walras("disclosed", record).out.startswith(*blocks(examples, "records.md", "text"))


def test_the_schedules_play(examples, capsys):
    (command,) = blocks(examples, "faults.md", "sh")
    *start, first, stop = command.split()
    assert start == ["python", "-m", schedules.__name__]
    assert not schedules.main(int(first), int(stop))
    assert capsys.readouterr().out.startswith("20 seeds, 0 wrong.")
