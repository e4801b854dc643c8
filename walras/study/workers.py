"""Where trials run: in processes on this machine, or on a Dask cluster. Both are an Executor."""

import logging
import multiprocessing
import os
import queue
import re
import signal
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from importlib.metadata import version
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeVar

from walras_protocol.errors import AuctionError, InputError, WalrasError, quote

Task = TypeVar("Task")
Result = TypeVar("Result")

IN_FLIGHT = 2048
CONNECT_SECONDS = 10


@contextmanager
def local_processes(count: int, scratch: Path) -> Iterator[Executor]:
    """Workers that end at once when this process leaves the block, or is killed."""
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    with lifeline, ProcessPoolExecutor(count, context, _serve, (lifeline, scratch)) as pool, held:
        yield pool


def _serve(lifeline: Connection, scratch: Path) -> None:
    def end_with_parent() -> None:
        wait([lifeline])
        os._exit(0)

    tempfile.tempdir = str(scratch)
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def dask_cluster(address: str, tell: Callable[[str], None]) -> Iterator[Executor]:
    """The workers of a Dask scheduler that is already running."""
    if not re.fullmatch(r"((tcp|tls)://)?[^/\s]+:[0-9]{1,5}", address):
        raise InputError(f"--scheduler {quote(address)} is not an address like tcp://HOST:8786.")
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. In your checkout of Walras, run: pip install '.[dask]'") from None
    dask: Any = distributed
    if address.startswith("tls://") and not dask.Security().tls_ca_file:
        raise InputError("A tls:// scheduler needs certificates in Dask's configuration, under distributed.comm.tls.")
    # Dask logs a traceback for each failure that it also raises.
    for log in map(logging.getLogger, ("distributed", "distributed.client")):
        log.handlers, log.propagate = [logging.NullHandler()], False
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, OverflowError) as error:
        raise InputError(f"--scheduler {quote(address)} cannot be used: {quote(str(error), 200)}.") from None
    except (OSError, RuntimeError):
        raise AuctionError(f"No Dask scheduler answers at {quote(address)}.") from None
    with client:
        versions = client.run(version, "walras", on_error="return")
        if not versions:
            tell("The cluster has no workers yet. Waiting for one.")
        for worker, theirs in versions.items():
            if theirs != (ours := version("walras")):
                raise AuctionError(f"The Dask worker {quote(worker)} does not have Walras {ours}. Install it there.")
        yield client.get_executor(pure=False)


def as_finished(
    executor: Executor, work: Callable[[Task], Result], tasks: Iterable[tuple[int, Task]]
) -> Iterator[tuple[int, Result]]:
    """Each numbered task's result, as it comes."""
    running: dict[Future[Result], int] = {}
    finished: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()

    def take() -> tuple[int, Result]:
        future = finished.get()
        return running.pop(future), future.result()

    try:
        for number, task in tasks:
            # Ctrl-C reaches the whole process group. A worker that starts here inherits the block, and never hears it.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                future = executor.submit(work, task)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            running[future] = number
            future.add_done_callback(finished.put)
            while len(running) >= IN_FLIGHT or not finished.empty():
                yield take()
        while running:
            yield take()
    except WalrasError:
        raise
    except (BrokenExecutor, CancelledError):
        raise AuctionError("The study lost its workers. The same command goes on from here.") from None
    except Exception as error:
        cause = quote(f"{type(error).__name__}: {error}", 200)
        raise AuctionError(
            f"A worker failed: {cause}.\nEach needs this Walras installed. The same command goes on from here."
        ) from error
