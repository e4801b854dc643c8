"""Print the tables of docs/performance.md. Exits 1 if a target is missed or two solvers disagree."""

import argparse
import os
import platform
import sys


def main() -> int:
    # Imported here, so that the processes that the measures spawn stay light.
    from benchmarks.markets import SHARED
    from benchmarks.speed import MEASURES

    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help=f"some of {', '.join(MEASURES)} (default: all)")
    names = parser.parse_args().measures or list(MEASURES)
    if unknown := set(names) - MEASURES.keys():
        parser.error(f"there is no measure {', '.join(unknown)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    if not SHARED.is_dir():
        print("The public markets are not in ../shared, so only generated ones are measured.")
    missed = False
    for name in names:
        print(f"\n{MEASURES[name].__doc__}\n")
        for number, row in enumerate(MEASURES[name]()):
            if not number:
                print(f"| {' | '.join(row)} |\n|---|{'--:|' * (len(row) - 1)}")
            print(f"| {' | '.join(row.values())} |", flush=True)
            missed |= "MISSED" in str(row)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
