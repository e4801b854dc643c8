"""An honest auction goes the same way with guards as without."""

import json
import random
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import walras
from auctioneer.audit.verification import verify
from auctioneer.model.replies import Failed, Lost
from bidder_agent.guard.mixes import NotDemanded, total_of
from bidder_agent.transport.trust import Guarding, Trust
from tests.enumeration import Solved, below
from tests.strategies import markets
from tests.trust.parties import LOWEST, ROOMS, Parties, Rogue, keys, kind_of, unit
from walras.cli import main
from walras_protocol.errors import AuctionError, InputError
from walras_protocol.security import signatures
from walras_protocol.security.certificates import self_signed
from walras_protocol.trust.totals import add_up, pack
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("parties")


def same(guarded, plain):
    assert (guarded.prices, guarded.allocation, guarded.payments) == (plain.prices, plain.allocation, plain.payments)
    assert guarded.path == plain.path
    assert guarded.round_trips <= 3 * plain.round_trips


@settings(max_examples=30)
@given(markets(), st.sets(st.integers(0, 3), min_size=1), st.sampled_from([None, 1, 3]), st.booleans())
def test_guarded_and_unguarded_agents_mix_and_end_at_the_lowest_equilibrium(folder, market, guarded, ahead, windows):
    increment = "10%" if ahead is None else "unlimited"
    options = {"windows": windows, "increment": increment}
    outcome = Parties(market, folder, guarded=guarded, look_ahead=ahead).run(**options)
    solved = Solved(market)
    assert solved.vector(outcome.prices) == solved.lowest
    solved.check(outcome)
    same(outcome, Parties(market, folder, look_ahead=ahead, signed=False).run(**options))


@settings(max_examples=12)
@given(markets(most_goods=2))
def test_the_mixes_that_an_agent_accepts_are_those_of_its_best_bundles(folder, market):
    """With one part to a unit, a mix is a bundle. Prices are above 0, where no worthless unit is demanded."""
    solved, rogue = Solved(market), Rogue(parties := Parties(market, folder))
    for prices, agent in product(product([1, 2, 4], repeat=len(solved.goods)), range(len(parties.agents))):
        terms, claim = rogue.terms_of(agent), trust_pb2.Claim(prices=prices, parts=1, goods=range(len(prices)))
        accepted = set()
        for bundle in below(solved.supply):
            held = {good: units for good, units in enumerate(bundle) if units}
            mix = trust_pb2.Mix(goods=held.keys(), units=held.values())
            try:
                accepted.add(tuple(total_of([mix], claim, terms, parties.agents[agent].session().answer)))
            except NotDemanded:
                continue
        assert accepted == solved.demand(terms.bidders[0], prices)


@pytest.mark.parametrize("kind", ["unit-demand", "table"])
def test_swaps_must_be_demanded_and_must_fit_in_one_unit(tmp_path, kind):
    table = [{"bundle": {good: 1}, "value": value} for good, value in {"a": 5, "b": 5, "c": 4}.items()]
    bidder = (
        unit("x", a=5, b=5, c=4) if kind == "unit-demand" else {"name": "x", "valuation": {"kind": kind, kind: table}}
    )
    rogue = Rogue(Parties({"goods": [{"name": name} for name in "abc"], "bidders": [bidder]}, tmp_path))
    claim = trust_pb2.Claim(prices=[1, 1, 1], goods=[0, 1, 2], parts=10)

    def total(*swaps):
        mix = trust_pb2.Mix(goods=[0], units=[1], swaps=[{"give": i, "take": k, "parts": n} for i, k, n in swaps])
        return total_of([mix], claim, rogue.terms_of(0), rogue.parties.agents[0].session().answer)

    assert total((0, 1, 3)) == [7, 3, 0]
    for swaps in [(0, 2, 1)], [(3, 1, 1)], [(0, 1, 11)], [(0, 1, 6), (0, 1, 6)], [(0, 4, 1)], [(4, 0, 1)]:
        with pytest.raises(NotDemanded):
            total(*swaps)


@settings(max_examples=15)
@given(markets(kinds=("unit-demand", "bids", "marginals", "groups"), most_goods=2))
def test_mixes_exceed_the_supply_only_at_or_below_the_lowest_equilibrium(folder, market):
    solved, rogue = Solved(market), Rogue(Parties(market, folder))
    provable = [p for p in product(*(range(r, 8) for r in solved.reserves)) if rogue.mixes(list(p)) is not None]
    assert tuple(map(max, zip(*provable, strict=True))) == solved.lowest
    assert solved.lowest in provable


