"""From the command's options to its report."""

import argparse
import asyncio
import contextlib
import functools
from collections.abc import AsyncIterator
from dataclasses import replace

from auctioneer.files import read_listing
from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.transport.accepted import IncomingCalls, taking_calls
from auctioneer.transport.channel import proxy_for
from walras.probe.examination import examine
from walras.probe.impostors import check_impostors
from walras.probe.target import Finding, Target
from walras_protocol.address import split_address
from walras_protocol.command import complain
from walras_protocol.errors import AuctionError, InputError, VerificationError, printable, quote
from walras_protocol.files.fields import Field
from walras_protocol.goods import Good
from walras_protocol.security.diagnosis import Route
from walras_protocol.security.tls import AUCTIONEER, Credentials


async def probe(args: argparse.Namespace, address: str, credentials: Credentials | None) -> None:
    """Print each finding about the agent at `address`, or the one that dials it. A fault raises VerificationError."""
    rival = Credentials.load(args.rival) if args.rival else None
    if rival and (rival.name == AUCTIONEER or not credentials):
        raise InputError("--rival goes with --certs, and is the folder of an agent, such as certs/agent-2.")
    faults = []
    async for finding in (_of_dialling if args.listen else _of_listening)(args, address, credentials, rival):
        print(f"{finding.verdict:<6}{printable(finding.text)}", flush=True)
        if finding.verdict == "FAULT":
            faults.append(finding.text)
    if faults:
        count = f"{len(faults)} faults. The first" if faults[1:] else "1 fault"
        which = "that dialled in" if args.listen else f"at {address}"
        raise VerificationError(f"The agent {which} has {count}:\n{printable(faults[0])}")
    print("No fault was found.")


async def _of_listening(
    args: argparse.Namespace, address: str, credentials: Credentials | None, rival: Credentials | None
) -> AsyncIterator[Finding]:
    if credentials:
        credentials.require(server=False)
    name = args.agent or (await _await_name(address, credentials, args.patience) if credentials else None)
    listing = _listing(args, address, name)
    async for finding in examine(Target(listing.agents[0], credentials, args.patience), listing, rival):
        yield finding


async def _of_dialling(
    args: argparse.Namespace, address: str, credentials: Credentials | None, rival: Credentials | None
) -> AsyncIterator[Finding]:
    if not (args.agent or args.auction):
        raise InputError("Say which agent will dial in with --agent NAME.")
    listing = _listing(args, "", args.agent)
    [agent] = listing.agents
    calls = IncomingCalls([agent.name], credentials, functools.cache(complain))
    async with taking_calls(calls, *split_address(address), credentials) as address:
        print(f"Listening on {address} for {quote(agent.name)}.", flush=True)
        async for finding in examine(Target(agent, credentials, args.patience, calls), listing, rival):
            yield finding
    async for finding in check_impostors(address, credentials, rival, args.patience):
        yield finding


async def _await_name(address: str, credentials: Credentials, patience: float) -> str:
    """The name in the agent's certificate. One that is still starting gets some time."""
    route = Route(address, "agent", credentials, proxy_for(address))
    reason = f"could not be reached at {address}: nothing answers there"
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(patience):
            while not (names := await route.claimed_names()):
                diagnosis = await route.diagnose()
                if diagnosis.lasting and not await route.claimed_names():
                    raise AuctionError(f"The agent {diagnosis.reason}.")
                reason = diagnosis.reason
                await asyncio.sleep(0.2)
            return names[0]
    raise AuctionError(f"The agent {reason} (tried for {patience:g} s).")


def _listing(args: argparse.Namespace, address: str, name: str | None) -> Listing:
    """The auction to rehearse, with the agent as its only one."""
    if args.auction:
        listing = read_listing(args.auction)
        agents = [agent for agent in listing.agents if (agent.name == name if name else agent.address == address)]
        agents = agents if len(agents) == 1 else []
        if not (agents := agents or (list(listing.agents) if not name and len(listing.agents) == 1 else [])):
            which = f"named {quote(name)}" if name else f"at {address}" if address else "that alone dials in"
            raise InputError(f"{args.auction} lists no agent {which}. Say which one this is with --agent NAME.")
        listing = replace(listing, agents=[replace(agents[0], address=address)])
    else:
        goods = []
        for text in args.goods or ["good"]:
            good, supply = text.rsplit("=", 1) if "=" in text else (text, "1")
            goods.append(Good(Field(good, "--goods").name(), Field(supply, "--goods").quantity()))
        bidders = [Field(bidder, "--bidders").name() for bidder in args.bidders or []]
        if len({good.name for good in goods}) < len(goods) or len(set(bidders)) < len(bidders):
            raise InputError("A name is given twice in --goods or in --bidders.")
        listing = Listing(goods, [ListedAgent(name or "agent", address, bidders)])
    return listing if args.tick is None else replace(listing, tick=Field(args.tick, "--tick").amount())
