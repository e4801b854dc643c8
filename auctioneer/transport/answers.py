"""From an agent's bytes to the model's answers. All that can be checked in one message alone is checked here."""

from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from operator import le, lt

from google.protobuf.message import DecodeError

from auctioneer.engine.windows import most_units
from auctioneer.model.demand import Breach, Bundle, Demand, PastCap
from auctioneer.model.queries import Advance, Answer, Open, Opened, Query, Statement, Trust, Window
from auctioneer.model.replies import Failed
from auctioneer.model.terms import Terms
from auctioneer.solver.demand_set import DemandSet
from auctioneer.solver.max_flow import UNBOUNDED, take
from auctioneer.transport.demands import check_choices, read_demand, read_network, read_utility
from walras_protocol.errors import printable
from walras_protocol.limits import MAX_MESSAGE_BYTES, MAX_QUANTITY
from walras_protocol.v1 import bidder_pb2 as pb

ANSWER_TO = {
    "screen": "interest",
    "open": "opened",
    "look": "reach",
    "move": "demands",
    "advance": "window",
    "exchange": "demands",
    "close": "closed",
    "trust": "trust",
}

_NOT_ITS_OWN = "it spoke for a bidder that is not listed for it"


class AnswerReader:
    """Reads the answers of one auction."""

    def __init__(self, terms: Terms) -> None:
        self._terms, self._root = terms, len(terms.goods)
        self._caps = [*terms.caps, UNBOUNDED]
        self._least_cap = min(self._caps)
        self._most_units = most_units(terms)
        self._needs_rules = terms.needs_rules

    def read(self, agent: int, query: Query, reply: bytes, round: int) -> Answer | Failed | Breach:
        """The answer, or what is wrong with it."""
        if len(reply) > MAX_MESSAGE_BYTES:
            return Failed(f"sent {len(reply):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}")
        try:
            message = pb.Answer.FromString(reply)
        except DecodeError:
            return Failed(f"sent a malformed answer in round {round}")
        kind, given = type(query).__name__.lower(), message.WhichOneof("kind")
        if given == "refusal":
            return Failed(f"refused: {printable(message.refusal.reason[:400]) or 'it gave no reason'}")
        if given != ANSWER_TO[kind]:
            due = ANSWER_TO[kind]
            return Failed(f"sent a malformed answer in round {round}: `{kind}` needs `{due}`, not `{given}`")
        if self._needs_rules and given in ("interest", "opened") and not getattr(message, given).honours_rules:
            return Failed(
                f"cannot honour {self._needs_rules}: it does not know the rules of a sale. "
                "Upgrade it, or run the sale without that rule"
            )
        try:
            return self._answer(message, query, self._terms.rosters[agent])
        except Breach as breach:
            return breach

    def _answer(self, message: pb.Answer, query: Query, roster: range) -> Answer:
        if isinstance(query, Advance):
            return self._window(message.window, query.ticks, roster)
        if isinstance(query, Open):
            opened = message.opened
            if windows := query.windows and opened.HasField("window"):
                statements = self._first_window(opened, roster, query.absent)
            else:
                statements = self._statements(opened.demands, roster)
            return Opened(statements, opened.exact, opened.look_ahead, windows, message.seal)
        match message.WhichOneof("kind"):
            case "reach":
                return message.reach.ticks
            case "demands":
                return self._statements(message.demands.demands, roster)
            case "interest":
                return message.interest.interested
            case "trust":
                return Trust(message.trust)
        return None

    def _statements(self, messages: Iterable[pb.Demand], roster: range, *, networks: bool = False) -> list[Statement]:
        statements: dict[int, Statement] = {}
        caps, sellers = self._caps, self._terms.sellers
        for message in messages:
            if (bidder := roster.start + message.bidder) >= roster.stop:
                raise Breach(_NOT_ITS_OWN)
            try:
                if bidder in statements:
                    raise Breach("has two demands in one answer")
                if networks:
                    demand, losses = read_network(message, caps, sellers=sellers)
                else:
                    demand, losses = read_demand(message, caps, self._least_cap, sellers=sellers), []
                statement = statements[bidder] = Statement(bidder, demand, read_utility(message.utility), losses)
                if self._most_units is not None:
                    self._check_total(statement)
            except Breach as breach:
                breach.bidder = bidder
                raise
        return [*statements.values()]

    def _check_total(self, statement: Statement) -> None:
        _, demand, _, losses, _ = statement
        root, total = self._root, sum(demand.bundle.values()) + sum(units for units, _ in demand.choices)
        if demand.by_exchanges:
            total += max((units for (tail, _), units in demand.arcs.items() if tail == root), default=0)
        elif demand.arcs or losses:
            arcs = dict(demand.arcs)
            for tail, head, capacity, _ in losses:
                arcs[tail, head] = arcs.get((tail, head), 0) + capacity
            if any(tail == root for tail, _ in arcs):
                total = -DemandSet(Demand(demand.bundle, (), arcs), root).least(root.__eq__)
        if self._most_units is not None and total > self._most_units:
            raise PastCap(None, total)

    def _window(self, message: pb.Window, widest: int, roster: range) -> Window:
        if not 1 <= message.ticks <= widest:
            raise Breach(f"its window is {message.ticks:,} ticks wide, and must be from 1 to {widest:,}")
        bids: list[tuple[int, int, int]] = []
        bidders, units, firsts = message.bid_bidders[:], message.bid_units[:], message.bid_goods[:]
        options = numbers, goods, losses = message.option_bids[:], message.option_goods[:], message.option_losses[:]
        if not len(bidders) == len(units) == len(firsts) or not len(numbers) == len(goods) == len(losses):
            raise Breach("its window has columns of unequal length")
        if bidders:
            if bidders[-1] >= len(roster) or not _rises(bidders, le):
                raise Breach(f"{_NOT_ITS_OWN}, or its window's bids are out of order")
            if not 0 < min(units) <= max(units) <= MAX_QUANTITY or max(firsts) > self._root:
                raise Breach("its window has a bid with no units, too many, or an unknown good")
            bids = [*zip(map(roster.start.__add__, bidders), units, firsts, strict=True)]
        if numbers and (max(goods) > self._root or max(losses) >= message.ticks or not _rises(numbers, le)):
            raise Breach("its window has an option that is out of order, of an unknown good, or beyond its width")
        return Window(message.ticks, bids, options, self._statements(message.networks, roster, networks=True))

    def _first_window(self, opened: pb.Opened, roster: range, absent: int | None) -> list[Statement]:
        """A window of one tick holds only ties, so each of its bids is a choice."""
        window, root = self._window(opened.window, 1, roster), self._root
        bundles = self._bundles(opened.bundles, roster)
        bids = [(units, [first]) for _, units, first in window.bids]
        for number, good, _ in zip(*window.options, strict=True):
            if number >= len(bids):
                raise Breach("its window has an option of a bid that it never stated")
            bids[number][1].append(good)
        choices: dict[int, list[tuple[int, list[int]]]] = {}
        for (bidder, units, first), bid in zip(window.bids, bids, strict=True):
            bid[1].sort()
            if len(bid[1]) < 2 or not _rises(bid[1], lt):
                raise Breach("has a bid with no second option, or with one option twice", bidder)
            if first != root and take(bundles.setdefault(bidder, {}), first, units) < 0 and not self._terms.sellers:
                raise Breach("has bids with more units than its bundle", bidder)
            choices.setdefault(bidder, []).append(bid)
        utilities: Iterable[str] = opened.bundles.utilities[:] or repeat("", len(roster))
        if len(opened.bundles.utilities) not in (0, len(roster)):
            raise Breach("it has utilities for some of its bidders only")
        statements, others = window.networks.copy(), {absent, *(each.bidder for each in window.networks)}
        if not others.isdisjoint(bundles.keys() | choices.keys()):
            raise Breach("it has a bundle or a bid for a bidder that is absent or has a network")
        caps, least_cap, totals = self._caps, self._least_cap, self._most_units is not None
        for bidder, utility in zip(roster, utilities, strict=True):
            if bidder not in others:
                try:
                    demand = check_choices(Demand(bundles.get(bidder) or {}, choices.get(bidder, ())), caps, least_cap)
                    statements.append(Statement(bidder, demand, read_utility(utility) if utility else 0, (), True))
                    if totals:
                        self._check_total(statements[-1])
                except Breach as breach:
                    breach.bidder = bidder
                    raise
        return statements

    def _bundles(self, message: pb.Bundles, roster: range) -> dict[int, Bundle]:
        bidders, goods, units = message.bidders[:], message.goods[:], message.units[:]
        if not len(bidders) == len(goods) == len(units):
            raise Breach("its bundles have columns of unequal length")
        if not bidders:
            return {}
        if max(bidders) >= len(roster):
            raise Breach(_NOT_ITS_OWN)
        if max(goods) >= self._root or not all(units) or min(units) < -MAX_QUANTITY * self._terms.sellers:
            raise Breach("it has a bundle with an unknown good, no units of one, or units that it may not sell")
        bundles: dict[int, Bundle] = {}
        for bidder, good, count in zip(map(roster.start.__add__, bidders), goods, units, strict=True):
            if bidder not in bundles:
                bundles[bidder] = {good: count}
            elif good in bundles[bidder]:
                raise Breach("has a bundle with a repeated good", bidder)
            else:
                bundles[bidder][good] = count
        return bundles


def _rises(numbers: Sequence[int], by: Callable[[int, int], bool]) -> bool:
    return all(map(by, numbers, numbers[1:]))
