import sys

from auctioneer import cli
from walras_protocol.command import run_command

sys.exit(run_command(cli, "python -m auctioneer"))
