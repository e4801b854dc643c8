"""How an agent takes queries that it should refuse."""

from collections.abc import AsyncIterator, Sequence

from google.protobuf.message import DecodeError

from auctioneer.model.replies import Reply
from walras.probe.target import Finding, Target
from walras_protocol.v1 import bidder_pb2 as pb


def opening(terms: pb.Terms, prices: Sequence[int] | None = None) -> pb.Query:
    prices = [0] * len(terms.goods) if prices is None else prices
    return pb.Query(open=pb.Open(terms=terms, opening_prices=prices, prices=prices))


def read(reply: Reply) -> pb.Answer | str:
    """The answer, or what came in its place as the rest of a sentence about the agent."""
    if not isinstance(reply, bytes):
        return reply.reason
    try:
        answer = pb.Answer.FromString(reply)
    except DecodeError:
        return "sent bytes that are not an Answer"
    return answer if answer.WhichOneof("kind") else "sent an Answer of no kind"


async def check_refusals(target: Target, terms: pb.Terms, *, can_open: bool) -> AsyncIterator[Finding]:
    """Each case has a stream of its own. `can_open` says whether the agent accepts these terms."""
    stranger = pb.Terms(tick=terms.tick, goods=terms.goods, bidders=[f"nobody-{target.auction_id}"])
    beyond = pb.Step(direction=pb.DIRECTION_UP, goods=[len(terms.goods) + 1], ticks=1)
    below = pb.Step(direction=pb.DIRECTION_DOWN, goods=[0], ticks=1)
    cases = {
        "terms that name a bidder who is not its own": [opening(stranger)],
        "a query of no kind": [pb.Query()],
        "a look before any open": [pb.Query(look=pb.Step(direction=pb.DIRECTION_UP, goods=[0], ticks=1))],
    }
    if can_open:
        cases |= {
            "an open with too few prices": [opening(terms, [0] * (len(terms.goods) - 1))],
            "a look at a good that does not exist": [opening(terms), pb.Query(look=beyond)],
            "a move to a price below 0": [opening(terms), pb.Query(move=pb.Move(step=below))],
        }
    for case, queries in cases.items():
        async with target.link() as link:
            for query in queries:
                answer = read(await link.ask(query.SerializeToString(), opening=True))
        if isinstance(answer, str):
            yield Finding("FAULT", f"Given {case}, it should send a refusal. The agent {answer}.")
        elif (kind := answer.WhichOneof("kind")) != "refusal":
            yield Finding("FAULT", f"Given {case}, it should send a refusal. It sent `{kind}`.")
        else:
            yield Finding("ok", f"It refuses {case}.")
