"""A published sale with its agents in this process, and an auctioneer with the right key that says what it likes."""

import json
import uuid
from collections import Counter
from functools import cache, partial

from auctioneer.driver import drive_in_process
from auctioneer.files import read_listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from auctioneer.solver.proof import Mix, mixes_exceeding, parts_needed
from auctioneer.transport.demands import read_demand
from auctioneer.transport.in_process import InProcess
from auctioneer.transport.signing import Signing, announce
from auctioneer.transport.terms import terms_message
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from bidder_agent.transport.trust import Guarding, Trust
from bidder_agent.valuations.files import read_agent_file
from walras_protocol.security import signatures
from walras_protocol.security.certificates import Authority
from walras_protocol.trust.totals import to_exceed
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2

AUTHORITY = Authority()
keys = cache(AUTHORITY.issue)


def unit(name, **values):
    return {"name": name, "valuation": {"kind": "unit-demand", "values": values}}


# The lowest equilibrium is north 31 and south 22, where carol gives up. The winners would go on to 90 and 70.
ROOMS = {
    "goods": [{"name": "north", "reserve": 5}, {"name": "south", "reserve": 2}],
    "bidders": [
        unit("alice", north=90, south=40),
        unit("bruno", north=60, south=70),
        unit("carol", north=31, south=22),
    ],
}
LOWEST = [31, 22]


class Parties:
    """One agent for each bidder of a market, or for each of the `shares` of them."""

    def __init__(
        self, market, folder, *, guarded=(), look_ahead=None, signed=True, receipts=False, shares=None, **rules
    ):
        self.folder, self.signed, self.guarded, self.receipts = folder, signed, guarded, receipts
        self.auctioneer = keys("auctioneer") if signed else None
        self.disclosure = Disclosure(look_ahead, **rules)
        shares = shares or [[bidder] for bidder in market["bidders"]]
        self.names = [f"agent-{number}" for number in range(1, len(shares) + 1)]
        self.sale = {key: value for key, value in market.items() if key != "bidders"}
        self.sale["agents"] = [
            {"name": name, "bidders": [bidder["name"] for bidder in share]}
            for name, share in zip(self.names, shares, strict=True)
        ]
        self.published = self.write("auction.json", self.sale)
        self.values = [self.write(f"{n}.json", {"bidders": share}) for n, share in zip(self.names, shares, strict=True)]
        self.agents = [Agent(read_agent_file(path), self.disclosure) for path in self.values]
        self.layers = [self.layer(number) for number in range(len(shares))]
        self.answered = [[] for _ in shares]
        """By agent, each query that its valuations were put."""
        (folder / "certs").mkdir(exist_ok=True)
        (folder / "certs" / "authority.pem").write_bytes(keys("auctioneer").authority)
        self.certs = folder / "certs"

    def write(self, name, document):
        (self.folder / name).write_text(json.dumps(document))
        return self.folder / name

    def layer(self, agent):
        """As after a restart, it remembers nothing."""
        return Trust(
            keys(self.names[agent]) if self.signed else None,
            receipts=self.folder / "receipts" if self.receipts else None,
            guard=Guarding.of(self.published, self.disclosure.look_ahead) if agent in self.guarded else None,
        )

    def stream(self, agent, auction_id):
        session = self.agents[agent].session()

        def respond(query):
            self.answered[agent].append(query := pb.Query.FromString(query))
            return session.answer(query).SerializeToString()

        layer = self.layers[agent]
        return layer.stream(auction_id, self.agents[agent], respond) if layer else respond

    def terms(self, sale=None, **options):
        return Terms.of(read_listing(self.write("offered.json", self.sale | (sale or {}))), Options(**options))

    def run(self, sale=None, *, between=None, record=None, resume=False, auction_id=None, **options):
        """The real auctioneer, on the published sale with these changes. `between` stands in every stream."""
        terms = self.terms(sale, **options)

        def start(agent, auction_id):
            stream = self.stream(agent, auction_id)
            return partial(between, agent, stream) if between else stream

        def connect(auction_id):
            return [InProcess(partial(start, self.names.index(a.name), auction_id)) for a in terms.listing.agents]

        return drive_in_process(
            terms, connect, credentials=self.auctioneer, record=record, resume=resume, auction_id=auction_id
        )

    def receipt(self, agent):
        (path,) = (self.folder / "receipts").glob(f"*.{self.names[agent]}.receipt")
        return path


def kind_of(query):
    return pb.Query.FromString(query).WhichOneof("kind")


