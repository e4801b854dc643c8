"""The benchmark's rivals find the true prices, and its harness runs. Nothing here is timed."""

import asyncio
import re
from pathlib import Path

import pytest

import walras
from benchmarks.__main__ import main
from benchmarks.relay import delayed
from benchmarks.solvers import Programme, highs, lemon
from benchmarks.tables import against, agree, show
from tests.enumeration import Solved
from walras_protocol.address import split_address

GOODS = [{"name": "a", "supply": 2}, {"name": "b", "supply": 1}, {"name": "c", "supply": 2}]
ONE_UNIT = [{"kind": "unit-demand", "values": dict(zip("abc", row, strict=True))} for row in [(9, 7, 1), (8, 9, 2)] * 2]
CAPPED = {"kind": "bids", "bids": [{"quantity": 2, "values": {"a": 9, "b": 8}}, {"values": {"b": 12, "c": 3}}]}
LIMITED = {"kind": "marginals", "marginals": {"a": [7, 2], "c": [6, 5]}, "limit": 2}


@pytest.mark.parametrize(
    ("solver", "valuations"), [(lemon, ONE_UNIT), (highs, ONE_UNIT), (highs, [CAPPED, LIMITED, *ONE_UNIT[:2]])]
)
def test_a_rival_finds_the_lowest_prices(solver, valuations):
    market = {"goods": GOODS, "bidders": [{"name": f"b{n}", "valuation": each} for n, each in enumerate(valuations)]}
    assert tuple(solver(Programme.of(walras.read_market(market))).prices) == Solved(market).lowest


def test_the_performance_page_s_command_runs_one_section_for_one_market(capsys, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "performance.md").read_text()
    monkeypatch.setattr("sys.argv", re.findall(r"```sh\npython -m (.*)", page)[0].split())
    assert main() == 0
    assert re.findall(r"^\| (\d.*?) \|", capsys.readouterr().out, re.MULTILINE) == ["1 × 4,000, half win"]


def test_a_missed_target_and_a_wrong_price_both_fail_the_run():
    assert show("Slow", [{"Ratio": against(4.1, 4)}])
    with pytest.raises(SystemExit):
        agree([1, 2], [1, 3])


async def test_the_relay_delays_each_way():
    async def echo(reader, writer):
        writer.write(await reader.readline())
        writer.close()

    clock = asyncio.get_running_loop().time
    async with (
        await asyncio.start_server(echo, "127.0.0.1", 0) as server,
        delayed(f"127.0.0.1:{server.sockets[0].getsockname()[1]}", 0.05) as address,
    ):
        reader, writer = await asyncio.open_connection(*split_address(address))
        started = clock()
        writer.write(b"hello\n")
        assert await reader.read() == b"hello\n"
        assert clock() - started >= 0.099
        writer.close()
