"""`walras.bid`. With one unit for sale, the price is the second value."""

import asyncio
import subprocess
import sys
from decimal import Decimal

import pytest

import walras
from tests.bidders.sale import sell
from tests.transport.peers import accepting, free_address, linked, opens
from walras_protocol.goods import Good
from walras_protocol.security.certificates import issue_folders
from walras_protocol.security.tls import Credentials
from walras_protocol.v1 import bidder_pb2 as pb


def bidders(value=lambda bundle: 30 * bundle.get("north", 0)):
    return [
        {"name": "alpha", "valuation": {"kind": "python", "function": value}},
        {"name": "beta", "valuation": {"kind": "unit-demand", "values": {"north": 12}}},
    ]


def dial(calls, given=None, **options):
    return walras.bid_async(given or bidders(), connect=calls.address, name="agent-1", insecure=True, **options)


async def test_a_lambda_bids_and_gets_the_prices_and_its_own_awards():
    async with accepting() as calls:
        awards, _ = await asyncio.gather(dial(calls), sell(calls, auction_id="the-one"))
    assert (awards.auction_id, awards.prices) == ("the-one", {"north": 12})
    assert (awards.allocation, awards.payments) == ({"alpha": {"north": 1}, "beta": {}}, {"alpha": 12, "beta": 0})


async def test_the_awards_of_a_procurement_and_of_a_seller_are_in_real_amounts(tmp_path):
    (path := tmp_path / "costs.csv").write_text("bidder,good,cost\nalpha,north,7\nbeta,north,9\n")
    trade = [
        {"name": "alpha", "valuation": {"kind": "offers", "offers": [{"quantity": 2, "costs": {"north": 4}}]}},
        {"name": "beta", "valuation": {"kind": "bids", "bids": [{"quantity": 1.5, "values": {"north": 12}}]}},
    ]
    async with accepting() as calls:
        bought = sell(calls, goods=[Good("north", 1, 20)], wins="lowest")
        costs, _ = await asyncio.gather(dial(calls, path, wins="lowest"), bought)
        traded = sell(calls, goods=[Good("north", 0)], demand_cap="none", lot=Decimal("0.5"))
        trades, _ = await asyncio.gather(dial(calls, trade), traded)
    assert (costs.prices, costs.payments) == ({"north": 9}, {"alpha": 9, "beta": 0})
    assert trades.allocation == {"alpha": {"north": -1.5}, "beta": {"north": 1.5}}
    assert trades.payments == {"alpha": -6, "beta": 6}


async def test_it_takes_part_in_one_auction_and_leaves_the_next_to_the_next_call():
    async def twice():
        return [await dial(calls), await dial(calls)]

    async with accepting() as calls:
        awards, *_ = await asyncio.gather(twice(), sell(calls, auction_id="a"), sell(calls, auction_id="b"))
    assert sorted(each.auction_id for each in awards) == ["a", "b"]


async def test_it_blocks_even_where_a_loop_is_running_as_in_a_notebook_and_can_listen():
    async def notebook():
        return walras.bid(bidders(), listen=address, insecure=True)

    address = free_address()
    async with linked(address) as connection:
        bidding = asyncio.create_task(asyncio.to_thread(asyncio.run, notebook()))
        assert await opens(connection)
        await connection.ask(pb.Query(close={"prices": [31, 2]}).SerializeToString(), opening=False)
    assert (await bidding).prices == {"north": 31, "south": 2}


async def test_the_owner_hears_what_its_function_raised_and_the_auctioneer_does_not():
    def faulty(bundle):
        return {"secret": 1}["98761"] if bundle else 0

    async with accepting() as calls:
        ours, theirs = await asyncio.gather(dial(calls, bidders(faulty)), sell(calls), return_exceptions=True)
    assert isinstance(ours, walras.AuctionError) and isinstance(theirs, walras.AuctionError)
    assert ("98761" in str(ours), "98761" in str(theirs)) == (True, False)


async def test_it_raises_rather_than_waits_for_ever():
    async with accepting(names=["other"]) as calls:
        with pytest.raises(walras.AuctionError, match='lists no agent "agent-1"'):
            await dial(calls)
    with pytest.raises(walras.AuctionError, match=r"No auction began in 0\.2 s"):
        await dial(calls, timeout=0.2)
    async with accepting() as calls:
        bidding = asyncio.create_task(dial(calls, patience=0.1))
        connection = calls.connection("agent-1", "given-up", 30)
        assert await opens(connection)
        await connection.close()
        with pytest.raises(walras.AuctionError, match='"given-up" broke off'):
            await bidding


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"connect": "127.0.0.1:1"}, "insecure=True"),
        ({"insecure": True}, "connect="),
        ({"connect": "127.0.0.1:1", "insecure": True}, "name="),
        ({"listen": "50051", "insecure": True}, "HOST:PORT"),
        ({"listen": "127.0.0.1:0", "insecure": True, "max_auctions": 0}, "above 0"),
        ({"listen": "127.0.0.1:0", "insecure": True, "lookahead": 1}, "lookahead"),
    ],
)
def test_a_wrong_argument_is_named(options, message):
    with pytest.raises(walras.InputError, match=message):
        walras.bid(bidders(), **options)


WINDOWS = """
import asyncio, os, signal, sys
for name in "fcntl resource termios pwd grp grpc".split():
    sys.modules[name] = None
for name in "fork memfd_create getuid killpg setsid".split():
    vars(os).pop(name, None)
del signal.SIGHUP, signal.SIGKILL, signal.SIGUSR1
def unsupported(*_): raise NotImplementedError
asyncio.SelectorEventLoop.add_signal_handler = unsupported
from walras.cli import main
sys.exit(main(sys.argv[1:]))
"""


async def test_the_bidder_needs_nothing_that_windows_lacks(tmp_path):
    issue_folders(["auctioneer", "agent-1"], tmp_path)
    (path := tmp_path / "bids.csv").write_text("bidder,north\nalpha,30\nbeta,12\n")
    async with accepting(Credentials.load(tmp_path)) as calls:
        flags = [
            "--connect",
            calls.address,
            "--certs",
            tmp_path / "agent-1",
            "--receipts",
            tmp_path,
            "--max-auctions",
            "1",
        ]
        with subprocess.Popen([sys.executable, "-c", WINDOWS, "bidder", path, *flags]) as agent:
            try:
                assert (await sell(calls)).prices == {"north": 12}
            finally:
                agent.kill()
