"""Run the command lines on standard input, as JSON, in this process. Print the status and output of each.

It runs on any release.
"""

import contextlib
import io
import json
import sys

from walras.cli import main


def run_all(lines):
    found = []
    for line in lines:
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
            found.append([main(line), out.getvalue()])
    return found


if __name__ == "__main__":
    print(json.dumps(run_all(json.load(sys.stdin))))
