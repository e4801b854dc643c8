"""An owner edits its file: between auctions, within one, and badly. One good goes at the second value."""

import os
import signal
import threading
import time

import numpy as np
import pytest

from bidder_agent.transport.events import Declined, Loaded, Unreadable
from bidder_agent.transport.fingerprints import fingerprint
from bidder_agent.transport.source import Source
from bidder_agent.valuations.kinds import Bidder, Function
from tests.bidders.sale import sell
from tests.transport.peers import OPEN, Process, accepting, linked, running
from walras.files.reading import read_bidders
from walras_protocol.errors import AuctionError
from walras_protocol.goods import Good
from walras_protocol.v1 import bidder_pb2 as pb


def save(path, alpha=90, beta=40, more=""):
    """As if it had been saved a while ago, so that the agent need not wait for it to settle."""
    path.write_text(f"bidder,north,south\nalpha,{alpha},0\nbeta,{beta},0\n{more}")
    os.utime(path, (1e9, 1e9))
    return path


@pytest.fixture
def table(tmp_path):
    return save(tmp_path / "bids.csv")


def screen(price):
    terms = pb.Query.FromString(OPEN).open.terms
    return pb.Query(screen={"terms": terms, "price": price}).SerializeToString()


async def ask(agent, query, auction_id="first"):
    async with linked(agent.address, auction_id=auction_id) as connection:
        return pb.Answer.FromString(await connection.ask(query, opening=True))


async def test_each_new_auction_gets_the_file_as_it_is_and_the_owner_hears_what_changed(table):
    goods = [Good("north"), Good("south")]
    async with accepting() as calls, running(table, connect=calls.address, name="agent-1") as agent:
        assert (await sell(calls, goods=goods)).prices["north"] == 40
        save(table, beta=55, more="gamma,1,1\n")
        assert (await sell(calls, goods=goods)).prices["north"] == 55
        assert (await sell(calls, goods=goods)).prices["north"] == 55
    said = [list(event.changes) for event in agent.heard(Loaded)]
    assert said == [[], ['Bidder "beta" has other values for "north".', 'New bidders: "gamma".']]


@pytest.mark.parametrize(
    ("damage", "place"), [(lambda path: save(path, beta="4O"), 'row 3, column "north"'), (os.unlink, "bids.csv")]
)
async def test_a_broken_file_bids_nothing_and_only_its_owner_hears_why(table, damage, place):
    goods = [Good("north"), Good("south")]
    async with accepting() as calls, running(table, connect=calls.address, name="agent-1") as agent:
        damage(table)
        with pytest.raises(AuctionError) as failure:
            await sell(calls, goods=goods)
        save(table, beta=41)
        assert (await sell(calls, goods=goods)).prices["north"] == 41
    assert str(failure.value).splitlines()[0] == 'Agent "agent-1" refused: It is not ready.'
    assert place in agent.heard(Unreadable)[0].message


def test_a_file_that_is_still_being_written_is_not_read_half_way(table):
    def finish():
        time.sleep(0.02)
        with table.open("a") as file:
            file.write("0,0\n")

    def read():
        bidders = read_bidders(table)
        if writer.ident is None:
            writer.start()
            writer.join()
        return bidders

    table.write_text("bidder,north,south\nalpha,9")
    writer = threading.Thread(target=finish)
    [alpha] = Source(read, table, allow_code=False).bidders()
    assert alpha.valuation.values["north"] == 90


async def test_within_an_auction_the_values_stay_whatever_happens_to_the_file(table):
    async with running(table, listen="127.0.0.1:0") as agent:
        assert (await ask(agent, screen(60))).interest.interested
        save(table, alpha=10)
        await agent.participant.read_again(asked=True)
        assert (await ask(agent, screen(60))).interest.interested
        assert (await ask(agent, screen(60), "second")).interest == pb.Interest(honours_rules=False)
        table.unlink()
        assert (await ask(agent, screen(60))).interest.interested


async def test_an_agent_restarted_with_other_values_says_so_and_does_not_rejoin(table):
    async def restarted():
        async with running(table, listen="127.0.0.1:0") as agent:
            return await ask(agent, OPEN), agent.heard(Declined)

    before, _ = await restarted()
    save(table, alpha=91)
    refused, [declined] = await restarted()
    assert refused.refusal.reason == "It was restarted with other values, so it does not rejoin this auction."
    assert "Put the earlier values back" in declined.message

    # Neither the order, nor the way that a number is written, nor a bidder outside this auction counts.
    table.write_text("bidder,south,north\nbeta,7,7\nalpha,0,90.0\n")
    assert await restarted() == (before, [])
    assert (table.parent / ".walras" / "state.sqlite").stat().st_mode & 0o077 == 0


def test_a_functions_fingerprint_covers_its_code_and_the_data_that_it_closes_over(tmp_path):
    def of(call=None):
        return fingerprint([Bidder("alpha", Function("model:value", tmp_path, call=call))])

    def worth(values):
        return lambda bundle: max(values[good] for good in bundle)

    assert of(worth({"north": 1.5})) == of(worth({"north": 1.5})) != of(worth({"north": 2.5}))
    assert of(lambda bundle: 3) != of(lambda bundle: 4)
    assert of(worth(np.array([1, 2]))) == of(worth(np.array([1, 2]))) != of(worth(np.array([1, 3])))
    assert of(worth(np.polyfit)) == of(worth(np.polyfit))
    before = of()
    (tmp_path / "model.py").write_text("value = len")
    assert of() != before


async def test_python_m_bidder_agent_takes_a_table_and_sighup_reads_it_again(table):
    with Process(["-m", "bidder_agent", table, "--listen", "127.0.0.1:0", "--insecure"], table.parent / "log") as agent:
        save(table, alpha=98761)
        agent.process.send_signal(signal.SIGHUP)
        agent.wait_for('Read the file again. Bidder "alpha" has other values for "north"')
        save(table, alpha="ninety")
        agent.process.send_signal(signal.SIGHUP)
        agent.wait_for("row 2.*joins no new auction")
        assert (await ask(agent, OPEN)).refusal.reason == "It is not ready."
        assert "98761" not in agent.log.replace(agent.address, "")


async def test_costs_are_not_bid_where_the_highest_win(table):
    async with running(table, listen="127.0.0.1:0", wins="lowest") as agent:
        assert "where the lowest win" in (await ask(agent, OPEN)).refusal.reason


async def test_one_file_serves_an_auction_of_only_some_of_its_goods_and_the_owner_is_told(table, caplog):
    table.write_text("bidder,north,south\nalpha,90,200\nbeta,40,\n")
    async with accepting() as calls, running(table, connect=calls.address, name="agent-1"):
        assert (await sell(calls, auction="descend-minimal")).prices == {"north": 40}
    assert caplog.text.count('This auction does not sell "south"') == 1
