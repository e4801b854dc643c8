"""How an agent takes queries that it should refuse."""

from collections.abc import AsyncIterator, Sequence

from google.protobuf.message import DecodeError

from auctioneer.model.replies import Reply
from walras.probe.target import Finding, Target
from walras_protocol.errors import AuctionError, printable
from walras_protocol.v1 import bidder_pb2 as pb


class Unwilling(AuctionError):
    """The owner's rules keep the agent out of the probe's auctions."""


def opening(terms: pb.Terms, prices: Sequence[int] | None = None, *, windows: bool = False) -> pb.Query:
    """The first query of an auction, by default at prices of 0."""
    prices = [0] * len(terms.goods) if prices is None else prices
    return pb.Query(open=pb.Open(terms=terms, opening_prices=prices, prices=prices, windows=windows))


def read(reply: Reply) -> pb.Answer | str:
    """The answer, or what came in its place as the rest of a sentence about the agent."""
    if not isinstance(reply, bytes):
        return reply.reason
    try:
        answer = pb.Answer.FromString(reply)
    except DecodeError:
        return "sent bytes that are not an Answer"
    return answer if answer.WhichOneof("kind") else "sent an Answer of no kind"


def require_willing(answer: pb.Answer | str) -> None:
    """An agent whose owner's rules forbid a query is not at fault, and cannot be tested."""
    if not isinstance(answer, str) and answer.refusal.cause == pb.Refusal.CAUSE_DISCLOSURE:
        raise Unwilling(
            f"The agent will not take part: {printable(answer.refusal.reason[:400])}\n"
            "The probe holds many auctions of its own. Start the agent without --max-auctions and --guard."
        )


async def check_refusals(target: Target, terms: pb.Terms, first: pb.Answer) -> AsyncIterator[Finding]:
    """Each case has a stream of its own. `first` is how the agent answers when these terms are opened with windows."""
    stranger = pb.Terms(tick=terms.tick, goods=terms.goods, bidders=["nobody-that-the-probe-made-up"])
    beyond = pb.Step(direction=pb.DIRECTION_UP, goods=[len(terms.goods) + 1], ticks=1)
    below = pb.Step(direction=pb.DIRECTION_DOWN, goods=[0], ticks=1)
    cases = {
        "terms that name a bidder who is not its own": [opening(stranger)],
        "a query of no kind": [pb.Query()],
        "a look before any open": [pb.Query(look=pb.Step(direction=pb.DIRECTION_UP, goods=[0], ticks=1))],
    }
    if first.HasField("opened"):
        cases |= {
            "an open with too few prices": [opening(terms, [0] * (len(terms.goods) - 1))],
            "a look at a good that does not exist": [opening(terms), pb.Query(look=beyond)],
            "a move to a price below 0": [opening(terms), pb.Query(move=pb.Move(step=below))],
        }
    if first.opened.HasField("window"):
        nowhere = pb.Advance(goods=[len(terms.goods) + 1], prices=[1], direction=pb.DIRECTION_UP, ticks=1)
        cases["an advance of a good that does not exist"] = [opening(terms, windows=True), pb.Query(advance=nowhere)]
    for case, queries in cases.items():
        async with target.auction() as connection:
            for query in queries:
                answer = read(await connection.ask(query.SerializeToString(), opening=True))
                require_willing(answer)
        if isinstance(answer, str):
            yield Finding("FAULT", f"Given {case}, it should send a refusal. The agent {answer}.")
        elif (kind := answer.WhichOneof("kind")) != "refusal":
            yield Finding("FAULT", f"Given {case}, it should send a refusal. It sent `{kind}`.")
        else:
            yield Finding("ok", f"It refuses {case}.")
