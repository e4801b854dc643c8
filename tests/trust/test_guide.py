"""The example of docs/trust.md as it is written, with a real agent over mutual TLS and keys that each party made."""

import asyncio
import re
import shlex
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path

from bidder_agent.valuations.kinds import Bidder, UnitDemand
from tests.transport.peers import Process, free_address, running
from walras.cli import main
from walras_protocol.security.certificates import self_signed, write_credentials

PAGE = (Path(__file__).parents[2] / "docs" / "trust.md").read_text()
RIVALS = {
    "agent-2": Bidder("bruno", UnitDemand({"north": 60, "south": 70})),
    "agent-3": Bidder("carol", UnitDemand({"north": 31, "south": 22})),
}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


async def test_alice_is_guarded_keeps_a_receipt_and_is_told_when_the_seller_cheats(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    keys = {name: self_signed(name) for name in ("auctioneer", "agent-1", *RIVALS)}
    for name, own in keys.items():
        known = {other: each.certificate for other, each in keys.items() if other != name}
        write_credentials(replace(own, peers=known), tmp_path / "certs" / name)
    Path("auction.yaml").write_text(*blocks("yaml"))
    Path("alice.csv").write_text(*blocks("csv"))
    address, (receipt_shows, log_says) = free_address(), blocks("text")
    lines = blocks("sh")[0].replace("sale.example:50050", address).splitlines()
    bidder, seller, own_check, audit = map(shlex.split, lines)

    async with AsyncExitStack() as stack:
        alice = stack.enter_context(Process(["-m", *bidder], tmp_path / "log"))
        for name, rival in RIVALS.items():
            await stack.enter_async_context(running([rival], connect=address, certs=tmp_path / "certs" / name))
        assert await asyncio.to_thread(main, seller[1:]) == 0
        (receipt,) = Path().glob(own_check[2])
        capsys.readouterr()
        assert main([own_check[1], str(receipt), *own_check[3:]]) == 0
        said = capsys.readouterr().out
        assert set(receipt_shows.splitlines()) <= set(said.splitlines())
        assert main(audit[1:]) == 0
        assert "Not checked" not in said + capsys.readouterr().out

        assert await asyncio.to_thread(main, [*seller[1:-2], "--auction", "ascend-maximal"]) == 3
        assert log_says.strip() in capsys.readouterr().err
        alice.wait_for(re.escape(log_says.strip()))
