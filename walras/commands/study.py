"""Compare auctions, starts and increments over many generated markets. If it is stopped, the same command goes on."""

import argparse
import os
import shutil
import statistics
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from auctioneer.cli.terminal import count
from walras.commands.generate import add_sizes
from walras.study import results
from walras.study.design import SETTINGS, Design
from walras.study.journal import Journal, open_journal
from walras.study.trial import measure
from walras.study.workers import as_finished, dask_cluster, local_processes
from walras_protocol.command import complain
from walras_protocol.errors import InputError
from walras_protocol.files.documents import read_document
from walras_protocol.files.fields import Field
from walras_protocol.files.spreadsheets import write_csv
from walras_protocol.files.text import write_bytes

JOURNAL, RESULTS, CHART, SCRATCH = "journal.sqlite", "results.csv", "chart.html", ".walras-scratch"
MAX_WORKERS = 256

LISTS = {
    "kinds": "of valuation, as in `walras generate`",
    "values": "independent, correlated or both",
    "auctions": "as in `walras run`",
    "starts": "default, random, or last:N for last time's prices, when values differed by up to N percent",
    "increments": "as in `walras run`",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="YAML or JSON with any of the settings below"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("study"), metavar="DIR", help="for the results (default: study)"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")
    settings = parser.add_argument_group(
        "settings", "These outrank the file's. Lists have commas: --values independent,correlated"
    )
    for name, summary in LISTS.items():
        default = ", ".join(getattr(Design, name)).replace("%", "%%")
        settings.add_argument(f"--{name}", metavar="LIST", help=f"{summary} (default: {default})")
    settings.add_argument(
        "--markets", type=int, metavar="N", help=f"how many, with seeds from --seed up (default: {Design.markets})"
    )
    add_sizes(settings)


def execute(args: argparse.Namespace) -> None:
    settings = Field(read_document(args.file), args.file).record((), SETTINGS) if args.file else {}
    settings |= {name: Field(given, f"--{name}") for name in SETTINGS if (given := getattr(args, name)) is not None}
    design = Design.of(settings)
    if args.workers is not None and not 1 <= args.workers <= MAX_WORKERS:
        raise InputError(f"--workers must be from 1 to {MAX_WORKERS}, not {args.workers}.")
    out: Path = args.out
    _prepare(out)
    with open_journal(out / JOURNAL, {"Walras": version("walras"), **design.describe()}) as journal:
        if len(journal.finished) < design.size:
            _run(design, journal, args)
        from walras.study.chart import draw

        cells = results.cells(design, journal.finished)
        write_csv(results.rows(design, journal.finished), out / RESULTS)
        write_bytes(draw(design, cells).encode(), out / CHART)
    _summarise(design, cells)
    complain(f"Wrote {out / RESULTS} and {out / CHART}.")


def _prepare(out: Path) -> None:
    if out.is_file() or (out.suffix.lower() in (".csv", ".html") and not out.is_dir()):
        raise InputError(f"{out}: --out names a folder, which gets {RESULTS} and {CHART}.")
    for name in (RESULTS, CHART):
        if (out / name).exists() and not (out / JOURNAL).exists():
            raise InputError(f"{out / name} is there already, and is not a study's. Choose another --out.")
    out.mkdir(parents=True, exist_ok=True)


def _run(design: Design, journal: Journal, args: argparse.Namespace) -> None:
    if journal.finished:
        complain(f"Resuming after {len(journal.finished):,} of {design.size:,} runs.")
    trials = ((number, trial) for number, trial in enumerate(design.trials()) if number not in journal.finished)
    with _executor(args) as executor, _progress(design.size) as show:
        show(len(journal.finished))
        for number, measures in as_finished(executor, measure, trials):
            journal.add(number, measures)
            show(len(journal.finished))


@contextmanager
def _executor(args: argparse.Namespace) -> Iterator[Executor]:
    if args.scheduler is not None:
        with dask_cluster(args.scheduler, complain) as executor:
            yield executor
        return
    # A fixed place, so that the records which killed workers leave are cleared away by the next run.
    scratch = args.out.absolute() / SCRATCH
    scratch.mkdir(exist_ok=True)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with local_processes(args.workers or cores, scratch) as executor:
            yield executor
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], None]]:
    """A bar in a terminal, and elsewhere a line for each tenth."""
    if not sys.stderr.isatty():
        yield lambda done: complain(f"{done:,} of {total:,} runs") if 10 * done % total < 10 else None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as progress:
        task = progress.add_task("Runs", total=total)
        yield lambda done: progress.update(task, completed=done)


def _summarise(design: Design, cells: Sequence[results.Cell]) -> None:
    for market in dict.fromkeys((cell.kind, cell.values) for cell in cells):
        print(f"\n{market[0]} bidders, {market[1]} values: means over {count(design.markets, 'market')}")
        table = [["auction", "start", "increment", *results.HEADLINES.values()]]
        for cell in (cell for cell in cells if (cell.kind, cell.values) == market):
            means = [
                f"{statistics.fmean(cell.samples[name]):,.1f}" if cell.complete else "-" for name in results.HEADLINES
            ]
            table.append([cell.auction, cell.start, cell.increment, *means])
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        for row in table:
            print("  ".join(f"{text:{'<' if n < 3 else '>'}{widths[n]}}" for n, text in enumerate(row)))
    if not all(cell.complete for cell in cells):
        print("\n- started on the wrong side in some markets. A two-phase auction can start anywhere.")
