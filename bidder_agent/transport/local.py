"""The agent processes of a simulation. `walras.simulation.agents` is the other end of their pipes.

Each agent reads its bidders from its own pipe, writes back its port, and lives until that pipe closes, which it does
however the simulator ends. The first agent may fork the others, so that they share the cost of importing. It does so
before any of them has read a bidder.
"""

import asyncio
import gc
import importlib
import logging
import os
import pickle
import signal
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

from bidder_agent.transport.listening import BidderService, serving
from bidder_agent.transport.participant import Participant
from bidder_agent.transport.trust import SIMULATED_SECRET, Trust


def main(others: Sequence[tuple[int, int]]) -> NoReturn:
    """Be the agent on standard input and output, and fork one more for each other pair of pipes."""
    pipes = [(os.dup(0), os.dup(1)), *others]
    # What a valuation's code reads or prints must not get into the pipes, or into the simulator's JSON.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    logging.getLogger("bidder_agent").setLevel(logging.CRITICAL)
    logging.getLogger("grpclib").setLevel(logging.CRITICAL)
    importlib.import_module("walras_protocol.security.fitness")  # Each agent will need `cryptography`.
    gc.freeze()

    mine, children = pipes[0], list[int]()
    for pair in others:
        if child := os.fork():
            children.append(child)
        else:
            mine, children = pair, []
            break
    for pair in pipes:
        if pair != mine:
            os.close(pair[0])
            os.close(pair[1])
    try:
        asyncio.run(_serve(*mine, children))
    except BaseException as error:
        os.write(mine[1], f"{type(error).__name__}: {error}".encode(errors="replace")[:500] + b"\n")
    finally:
        _leave(children)


async def _serve(orders: int, report: int, children: list[int]) -> None:
    with os.fdopen(orders, "rb", closefd=False) as file:
        parcel = pickle.load(file)

    def outlive_nobody() -> None:
        os.read(orders, 1)
        _leave(children)

    threading.Thread(target=outlive_nobody, daemon=True).start()
    bidders, disclosure, guard, credentials, path = pickle.loads(parcel)
    del parcel
    sys.path += [folder for folder in path if folder not in sys.path]
    participant = Participant(bidders, disclosure, layers=[Trust(credentials, guard=guard, secret=SIMULATED_SECRET)])
    async with serving([BidderService(participant)], "127.0.0.1", 0, credentials) as port:
        gc.freeze()
        os.write(report, b"%d\n" % port)
        await asyncio.Event().wait()


def _leave(children: list[int]) -> NoReturn:
    try:
        for child in children:
            os.kill(child, signal.SIGKILL)
        for child in children:
            os.waitpid(child, 0)
        sys.stdout.flush()
    finally:
        os._exit(0)
