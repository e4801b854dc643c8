import sys

from auctioneer.cli import command
from walras_protocol.command import run_command

sys.exit(run_command(command, "python -m auctioneer"))
