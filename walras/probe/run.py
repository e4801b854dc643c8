"""From the command's options to its report."""

import argparse
import asyncio
import contextlib
from dataclasses import replace

from auctioneer.files import read_listing
from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.replies import Failed
from auctioneer.transport.diagnosis import diagnose, name_at
from walras.probe.examination import examine
from walras.probe.target import Target
from walras_protocol.errors import AuctionError, InputError, VerificationError, printable, quote
from walras_protocol.files.fields import Field
from walras_protocol.goods import Good
from walras_protocol.security.tls import AUCTIONEER, Credentials


async def probe(args: argparse.Namespace, address: str, credentials: Credentials | None) -> None:
    name = args.agent or (await _await_name(address, credentials, args.patience) if credentials else None)
    listing = _listing(args, address, name)
    rival = Credentials.load(args.rival) if args.rival else None
    if rival and (rival.name == AUCTIONEER or not credentials):
        raise InputError("--rival goes with --certs, and is the folder of an agent, such as certs/agent-2.")
    faults = []
    async for finding in examine(Target(listing.agents[0], credentials, args.patience), listing, rival):
        print(f"{finding.verdict:<6}{printable(finding.text)}", flush=True)
        if finding.verdict == "FAULT":
            faults.append(finding.text)
    if faults:
        count = f"{len(faults)} faults. The first" if faults[1:] else "1 fault"
        raise VerificationError(f"The agent at {address} has {count}:\n{printable(faults[0])}")
    print("No fault was found.")


async def _await_name(address: str, credentials: Credentials, patience: float) -> str:
    """The name in the agent's certificate. One that is still starting gets some time."""
    reason = f"could not be reached at {address}: nothing answers there"
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(patience):
            while not (name := await name_at(address, credentials)):
                verdict = await diagnose(address, "agent", credentials)
                if isinstance(verdict, Failed) and not await name_at(address, credentials):
                    raise AuctionError(f"The agent {verdict.reason}.")
                reason = verdict.reason
                await asyncio.sleep(0.2)
            return name
    raise AuctionError(f"The agent {reason} (tried for {patience:g} s).")


def _listing(args: argparse.Namespace, address: str, name: str | None) -> Listing:
    """The auction to rehearse, with the agent as its only one."""
    if args.auction:
        listing = read_listing(args.auction)
        agents = [agent for agent in listing.agents if (agent.name == name if name else agent.address == address)]
        if not (agents := agents or (list(listing.agents) if not name and len(listing.agents) == 1 else [])):
            which = f"named {quote(name)}" if name else f"at {address}"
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
