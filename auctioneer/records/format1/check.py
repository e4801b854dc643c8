"""The rules of the twelve auctions, as conditions on a format 1 record."""

from contextlib import suppress
from typing import Literal, NamedTuple

from auctioneer.engine.allocation import allocate
from auctioneer.engine.summary import summarise
from auctioneer.model.auctions import AUCTIONS, DOWN, LARGEST, SMALLEST, UP, Direction, Goal, Phase
from auctioneer.model.checkpoint import Checkpoint
from auctioneer.model.demand import Bundle, Demand, cost
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import AgentState, Round, Watcher
from auctioneer.model.terms import Terms
from auctioneer.records.format1.demands import StatedDemand
from auctioneer.records.format1.steps import AtFault, Steps
from auctioneer.records.format1.worths import Worths
from auctioneer.records.replay import EndOfRecord, Replay
from auctioneer.solver.path import PricePath, spread
from auctioneer.solver.tie_cut import Cut
from walras_protocol.errors import AuctionError, printable
from walras_protocol.limits import MAX_TICKS
from walras_protocol.v1 import bidder_pb2 as pb

_AFTER_A_DROP = {Goal.LOWEST: AUCTIONS["two-phase-min-min"], Goal.HIGHEST: AUCTIONS["two-phase-max-max"]}
_NO_CLEARING = "The market does not clear"


class Reached(NamedTuple):
    """Where entries of format 1 stop, if that is short of the end."""

    checkpoint: Checkpoint | None = None
    """None if the opening prices are not yet known."""

    settled: Outcome | None = None
    """If agents were already being told of this outcome. It stands, whether or not they heard."""


def check_format_1(terms: Terms, replay: Replay, watcher: Watcher | None) -> Outcome | AuctionError | Reached:
    """Raises VerificationError where the record breaks a rule. The watcher hears its rounds."""
    check = _Check(terms, replay, watcher)
    try:
        end = check.end()
        return replay.ended(replay.round, end)
    except EndOfRecord:
        return Reached(check.checkpoint(), check.settled)


