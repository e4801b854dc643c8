"""How the time and memory of reading a market grow with the file.

    python -m benchmarks.reading [FORMAT ...] [--cells N]

Each file is read at N cells and at ten times as many, in a fresh process. The run fails if either cost grows by more
than 15 times, or if the larger workbook takes more than 3 times as long as calamine alone takes to load it.
"""

import argparse
import io
import multiprocessing
import random
import resource
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import openpyxl
from openpyxl.utils import get_column_letter
from python_calamine import CalamineWorkbook

from walras.files import read_market

GOODS = [f"g{number}" for number in range(1000)]
MOST_GROWTH = 15
MOST_OVER_CALAMINE = 3


def bidders(count: int) -> Iterator[tuple[str, list[int]]]:
    generator = random.Random(0)
    for number in range(count):
        yield f"b{number}", generator.choices(range(1, 100_000), k=len(GOODS))


def matrix_csv(cells: int) -> Iterator[str]:
    yield ",".join(["bidder", *GOODS]) + "\n"
    for name, values in bidders(cells // len(GOODS)):
        yield ",".join([name, *map(str, values)]) + "\n"


def bids_csv(cells: int) -> Iterator[str]:
    """With semicolons, decimal commas and a currency sign."""
    yield ";".join(["bidder", "quantity", *GOODS]) + "\n"
    for name, values in bidders(cells // len(GOODS)):
        yield ";".join([name, "2", *(f"{value // 100},{value % 100:02} €" for value in values)]) + "\n"


def list_csv(cells: int) -> Iterator[str]:
    yield "bidder,good,value\n"
    for name, values in bidders(cells // len(GOODS) // 3):
        yield "".join(f"{name},{good},{value}\n" for good, value in zip(GOODS, values, strict=True))


def book_csv(cells: int) -> Iterator[str]:
    """A thousand bids from each bidder."""
    yield "Company,Volume,Price\n"
    for name, values in bidders(cells // len(GOODS) // 3):
        yield "".join(f"{name},{1 + value % 97},{value // 100}.{value % 100:02}\n" for value in values)


def market_json(cells: int) -> Iterator[str]:
    yield '{"goods": [' + ", ".join(f'{{"name": "{good}"}}' for good in GOODS) + '], "bidders": ['
    for number, (name, values) in enumerate(bidders(cells // len(GOODS))):
        pairs = ", ".join(f'"{good}": {value}' for good, value in zip(GOODS, values, strict=True))
        yield (
            "," * bool(number) + f'{{"name": "{name}", "valuation": {{"kind": "unit-demand", "values": {{{pairs}}}}}}}'
        )
    yield "]}"


def market_yaml(cells: int) -> Iterator[str]:
    yield "goods:\n" + "".join(f"  - name: {good}\n" for good in GOODS) + "bidders:\n"
    for name, values in bidders(cells // len(GOODS)):
        pairs = ", ".join(f"{good}: {value}" for good, value in zip(GOODS, values, strict=True))
        yield f"  - name: {name}\n    valuation:\n      kind: unit-demand\n      values: {{{pairs}}}\n"


def matrix_xlsx(cells: int) -> Iterator[str]:
    """The sheet's XML, since openpyxl takes minutes to write this many cells."""
    letters = [get_column_letter(number) for number in range(1, len(GOODS) + 2)]

    def cell(place: str, value: object) -> str:
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    yield '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
    yield '<dimension ref="A1"/><sheetData>'
    for row, (name, values) in enumerate(chain([("bidder", GOODS)], bidders(cells // len(GOODS))), 1):
        places = (f"{letter}{row}" for letter in letters)
        yield f'<row r="{row}">{"".join(map(cell, places, [name, *values]))}</row>'
    yield "</sheetData></worksheet>"


FORMATS: dict[str, Callable[[int], Iterator[str]]] = {
    "matrix.csv": matrix_csv,
    "bids.csv": bids_csv,
    "list.csv": list_csv,
    "book.csv": book_csv,
    "market.json": market_json,
    "market.yaml": market_yaml,
    "matrix.xlsx": matrix_xlsx,
}


def write(path: Path, pieces: Iterator[str]) -> None:
    if path.suffix != ".xlsx":
        with path.open("w", encoding="utf-8") as file:
            file.writelines(pieces)
        return
    empty = io.BytesIO()
    openpyxl.Workbook().save(empty)
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name in source.namelist():
            with book.open(name, "w") as member:
                member.writelines(map(str.encode, pieces) if "worksheets/" in name else [source.read(name)])


class Cost(NamedTuple):
    """Processor seconds, and how far the process's peak memory rose."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MiB"


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def calamine_alone(path: Path) -> object:
    return CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()


def ours(path: Path) -> object:
    return read_market(path, supply=1 if path.suffix == ".csv" else None)


def cost(read: Callable[[Path], object], path: Path) -> Cost:
    memory, start = peak_megabytes(), time.process_time()
    read(path)
    return Cost(time.process_time() - start, peak_megabytes() - memory)


def measure(name: str, cells: int, *readers: Callable[[Path], object]) -> list[Cost]:
    """Each reader on the same file."""
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        write(path, FORMATS[name](cells))
        for read in readers:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                costs.append(process.submit(cost, read, path).result())
    return costs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("formats", nargs="*", metavar="FORMAT", help=f"any of {', '.join(FORMATS)} (default: all)")
    parser.add_argument("--cells", type=int, default=10**6, metavar="N")
    args = parser.parse_args()
    if unknown := set(args.formats) - set(FORMATS):
        parser.error(f"there is no format {unknown.pop()}")
    print(f"| File | {args.cells:,} cells | {10 * args.cells:,} cells | Time | Memory |\n|---|---|---|---|---|")
    missed, remarks = False, []
    for name in args.formats or FORMATS:
        [small] = measure(name, args.cells, ours)
        large, *rivals = measure(name, 10 * args.cells, ours, *[calamine_alone] * name.endswith(".xlsx"))
        growth = large.seconds / small.seconds, large.megabytes / max(small.megabytes, 1)
        missed |= max(growth) > MOST_GROWTH
        print(f"| {name} | {small} | {large} |", *(f"× {times:.1f} |" for times in growth), flush=True)
        for rival in rivals:
            ratio = large.seconds / rival.seconds
            missed |= ratio > MOST_OVER_CALAMINE
            remarks.append(
                f"\nCalamine alone takes {rival} for the larger {name}. Walras takes {ratio:.1f} × its time."
            )
    print(*remarks, sep="\n")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
