"""Bidders as they really come: one dials from a spreadsheet, one listens, and one is a Python program."""

import contextlib
import json
from concurrent.futures import ThreadPoolExecutor

import walras
from tests.service.harness import ALLOCATION, PRICES, RIVALS, Server, dialling, until
from tests.transport.peers import Process


def connected(server):
    return {agent.name for agent in server.operator.agents() if agent.connected}


def test_three_kinds_of_bidder_take_part_in_two_auctions_with_other_goods_and_an_edit_between(deployment, tmp_path):
    certs, sheet, listener = deployment.certs, tmp_path / "ann.csv", tmp_path / "bob.csv"
    sheet.write_text("bidder,north,south\nann,10,4\n")
    listener.write_text("bidder,north,south\nbob,8,7\n")

    def cy(worth):
        valuation = {"kind": "python", "function": lambda bundle: max([0, *(worth.get(good, 0) for good in bundle)])}
        return walras.bid(
            [{"name": "cy", "valuation": valuation}], connect=server.address, certs=certs / "whales", timeout=120
        )

    with contextlib.ExitStack() as stack:
        listen = ["-m", "walras", "bidder", listener, "--listen", "127.0.0.1:0", "--certs", certs / "second"]
        bob = stack.enter_context(Process(listen, tmp_path / "bob.log"))
        agents = [
            {"name": "first", "bidders": ["ann"]},
            {"name": "second", "address": bob.address, "bidders": ["bob"]},
            {"name": "whales", "bidders": ["cy"]},
        ]
        (file := tmp_path / "auction.json").write_text(
            json.dumps({"goods": [{"name": "north"}, {"name": "south"}], "agents": agents})
        )
        server = stack.enter_context(Server(deployment, tmp_path, file=file))
        thread = stack.enter_context(ThreadPoolExecutor(1))
        assert connected(server) == set()
        log = stack.enter_context(dialling(sheet, server, certs / "first"))
        program = thread.submit(cy, {"south": 5})
        until(lambda: connected(server) == {"first", "whales"})

        # Cy holds south at 5, where Bob gains 2. So he holds north at 6.
        june = server.operator.start().id
        outcome = server.operator.wait(june)
        assert outcome.prices == program.result().prices == {"north": 6, "south": 5}
        assert outcome.allocation == {"ann": {"north": 1}, "bob": {"south": 1}, "cy": {}}

        # Ann and Cy now want only west, and Bob is left alone with the rest.
        sheet.write_text("bidder,west\nann,9\n")
        (tmp_path / "july.csv").write_text("good,supply,reserve\nnorth,1,3\nsouth,2,0\nwest,1,1\n")
        july = server.operator.start(goods=tmp_path / "july.csv", patience=120).id
        own = cy({"west": 20})
        assert (own.allocation, own.payments) == ({"cy": {"west": 1}}, {"cy": 9})
        outcome = server.operator.wait(july)
        assert outcome.prices == {"north": 3, "south": 0, "west": 9}
        assert outcome.allocation == {"ann": {}, "bob": {"south": 1}, "cy": {"west": 1}}
        assert all(id in text for id in (june, july) for text in (log.read_text(), bob.log))


def test_an_agent_that_dials_bids_in_two_auctions_at_once_and_outlasts_the_worker_and_the_server(
    deployment, second, tmp_path
):
    listing = json.loads(deployment.file.read_text())
    del listing["agents"][0]["address"]
    (tmp_path / "auction.json").write_text(json.dumps(listing))
    (tmp_path / "alpha.csv").write_text("bidder,north,south\nalpha,10,7.25\n")
    with (
        Server(deployment, tmp_path, file=tmp_path / "auction.json") as server,
        dialling(tmp_path / "alpha.csv", server, deployment.certs / "first"),
    ):
        held = server.start_held(second, patience=120)
        assert server.operator.wait(server.operator.start(agents=RIVALS[:1]).id).payments == {"alpha": 0}
        until(lambda: len(server.workers()) == 1)
        second.hold(after=3)
        server.workers()[0].kill()
        assert second.holding.wait(120)
        server.restart()
        second.release()
        outcome = server.client("operator").wait(held.id)
        assert (outcome.prices, outcome.allocation) == (PRICES, ALLOCATION)