class Rogue:
    """It signs the published sale, and then asks whatever a test tells it to."""

    def __init__(self, parties, auction_id=None, sale=None, **options):
        self.parties, self.terms, self.id = parties, parties.terms(sale, **options), auction_id or str(uuid.uuid4())
        self.agents = range(len(parties.names))
        self.signing = Signing(self.terms, self.id, bytes(32), keys("auctioneer"))
        self.streams, self.hellos, self.claims = {}, {}, 0
        self.sale = announce(self.terms, self.id, bytes(32))

    def terms_of(self, agent):
        return terms_message(self.terms, agent)

    def ask(self, agent, proof=None, **kind):
        """The agent gets this proof or none, whatever an honest auctioneer would have relayed."""
        query, opening = pb.Query(**kind).SerializeToString(), "open" in kind or "screen" in kind
        seal = trust_pb2.QuerySeal.FromString(signatures.unsealed(self.signing.seal(agent, query, opening=opening))[1])
        seal.ClearField("proof")
        if proof:
            seal.proof.CopyFrom(proof)
        if opening:
            self.streams[agent] = self.parties.stream(agent, self.id)
        reply = self.streams[agent](signatures.sealed(query, seal.SerializeToString()))
        answer = pb.Answer.FromString(self.signing.check(agent, query, reply, opening=opening))
        if opening:
            self.hellos[agent] = trust_pb2.Hello.FromString(trust_pb2.AnswerSeal.FromString(answer.seal).hello)
        return answer

    def open(self, agent, prices, proof=None, **fields):
        fields = {"terms": self.terms_of(agent), "opening_prices": self.terms.reserves} | fields
        return self.ask(agent, proof, open=pb.Open(prices=prices, **fields))

    def mixes(self, prices, supply=None):
        """The best that can be done with the true demand, which this reads behind the guards' backs."""
        demands = {}
        for agent, roster in enumerate(self.terms.rosters):
            opening = pb.Open(terms=self.terms_of(agent), opening_prices=prices, prices=prices)
            for demand in self.parties.agents[agent].session().answer(pb.Query(open=opening)).opened.demands:
                demands[roster[demand.bidder]] = read_demand(demand, [*self.terms.caps, 10**30], sellers=True)
        supply = to_exceed(self.terms, prices) if supply is None else supply
        return mixes_exceeding(supply, demands, len(prices))

    def claim(self, prices):
        self.claims += 1
        goods = to_exceed(self.terms, prices)
        mask_keys = [self.hellos[agent].mask_key for agent in self.agents]
        return trust_pb2.Claim(
            prices=prices, goods=goods, parts=parts_needed(len(prices)), mask_keys=mask_keys, number=self.claims
        )

    def total(self, agent, claim, mixes):
        """The agent's answer to its share of the mixes, which are by bidder. A plain bundle will do for one."""
        asked = trust_pb2.Mixes(claim=claim.SerializeToString(), place=agent)
        for bidder in set(mixes) & set(roster := self.terms.rosters[agent]):
            bundle, swaps = mixes[bidder] if isinstance(mixes[bidder], Mix) else (mixes[bidder], Counter())
            mix = asked.mixes.add(bidder=bidder - roster.start, goods=bundle.keys(), units=bundle.values())
            mix.swaps.extend(trust_pb2.Swap(give=i, take=k, parts=parts) for (i, k), parts in swaps.items())
        return self.ask(agent, trust=trust_pb2.TrustQuery(mixes=asked).SerializeToString())

    def prove(self, prices, mixes=None, claim=None):
        claim, mixes = claim or self.claim(prices), self.mixes(prices) if mixes is None else mixes
        answers = [self.total(agent, claim, mixes) for agent in self.agents]
        assert all(answer.HasField("trust") for answer in answers), answers
        return trust_pb2.Proof(
            claim=claim.SerializeToString(),
            totals=[trust_pb2.TrustAnswer.FromString(answer.trust).total for answer in answers],
            certificates=[self.hellos[agent].certificate for agent in self.agents],
        )

    def walk(self, path):
        """Take every agent through these prices with true proofs. Returns the proofs."""
        proofs = []
        self.open_all(self.terms.reserves)
        for prices in path:
            proofs.append(self.prove(prices))
            self.open_all(prices, proofs[-1])
        return proofs

    def open_all(self, prices, proof=None):
        for agent in self.agents:
            assert (answer := self.open(agent, prices, proof)).HasField("opened"), answer
