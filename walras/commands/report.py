"""Write one offline HTML file about a record: its pictures, outcome, verification and what each bidder disclosed.

A record that fails its verification still gets a report, which says so, and the exit status of `walras verify`.
"""

import argparse
from pathlib import Path

from walras_protocol.errors import InputError, printable


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("record", type=Path, metavar="RECORD")
    parser.add_argument("--out", type=Path, metavar="FILE", required=True, help="a new file, or an earlier report")
    parser.add_argument("--certs", type=Path, metavar="DIR", help="check the signatures too, as `walras verify` does")


def execute(args: argparse.Namespace) -> None:
    """Write the report, and then fail as the verification did."""
    from walras.pages.report import MARK, report

    out: Path = args.out
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"{out}: --out names a file, in a folder that exists.")
    if out.is_file():
        with out.open("rb") as file:
            if (top := file.read(4096)) and MARK.encode() not in top:
                raise InputError(f"{out} exists and is not an earlier report. Remove it, or choose another name.")
    page, failure = report(args.record, args.certs)
    out.write_bytes(page.encode(errors="backslashreplace"))
    print(printable(f"Wrote {out}."))
    if failure:
        raise failure
