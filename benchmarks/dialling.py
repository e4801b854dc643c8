"""Agents that dial against agents that listen: the same markets, with four `walras bidder` processes and mutual TLS."""

import asyncio
import contextlib
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from auctioneer.driver import drive
from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.terms import Terms
from auctioneer.transport.connection import Connect
from auctioneer.transport.network import over_grpc
from benchmarks.markets import MARKETS
from benchmarks.tables import Row, against, agree, best, show
from bidder_agent.valuations.files import bidders_to_document
from walras.market import Market
from walras_protocol.money import to_json
from walras_protocol.security.certificates import issue_folders
from walras_protocol.security.tls import AUCTIONEER, Credentials

AGENTS = [f"agent-{number}" for number in range(1, 5)]
TARGET = 1.2


@contextlib.contextmanager
def _bidder(folder: Path, name: str, *way: str) -> Iterator[str]:
    """Run an agent, and give the first line of its log."""
    log = folder / f"{name}{way[0]}.log"
    command = [sys.executable, "-m", "bidder_agent", str(folder / f"{name}.json"), "--certs", str(folder), *way]
    with log.open("w") as output, subprocess.Popen(command, stderr=output) as process:
        try:
            while "\n" not in log.read_text() and process.poll() is None:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(0.05)
            yield log.read_text()
        finally:
            process.kill()


@contextlib.contextmanager
def _deployed(market: Market, folder: Path, runner: asyncio.Runner, *, dial: bool) -> Iterator[tuple[Listing, Connect]]:
    shares = {name: market.bidders[number :: len(AGENTS)] for number, name in enumerate(AGENTS)}
    with contextlib.ExitStack() as processes:
        agents, said = [], list[str]()
        for name, share in shares.items():
            (folder / f"{name}.json").write_text(to_json({"bidders": bidders_to_document(share)}))
            line = "" if dial else processes.enter_context(_bidder(folder, name, "--listen", "127.0.0.1:0"))
            agents.append(ListedAgent(name, _address(line), [bidder.name for bidder in share]))
        network = contextlib.AsyncExitStack()
        opening = over_grpc(agents, Credentials.load(folder), 600, listen="127.0.0.1:0" * dial, log=said.append)
        connect = runner.run(network.enter_async_context(opening))
        processes.callback(lambda: runner.run(network.aclose()))
        for name in AGENTS * dial:
            processes.enter_context(_bidder(folder, name, "--connect", _address(said[0])))
        yield Listing(market.goods, agents, 1, market.demand_cap), connect


def _address(line: str) -> str:
    return "".join(re.findall(r"127\.0\.0\.1:\d+", line)[:1])


def _rows(name: str, *settings: bool) -> Iterator[Row]:
    """A row for each of the `settings`, which say whether to use windows."""
    market = MARKETS[name]()
    with tempfile.TemporaryDirectory() as place, asyncio.Runner() as runner, contextlib.ExitStack() as stack:
        issue_folders([AUCTIONEER, *AGENTS], folder := Path(place))
        ways = [stack.enter_context(_deployed(market, folder, runner, dial=dial)) for dial in (False, True)]

        def auction(options: Options, listing: Listing, connect: Connect) -> Outcome:
            return runner.run(drive(Terms.of(listing, options), connect, credentials=Credentials.load(folder)))

        for windows in settings:
            runs = [partial(auction, Options(windows=windows), *way) for way in ways]
            first, second = (run() for run in runs)
            agree(first.prices, second.prices)
            listening, dialling = best(*(lambda run=run: run().seconds for run in runs), seconds=5)
            yield {
                "Market": name + ", no windows" * (not windows),
                "Round trips, listening": f"{first.round_trips:,}",
                "Ratio, dialling": against(second.round_trips / first.round_trips, TARGET),
                "Listening, s": f"{listening:.3f}",
                "Dialling, s": f"{dialling:.3f}",
                "Ratio": against(dialling / listening, TARGET),
            }


if __name__ == "__main__":
    sys.exit(show(__doc__, chain(_rows("100 × 200", True, False), _rows("400 × 400", True))))
