"""One service sells something else each time, by other rules. The expected results are worked out in the comments."""

import json
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from auctioneer.transport.channel import grpc
from tests.service.harness import RIVALS, rounds_in
from walras.cli import main
from walras.client import Client
from walras_protocol.errors import InputError
from walras_protocol.v1 import auctioneer_pb2 as pb

# As costs, south is 3 to beta, 5 to gamma and 7.25 to alpha. Nobody can supply north for 1.
PROCUREMENT = "wins: lowest\ngoods: [{name: north, reserve: 1}, {name: south, reserve: 12}]"


def result(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout, parse_float=Decimal)


def test_a_table_sets_the_goods_of_one_auction_on_the_servers_tick(auctions, tmp_path):
    (tmp_path / "june.csv").write_text("good;supply;reserve\nnorth;2;0,75\nsouth;1;6,5\nwest;4;2\n")
    sold = result(
        auctions("start", "--goods", tmp_path / "june.csv", "--agent=first", "--agent=second", "--watch", "--json")
    )
    # Alpha and beta both have a north. Gamma will not pay south's reserve, and nobody has heard of west.
    assert sold["prices"] == {"north": Decimal("0.75"), "south": Decimal("6.5"), "west": 2}
    assert (sold["unsold"], sold["tick"]) == ({"south": 1, "west": 4}, Decimal("0.25"))


def test_a_procurement_is_shown_in_real_prices_to_the_operator_and_to_an_agent(server, auctions, tmp_path):
    (tmp_path / "need.yaml").write_text(PROCUREMENT)
    started = server.operator.start(goods=tmp_path / "need.yaml", agents=RIVALS, increment=1, windows=False)
    assert started.auction == "descend-maximal"
    for party in ("operator", "second"):
        *events, last = server.client(party).watch(started.id)
        rounds = rounds_in(events)
        assert (rounds[0].prices, rounds[0].direction) == ({"north": 1, "south": 12}, "down")
        assert rounds[-1].prices == last.outcome.prices == {"north": 1, "south": 5}
        assert (last.outcome.allocation["beta"], last.outcome.payments["beta"]) == ({"south": 1}, 5)
    assert '"beta" wins 1 × "south", and is paid 5.' in auctions("fetch", started.id, party="second").stdout
    assert main(["verify", str(server.data / f"{started.id}.record")]) == 0


def test_an_option_goes_over_the_rule_in_the_goods_file(auctions, tmp_path):
    (tmp_path / "need.yaml").write_text(f"payments: vcg\n{PROCUREMENT}")
    options = ["--goods", tmp_path / "need.yaml", "--payments", "pay-as-bid", "--agent=first", "--agent=second"]
    bought = result(auctions("start", *options, "--watch", "--json"))
    assert (bought["auction"], bought["payments"]) == ("ascend-minimal", {"alpha": 0, "beta": 3, "gamma": 0})


def test_a_tender_with_a_cap_is_cut_pro_rata_in_half_lots(server):
    half = Decimal("0.5")
    goods = [{"name": "bond", "supply": 7 + half}]
    started = server.operator.start(goods=goods, agents=["banks"], lot=half, ties="pro-rata", max_units=4, tick=1)
    outcome = server.operator.wait(started.id)
    # The first bank has its cap of 4. The others want 4 and 3 at the cut-off, and the 3.5 left are half of that.
    assert outcome.prices == {"bond": 4}
    assert [won["bond"] for won in outcome.allocation.values()] == [4, 2, 1 + half]
    assert list(outcome.payments.values()) == [16, 8, 6]


def test_a_seller_has_negative_units_and_prices_may_start_below_zero(server, auctions):
    sale = {"sellers": True, "goods": [{"name": "power", "supply": 0, "reserve": -50}]}
    started = server.operator.start(goods=sale, agents=["traders"])
    *events, last = server.operator.watch(started.id)
    # The mill wants 3 up to a price of 10, and the dam has only 2.
    assert rounds_in(events)[0].prices == {"power": -50}
    assert last.outcome.allocation == {"mill": {"power": 2}, "dam": {"power": -2}}
    assert last.outcome.payments == {"mill": 20, "dam": -20}
    assert '"dam" sells 2 × "power", and is paid 20.' in auctions("fetch", started.id, party="traders").stdout


def test_an_agent_sees_the_rules_and_the_total_of_a_supply_curve_but_no_reserve(server):
    curve = [{"units": 8, "reserve": 1}, {"units": 100, "reserve": 987654}]
    started = server.operator.start(goods=[{"name": "bond", "supply_curve": curve}], agents=["banks"], ties="pro-rata")
    assert server.operator.wait(started.id).unsold == {"bond": 100}
    seen = {}
    for party in ("operator", "banks"):
        fetch = server.channel(party).unary_unary("/walras_protocol.v1.AuctioneerService/Fetch")
        seen[party] = fetch(pb.FetchRequest(id=started.id).SerializeToString())
    assert (b"987654" in seen["operator"], b"987654" in seen["banks"]) == (True, False)
    sale = pb.FetchResponse.FromString(seen["banks"]).setting.sale
    assert (sale.ties, list(sale.goods)) == ("pro-rata", [pb.Sale.Good(name="bond", supply="108")])


def test_a_server_that_would_pass_over_the_goods_is_not_asked_to_start():
    asked = []
    start = grpc.unary_unary_rpc_method_handler(lambda request, _: asked.append(request) or b"")
    handler = grpc.method_handlers_generic_handler("walras_protocol.v1.AuctioneerService", {"Start": start})
    older = grpc.server(ThreadPoolExecutor(1), [handler])
    port = older.add_insecure_port("127.0.0.1:0")
    older.start()
    try:
        with Client(f"127.0.0.1:{port}", insecure=True) as client:
            for newer in ({"goods": [{"name": "west"}]}, {"wins": "lowest"}, {"windows": False}):
                with pytest.raises(InputError, match="too old"):
                    client.start(**newer)
    finally:
        older.stop(0).wait()
    assert asked == []
