"""Real agent processes for a simulation: on loopback, behind mutual TLS with keys that live only in memory."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import bidder_agent
import walras_protocol
from auctioneer.model.listing import ListedAgent
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.errors import AuctionError, quote

if TYPE_CHECKING:
    from bidder_agent.transport.trust import Guarding
    from walras_protocol.security.tls import Credentials

_FORK = sys.platform == "linux"
"""Whether one interpreter may start all the agents. Elsewhere, forking after NumPy has loaded is not safe."""


class LocalAgents:
    """Agents that have been launched, and may still be starting."""

    def __init__(self, shares: Sequence[Sequence[Bidder]], disclosure: Disclosure, guard: "Guarding | None") -> None:
        self._shares = shares
        self._disclosure = disclosure
        self._guard = guard
        self._processes: list[subprocess.Popen[bytes]] = []
        self._orders: list[BinaryIO] = []
        self._reports: list[BinaryIO] = []

    def wait(self) -> "tuple[list[ListedAgent], Credentials]":
        """Hand each agent its bidders and its key. Once all listen, return them and the auctioneer's credentials."""
        from walras_protocol.security.certificates import Authority
        from walras_protocol.security.tls import AUCTIONEER

        authority = Authority()
        names = [f"agent-{number}" for number in range(1, len(self._shares) + 1)]
        for name, share, orders in zip(names, self._shares, self._orders, strict=True):
            parcel = pickle.dumps((share, self._disclosure, self._guard, authority.issue(name), sys.path))
            with contextlib.suppress(BrokenPipeError):  # Its report will tell.
                pickle.dump(parcel, orders)
                orders.flush()
        agents = []
        for name, share, reports in zip(names, self._shares, self._reports, strict=True):
            report = reports.readline().decode(errors="replace").strip()
            if not report.isdigit():
                raise AuctionError(
                    f"Agent {quote(name)} did not start: {quote(report, 300) if report else 'its process ended'}.\n"
                    "Try fewer --agents, or --in-process."
                )
            agents.append(ListedAgent(name, f"127.0.0.1:{report}", [bidder.name for bidder in share]))
        return agents, authority.issue(AUCTIONEER)

    def _launch(self, count: int) -> None:
        """Start one interpreter that becomes `count` agents."""
        with contextlib.ExitStack() as their_ends:
            pipes = []
            for _ in range(count):
                their_orders, orders = os.pipe()
                their_ends.callback(os.close, their_orders)
                self._orders.append(os.fdopen(orders, "wb"))
                reports, their_reports = os.pipe()
                their_ends.callback(os.close, their_reports)
                self._reports.append(os.fdopen(reports, "rb"))
                pipes.append((their_orders, their_reports))
            (stdin, stdout), *others = pipes
            # -P keeps the current folder's modules out. `homes` serves a checkout that was never installed.
            homes = [str(Path(package.__path__[0]).parent) for package in (bidder_agent, walras_protocol)]
            code = f"import sys; sys.path += {homes!a}; from bidder_agent.transport.local import main; main({others})"
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                stdin=stdin,
                stdout=stdout,
                pass_fds=[end for pair in others for end in pair],
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the simulator, which then stops its agents.
            )
            self._processes.append(process)

    def _stop(self) -> None:
        for pipe in (*self._orders, *self._reports):
            with contextlib.suppress(OSError):
                pipe.close()
        for process in self._processes:
            try:
                process.wait(timeout=2)
            except subprocess.TimeoutExpired:
                # A valuation is stuck in compiled code, and keeps its agent from noticing.
                if _FORK:
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()
                process.wait()


@contextlib.contextmanager
def local_agents(
    shares: Sequence[Sequence[Bidder]], disclosure: Disclosure, guard: "Guarding | None" = None
) -> Iterator[LocalAgents]:
    """Launch one agent for each share of the bidders, without waiting for them. None outlives the block."""
    agents = LocalAgents(shares, disclosure, guard)
    try:
        try:
            for count in [len(shares)] if _FORK and shares else [1] * len(shares):
                agents._launch(count)
        except OSError as error:
            raise AuctionError(
                f"Could not start {len(shares)} agents: {error.strerror}. Try fewer --agents, or --in-process."
            ) from None
        yield agents
    finally:
        agents._stop()