def book(*rows):
    return [
        {"name": name, "valuation": {"kind": "bids", "bids": [{"quantity": n, "values": {"x": v}} for n, v in bids]}}
        for name, *bids in rows
    ]


def offers(name, quantity, cost):
    return {"name": name, "valuation": {"kind": "offers", "offers": [{"quantity": quantity, "costs": {"x": cost}}]}}


BOOK = book(("ash", (40, 950), (10, 850)), ("birch", (30, 920)), ("cedar", (40, 900)), ("dune", (20, 900)))
CURVE = [{"units": 50, "reserve": 500}, {"units": 15, "reserve": 910}, {"units": 99, "reserve": 990}]


@pytest.mark.parametrize(
    ("good", "rules", "bidders", "price", "units"),
    [
        ({"supply": 100}, {"ties": "pro-rata"}, BOOK, 900, [40, 30, 20, 10]),
        ({"supply": 100}, {"ties": "pro-rata", "max_units": "30%"}, BOOK, 900, [30, 30, 24, 16]),
        ({"supply": 70, "max_units": 20}, {"ties": "pro-rata"}, BOOK, 900, [20, 20, 15, 15]),
        ({"supply_curve": CURVE}, {}, BOOK, 920, [40, 25, 0, 0]),
        ({"supply": 40, "reserve": 1000}, {"wins": "lowest", "ties": "pro-rata"}, BOOK, 900, [10, 0, 20, 10]),
        (
            {"supply": 0, "reserve": -500},
            {},
            [*book(("a", (5, 300)), ("b", (5, -20))), offers("s", 7, -90)],
            -20,
            [5, 2, -7],
        ),
        ({"supply": 0.5}, {"lot": 0.1, "tick": 0.25}, book(("a", (0.3, 9.5)), ("b", (0.3, 7.25))), 7.25, [0.3, 0.2]),
        (
            {"supply": 10**15, "reserve": 9 * 10**12},
            {},
            book(("a", (10**15, 10**14)), ("b", (10**15, 10**13))),
            10**13,
            [10**15, 0],
        ),
    ],
    ids=["pro rata", "a cap", "a cap by good", "a curve", "procurement", "sellers below 0", "lots", "the limits"],
)
@pytest.mark.parametrize("windows", [True, False])
def test_the_guard_serves_the_rules_of_a_sale(tmp_path, good, rules, bidders, price, units, windows):
    sellers = {"sellers": True} if any(bidder["valuation"]["kind"] == "offers" for bidder in bidders) else {}
    good = good if good.keys() & {"reserve", "supply_curve"} or "lot" in rules else good | {"reserve": 500}
    market = {"goods": [{"name": "x", **good}], **rules, **sellers, "bidders": bidders}
    outcome = Parties(market, tmp_path, guarded=range(4)).run(windows=windows)
    assert float(outcome.prices["x"]) == price
    assert [float(bundle.get("x", 0)) for bundle in outcome.allocation.values()] == units
    same(outcome, Parties(market, tmp_path, signed=False).run(windows=windows))


def test_in_a_procurement_the_guard_speaks_of_real_prices(tmp_path):
    market = {"goods": [{"name": "x", "supply": 40, "reserve": 1000}], "wins": "lowest", "bidders": BOOK}
    parties = Parties(market, tmp_path, guarded=[0])
    with pytest.raises(AuctionError, match='opens at 990 for "x", and the published reserve is 1000'):
        parties.run(start={"x": 990})
    with pytest.raises(AuctionError, match='only in descend-maximal, and this is "descend-minimal"'):
        parties.run(auction="descend-minimal")


def test_a_guard_sees_the_total_demand_and_no_rivals_own(tmp_path):
    rogue = Rogue(Parties(ROOMS, tmp_path, guarded=[0], look_ahead=4))
    rogue.open_all([5, 2])
    proofs = [rogue.prove([9, 2], {0: {0: 1}, 1: {1: 1}, 2: {0: 1}}) for _ in range(2)]
    for proof in proofs:
        totals = [total.masked for total in proof.totals]
        assert add_up(totals, 1) == [2 * trust_pb2.Claim.FromString(proof.claim).parts]
        assert all(abs(add_up([total], 1)[0]) > 2**64 for total in totals)
    assert all(one.masked != other.masked for one, other in zip(*(proof.totals for proof in proofs), strict=True))


