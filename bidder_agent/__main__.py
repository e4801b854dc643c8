"""`python -m bidder_agent`. Only `walras bidder` has the readers of tables, so a table is handed on to that program."""

import os
import subprocess
import sys

from bidder_agent import cli
from walras_protocol.command import run_command

_TABLES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")

if any(word == "-" or word.lower().endswith(_TABLES) for word in sys.argv[1:]):
    command = [sys.executable, "-m", "walras", "bidder", *sys.argv[1:]]
    if sys.platform == "win32":  # There, exec would leave the caller waiting for a process that has ended.
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)
sys.exit(run_command(cli, "python -m bidder_agent"))
