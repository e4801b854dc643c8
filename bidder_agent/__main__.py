import sys

from bidder_agent import cli
from walras_protocol.command import run_command

sys.exit(run_command(cli, "python -m bidder_agent"))