def test_an_unguarded_agent_is_sent_no_total(tmp_path):
    proofs = [0, 0, 0]

    def count(agent, stream, query):
        proofs[agent] += trust_pb2.QuerySeal.FromString(pb.Query.FromString(query).seal).HasField("proof")
        return stream(query)

    Parties(ROOMS, tmp_path, guarded=[1]).run(between=count)
    assert proofs[0] == proofs[2] == 0 < proofs[1]


@given(st.lists(st.lists(st.integers(-(2**108), 2**108), min_size=3, max_size=3), min_size=1, max_size=4))
def test_totals_add_up_good_by_good(demands):
    assert add_up(map(pack, demands), 3) == list(map(sum, zip(*demands, strict=True)))


class Crash(Exception):
    pass


def survives(folder, market, seed):
    """Streams break, agents restart and fail, and the auctioneer dies and resumes, all at random."""
    chance, record = random.Random(seed), folder / "faults.record"
    record.unlink(missing_ok=True)
    options = {"windows": chance.random() < 0.7, "seed": chance.choice([3, "joint"]), "increment": "unlimited"}
    parties = Parties(market, folder, guarded=[0, 2], look_ahead=chance.choice([2, 5]), receipts=True)
    left = [12]

    def trouble(agent, stream, query):
        if not left[0] or chance.random() > 0.08 or kind_of(query) == "close":
            return stream(query)
        left[0] -= 1
        if chance.random() < 0.5:
            stream(query)
        if chance.random() < 0.3:
            parties.layers[agent] = parties.layer(agent)
        if chance.random() < 0.2:
            raise Crash
        return Lost("broke off") if chance.random() < 0.6 else Failed("was silent")

    while True:
        try:
            outcome = parties.run(between=trouble, record=record, resume=record.exists(), **options)
            break
        except (Crash, AuctionError) as error:
            assert isinstance(error, Crash) or "was silent" in str(error)
    solved = Solved(market)
    assert solved.vector(outcome.prices) == solved.lowest
    solved.check(outcome)
    assert verify(record, certs=parties.certs).outcome.prices == outcome.prices
    assert (
        main(["verify", str(parties.receipt(0)), "--valuations", str(parties.values[0]), "--certs", str(parties.certs)])
        == 0
    )
    for receipt in (folder / "receipts").iterdir():
        receipt.unlink()


@pytest.mark.parametrize("seed", range(4))
def test_proofs_and_signatures_survive_restarts_of_either_side(tmp_path, seed):
    survives(tmp_path, ROOMS, seed)


@settings(max_examples=8)
@given(markets(), st.integers(0, 10**6))
def test_they_do_so_for_every_kind_of_bidder(folder, market, seed):
    survives(folder, market, seed)


@pytest.mark.soak
@settings(max_examples=1000)
@given(markets() | st.just(ROOMS), st.integers(0, 10**6))
def test_they_do_so_for_many_more_markets(folder, market, seed):
    survives(folder, market, seed)


def test_an_agent_that_cannot_sign_a_total_is_named_before_prices_move(tmp_path):
    parties = Parties(ROOMS, tmp_path, guarded=[0])
    parties.layers[2] = None
    with pytest.raises(AuctionError, match=r'Agent "agent-3" cannot sign its demand.*"agent-1" is guarded'):
        parties.run()
    assert {query.WhichOneof("kind") for queries in parties.answered for query in queries} == {"open"}


def test_an_auction_that_would_drop_agents_is_refused_before_prices_move(tmp_path):
    parties, record = Parties(ROOMS, tmp_path, guarded=[2]), tmp_path / "record"
    with pytest.raises(AuctionError, match="Use --on-failure abort"):
        parties.run(on_failure="drop", record=record)
    asked = [query for queries in parties.answered for query in queries]
    assert {query.WhichOneof("kind") for query in asked} == {"open"}
    assert list(parties.run(record=record, resume=True).prices.values()) == LOWEST