class _Check:
    def __init__(self, terms: Terms, replay: Replay, watcher: Watcher | None) -> None:
        self._terms, self._replay, self._watcher = terms, replay, watcher
        self._steps = Steps(terms, replay)
        self._auction, self._phases_done = terms.auction, 0
        self._path = PricePath(terms.start) if terms.start else None
        self._moves: list[tuple[Direction, list[int], int]] = []
        self._moves_before_drop = self._confirmed_trips = 0
        self._opened = False
        self._dropped: dict[int, str] = {}
        self._worths: dict[int, Worths] = {}
        self._void = frozenset(good for good, units in enumerate(terms.supply) if not units)
        self.settled: Outcome | None = None

    def end(self) -> Outcome | AuctionError:
        """What the record's last entry has to say."""
        while True:
            try:
                return self._attempt()
            except AtFault as fault:
                self._judge(fault)
            except AuctionError as error:
                entry = self._replay.peek()
                lines = entry.body.decode(errors="replace").splitlines()[:2] if entry and entry.kind == "error" else []
                return AuctionError("\n".join(map(printable, lines))) if str(error) in "".join(lines) else error

    def checkpoint(self) -> Checkpoint | None:
        """As of the last move that every agent confirmed."""
        if self._path is None:
            return None
        return Checkpoint(
            start=self._path.start,
            moves=self._moves,
            phases_done=self._phases_done,
            dropped=self._dropped,
            moves_before_drop=self._moves_before_drop,
            round=self._replay.round,
            round_trips=self._confirmed_trips + (not self._opened),
        )

    def _attempt(self) -> Outcome:
        steps = self._steps
        path = self._path = self._path or PricePath(self._screen())
        stated = StatedDemand(steps, self._worths, path.start, path.end)
        stated.open(counted=not self._opened)
        self._opened, self._confirmed_trips = True, steps.round_trips
        self._report("bidding", dict.fromkeys(steps.agents, ""))
        self._phases(stated, path)
        self._goal(stated)
        self._announce(stated, None)
        if stated.ties.exchanging:
            stated.open()
        demands = {bidder: seat.demand for bidder, seat in stated.ties.seats.items()}
        allocation = self._lottery(stated, demands)
        payments = {bidder: cost(allocation[bidder], stated.prices) for bidder in demands}
        if self._terms.options.payments == "vcg":
            payments = {
                bidder: paid and paid - self._discount(stated, path, bidder) for bidder, paid in payments.items()
            }
        counts = {"rounds": self._replay.round, "round_trips": steps.round_trips + bool(steps.agents)}
        outcome = summarise(self._terms, path, allocation, payments, demands, **counts, dropped=self._dropped)
        self._close(stated, outcome, allocation, payments)
        return outcome

    def _judge(self, fault: AtFault) -> None:
        """After an abort the auction was resumed at its last move. After a drop it heads for its goal anew."""
        if not (dropped := self._steps.verdict(fault)):
            self._steps.round_trips = self._confirmed_trips
            return
        self._report("dropped", dropped)
        self._dropped |= dropped
        self._opened, self._phases_done, self._confirmed_trips = False, 0, self._steps.round_trips
        if self._auction.goal in _AFTER_A_DROP:
            self._auction = _AFTER_A_DROP[self._auction.goal]
        elif path := self._path:
            back = PricePath(path.start)
            back.end = path.end
            back.go_back()
            for move in back.moves():
                self._extend(path, *move)
        self._moves_before_drop = len(self._moves)

    def _screen(self) -> list[int]:
        """The opening price doubles from the highest reserve until no agent is interested."""
        steps, terms = self._steps, self._terms
        price, top, asked = max(1, *terms.reserves), min(terms.ceiling + 1, MAX_TICKS), steps.agents
        while True:
            queries = {n: pb.Query(screen=pb.Screen(terms=steps.terms_for(n), price=price)) for n in asked}
            if not (asked := [n for n, answer in steps.ask("screen", queries).items() if answer.interest.interested]):
                self._confirmed_trips = steps.round_trips
                return [price] * len(terms.goods)
            if price >= top:
                raise steps.fault(asked[0], "it bids on past the ceiling")
            price = min(2 * price, top)

    def _phases(self, stated: StatedDemand, path: PricePath) -> None:
        """Each move is the steepest of its phase, and a phase is left only when it has none."""
        ticks_since_drop = sum(ticks for _, _, ticks in self._moves[self._moves_before_drop :])
        for phase in self._auction.phases[self._phases_done :]:
            aims_high = phase == Phase(UP, LARGEST) or (
                phase == Phase(DOWN, SMALLEST) and self._auction.goal is Goal.HIGHEST
            )
            descent = _Descent(self._steps, stated, phase, self._void if aims_high else frozenset())
            while (cut := descent.next_cut()).goods:
                self._announce(stated, cut)
                ticks = stated.move(cut)
                self._extend(path, cut.direction, cut.goods, ticks)
                self._replay.round += 1
                self._confirmed_trips = self._steps.round_trips
                ticks_since_drop += ticks
                if phase.direction is None and ticks_since_drop != sum(spread(path.start, path.end)):
                    stated.check_worths()
                    raise AuctionError(_NO_CLEARING)
            self._phases_done += 1
        stated.check_worths()

    def _goal(self, stated: StatedDemand) -> None:
        """No phase that leads to the promised prices would move these."""
        stated.follow_exchanges()
        goal = self._auction.goal
        up = stated.cut(UP, LARGEST if goal is Goal.HIGHEST else SMALLEST, self._void)
        down = stated.cut(DOWN, LARGEST if goal is Goal.LOWEST else SMALLEST)
        one_way = self._auction.one_way
        if one_way and self._terms.options.start is not None and (down if one_way is UP else up).goods:
            raise AuctionError(f"{self._terms.options.auction} started on the wrong side")
        if up.goods or down.goods:
            raise AuctionError(_NO_CLEARING)

    def _lottery(self, stated: StatedDemand, demands: dict[int, Demand]) -> dict[int, Bundle]:
        """The record must ask the exchanges that the draw needs."""
        draw = allocate(self._terms, stated.prices, demands, int(self._terms.options.seed))
        try:
            holdings = next(draw)
            while True:
                holdings = draw.send(stated.exchange(holdings))
        except StopIteration as end:
            allocation: dict[int, Bundle] | None = end.value
        if allocation is None:
            stated.check_worths()
            raise AuctionError(_NO_CLEARING)
        return allocation

    def _discount(self, stated: StatedDemand, path: PricePath, winner: int) -> int:
        """How far L falls without the winner. The record has a rerun unless the demand at hand shows that it cannot."""
        if not (ties := stated.ties).exchanging:
            demand = ties.seats[winner].demand
            ties.dismiss(winner)
            missed = stated.cut(DOWN, SMALLEST).goods
            ties.admit(winner, demand)
            if not missed:
                return 0
        rerun = StatedDemand(self._steps, self._worths, path.start, stated.prices, winner)
        rerun.open()
        before, descent = rerun.lyapunov, _Descent(self._steps, rerun, Phase(DOWN, SMALLEST), frozenset())
        while (cut := descent.next_cut()).goods:
            rerun.move(cut)
        rerun.check_worths()
        return before - rerun.lyapunov

    def _close(
        self, stated: StatedDemand, outcome: Outcome, allocation: dict[int, Bundle], payments: dict[int, int]
    ) -> None:
        """Each agent is told what its bidders won, and the outcome stands whatever it replies."""
        steps, queries = self._steps, {}
        for agent in steps.agents:
            queries[agent] = query = pb.Query(close=pb.Close(prices=stated.prices))
            for place, bidder in enumerate(self._terms.rosters[agent]):
                if bundle := dict(sorted(allocation[bidder].items())):
                    paid = str(payments[bidder])
                    query.close.awards.add(bidder=place, goods=bundle.keys(), units=bundle.values(), payment=paid)

        def rejoin(agents: list[int]) -> None:
            stated.reopen(agents)
            if steps.upcoming() == "outcome":
                raise AtFault("An agent came back with other answers")

        if steps.upcoming() == "close":
            self.settled = outcome
        with suppress(AtFault):
            steps.ask("close", queries, rejoin)
        self._report("done", dict.fromkeys(steps.agents, ""))

    def _extend(self, path: PricePath, direction: Direction, goods: list[int], ticks: int) -> None:
        self._moves.append((direction, goods, ticks))
        path.move(direction, goods, ticks)

    def _announce(self, stated: StatedDemand, cut: Cut | None) -> None:
        if self._watcher:
            over, under = stated.ties.oversold, stated.ties.undersold
            wanted = [units + over.get(good, 0) - under.get(good, 0) for good, units in enumerate(self._terms.supply)]
            direction, goods = (int(cut.direction), cut.goods) if cut else (0, [])
            self._watcher(Round(self._replay.round, stated.prices, direction, goods, stated.lyapunov, wanted))

    def _report(self, state: Literal["bidding", "dropped", "done"], details: dict[int, str]) -> None:
        if self._watcher:
            for agent, detail in details.items():
                self._watcher(AgentState(self._terms.listing.agents[agent].name, state, detail))


class _Descent:
    """The cuts of one phase. With substitutes each new one is less steep, or else nearer to the phase's other size."""

    def __init__(self, steps: Steps, stated: StatedDemand, phase: Phase, void: frozenset[int]) -> None:
        self._steps, self._stated, self._phase, self._void = steps, stated, phase, void
        self._cuts: list[Cut] = []

    def next_cut(self) -> Cut:
        self._stated.follow_exchanges()
        ways = (UP, DOWN) if self._phase.direction is None else (self._phase.direction,)
        cuts = [self._stated.cut(direction, self._phase.size, self._void) for direction in ways]
        if any(new != old and self._rank(new) >= self._rank(old) for new, old in zip(cuts, self._cuts, strict=False)):
            raise AuctionError(_NO_CLEARING) if self._steps.upcoming() == "error" else AtFault("A bidder forgets a tie")
        self._cuts = cuts
        return max(cuts, key=lambda cut: cut.steepness)

    def _rank(self, cut: Cut) -> tuple[int, int, int]:
        void, sign = len(self._void.intersection(cut.goods)), -1 if self._phase.size is SMALLEST else 1
        return cut.steepness, sign * (len(cut.goods) - void), -sign * void
