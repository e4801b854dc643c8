"""Print the tables of docs/performance.md. Exits 1 if a target is missed or two solvers disagree."""

import argparse
import os
import platform
import re
import subprocess
import sys
import time

PROGRAMS = {"reading": ["--cells", "50000"], "rules": [], "dialling": [], "trust": []}
"""Benchmarks that are programs of their own, with the arguments that keep them short."""


def main() -> int:
    """Run the sections that the command line names."""
    # Imported here, so that the processes that the sections spawn stay light.
    from benchmarks.markets import ROOT, SHARED
    from benchmarks.speed import SECTIONS
    from benchmarks.tables import show

    known = [*SECTIONS, *PROGRAMS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"some of {', '.join(known)} (default: all)")
    parser.add_argument("--market", metavar="NAME", help="only markets whose names begin so, such as 100x2000 or bids")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(known):
        parser.error(f"there is no section {', '.join(unknown)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    if not SHARED.is_dir():
        print("The public markets are not beside the checkout, so only generated ones are measured.")
    missed = False
    for name in args.sections or (SECTIONS if args.market else known):
        started = time.perf_counter()
        if name in SECTIONS:
            rows = SECTIONS[name](lambda market: _begins(market, args.market or ""))
            missed |= show(f"{SECTIONS[name].__doc__} (`{name}`)", rows)
        else:
            print(f"\n`python -m benchmarks.{name}`\n", flush=True)
            command = [sys.executable, "-m", f"benchmarks.{name}", *PROGRAMS[name]]
            missed |= subprocess.run(command, cwd=ROOT, check=False).returncode != 0
        print(f"[{name}: {time.perf_counter() - started:.0f} s]", file=sys.stderr)
    return int(missed)


def _begins(name: str, start: str) -> bool:
    """As typed on a keyboard, with x for × and no commas within a number. A number must be matched whole."""
    name, start = (re.sub(r"(?<=\d),(?=\d)| ", "", text).replace("×", "x") for text in (name, start))
    return bool(re.match(re.escape(start) + r"(?!\d)" * start[-1:].isdigit(), name))


if __name__ == "__main__":
    sys.exit(main())