@pytest.mark.parametrize(("signs_anew", "words"), [(False, '"agent-2" sent a total'), (True, "the masks hide which")])
def test_a_false_total_is_not_passed_on_to_a_guard(tmp_path, monkeypatch, signs_anew, words):
    from bidder_agent.transport import trust

    def less(demand, masks):
        return pack(demand, masks - 99)

    if signs_anew:
        monkeypatch.setattr(trust, "pack", less)
    else:
        real = trust.total_digest
        monkeypatch.setattr(trust, "total_digest", lambda *a: signatures.digest("x") if a[2] == 1 else real(*a))
    with pytest.raises(AuctionError, match=words):
        Parties(ROOMS, tmp_path, guarded=[0]).run()


@pytest.mark.parametrize("options", [{"auction": "descend-minimal"}, {"payments": "vcg"}, {"start": {"north": 9}}])
def test_an_agent_that_asks_for_proofs_where_there_can_be_none_is_named(tmp_path, monkeypatch, options):
    """A true guard would have refused the sale."""
    monkeypatch.setattr("bidder_agent.guard.published.Published.differences", lambda *_: iter(()))
    monkeypatch.setattr("bidder_agent.guard.prices.unprovable", lambda *_, **__: None)
    monkeypatch.setattr("bidder_agent.guard.prices.Guard.admit", lambda self, query, seal, prices: prices)
    with pytest.raises(AuctionError, match='Agent "agent-2" asks for proofs, and this auction can have none'):
        Parties(ROOMS, tmp_path, guarded=[1]).run(**options)


def test_a_proof_that_would_not_fit_in_a_message_is_refused_before_prices_move(tmp_path, monkeypatch):
    monkeypatch.setattr("auctioneer.transport.proofs.MAX_MESSAGE_BYTES", 9000)
    with pytest.raises(AuctionError, match="A proof for 3 agents and 2 goods would not fit"):
        Parties(ROOMS, tmp_path, guarded=[1]).run()


def test_the_published_file_is_read_again_before_each_auction(tmp_path, caplog):
    parties = Parties(ROOMS, tmp_path, guarded=[0])
    more = {"goods": [{"name": "north", "supply": 3}, {"name": "south"}]}
    parties.run()
    parties.write("auction.json", parties.sale | more)
    assert parties.run(more).prices == {"north": 0, "south": 0}
    parties.published.write_text("{")
    with pytest.raises(AuctionError, match="cannot read the published auction file"):
        parties.run(more)
    assert str(parties.published) in caplog.text


def test_what_would_stop_every_auction_is_said_at_start_up(tmp_path):
    parties = Parties(ROOMS, tmp_path)
    alone = self_signed("agent-1")
    for credentials, document, words in [
        (None, parties.sale, "needs --certs"),
        (keys("agent-9"), parties.sale, 'does not list this agent, "agent-9"'),
        (alone, parties.sale, 'the certificate of "agent-2" is missing'),
        (keys("agent-1"), ROOMS, "holds bidders' values"),
        (keys("agent-1"), parties.sale | {"payments": "vcg"}, "Use uniform payments"),
    ]:
        with pytest.raises(InputError, match=words):
            Trust(credentials, guard=Guarding(parties.write("published.json", document)))


@pytest.mark.parametrize("how", [["--in-process", "--agents", "3"], ["--agents", "2"]], ids=["in process", "over gRPC"])
def test_run_simulates_the_guard(tmp_path, capsys, how):
    (market := tmp_path / "rooms.json").write_text(json.dumps(ROOMS))
    assert main(["run", str(market), "--guard", "--json", "--record", str(tmp_path / "record"), *how]) == 0
    result = json.loads(capsys.readouterr().out)
    assert list(result["prices"].values()) == LOWEST
    plain = walras.run(ROOMS, in_process=True, agents=int(how[-1]))
    assert plain.round_trips < result["round_trips"] <= 3 * plain.round_trips
    assert main(["verify", str(tmp_path / "record")]) == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"auction": "descend-minimal"}, "only in ascend-minimal"),
        ({"payments": "vcg"}, "Use uniform payments"),
        ({"payments": "pay-as-bid"}, "Use uniform payments"),
        ({"start": {"north": 9}}, "Leave out --start"),
        ({"on_failure": "drop"}, "Use --on-failure abort"),
    ],
)
def test_run_refuses_to_guard_what_cannot_be_proved(options, words):
    with pytest.raises(InputError, match=words):
        walras.run(ROOMS, guard=True, in_process=True, **options)
