"""The first release, unpacked from git beside today's code. It uses the same interpreter and libraries."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

from tests.programs import lacking

COMMIT = "b4b2213"
HERE = Path(__file__).parent
ROOT = HERE.parent.parent


class Release:
    def __init__(self, folder):
        self.folder = folder
        self.options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{folder / 'protos'}"}}

    @classmethod
    def unpack(cls, folder):
        parts = ["walras", "auctioneer", "bidder_agent", "protos"]
        try:
            archive = subprocess.run(["git", "archive", COMMIT, *parts], cwd=ROOT, capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            lacking(f"this checkout has no git history with {COMMIT}")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        release = cls(folder)
        code = "import auctioneer, bidder_agent, walras_protocol as p; print(auctioneer, bidder_agent, p)"
        assert release.python("-c", code).stdout.count(str(folder)) == 3
        return release

    def python(self, *arguments, status=0, input=None):
        command = [sys.executable, *map(str, arguments)]
        ended = subprocess.run(command, capture_output=True, text=True, timeout=240, input=input, **self.options)
        assert ended.returncode == status, ended.stderr
        return ended

    def result(self, *arguments):
        return json.loads(self.python("-m", "walras", *arguments, "--json").stdout)


def lost(then, now, place=""):
    """Where `now` fails to hold all of `then`. It may have gained names, and nothing else may differ."""
    if not (isinstance(then, dict) and isinstance(now, dict)):
        return [] if then == now else [f"{place} was {then!r}, and is {now!r}"]
    found = [f"{place}/{name} is gone" for name in then if name not in now]
    return found + [each for name in then if name in now for each in lost(then[name], now[name], f"{place}/{name}")]


def settled(result):
    """A JSON result without what windows and the clock may change."""
    return {name: value for name, value in result.items() if name not in ("rounds", "round_trips", "seconds")}
