"""Agents that dial in, without sockets and in a time of their own. The auctioneer's side is the real one."""

import asyncio
import selectors
from itertools import count

from auctioneer.driver import drive
from auctioneer.transport.accepted import IncomingCalls
from walras_protocol.v1.dial_pb2 import DialRequest, DialResponse
from walras_protocol.wire import AGENT_HEADER, COPY_HEADER

PATIENCE = 100


class VirtualTime(asyncio.SelectorEventLoop):
    """Whenever all tasks wait, the clock jumps to the next timer."""

    def __init__(self):
        self.now = 0.0
        selector = selectors.SelectSelector()
        selector.select = self._jump
        super().__init__(selector)

    def time(self):
        return self.now

    def _jump(self, seconds):
        assert seconds is not None, "every task waits for another"
        self.now += seconds
        return []


class Call:
    """One call, as gRPC shows it to the server."""

    def __init__(self, name, copy):
        self.down, self.up = asyncio.Queue(), asyncio.Queue()
        self.invocation_metadata = lambda: [(AGENT_HEADER, name.encode()), (COPY_HEADER, copy)]
        self.read = self.up.get

    async def write(self, data):
        self.down.put_nowait(DialResponse.FromString(data))


async def keep_dialling(schedule, agent, name, calls, crash):
    """One agent. It meets the schedule's mishaps, and is away for a while after each."""
    copies, rng = map(str, count()), schedule.rng
    copy = next(copies)
    while agent not in schedule.gone:
        call, stream, mishap = Call(name, copy), schedule.agents[agent].stream(), None
        served = asyncio.create_task(calls._take(None, call))
        served.add_done_callback(lambda _, call=call: call.down.put_nowait(None))
        while not mishap and (response := await call.down.get()) is not None:
            if response.HasField("query"):
                mishap = schedule.next_mishap(agent)
                answer = None if mishap in schedule.UNHEARD else stream(response.query)
                if mishap in ("late", "slow"):
                    await asyncio.sleep(PATIENCE * (1.5 if mishap == "late" else 0.05))
                if mishap in (None, "slow"):
                    mishap = call.up.put_nowait(DialRequest(answer=answer).SerializeToString())
        if mishap in ("crash before", "crash after"):
            crash()
        call.up.put_nowait(None)
        served.cancel()
        copy = next(copies) if mishap == "restart" else copy
        await asyncio.sleep(PATIENCE * rng.choice([0, 0.001, 0.05]))


def run_dialling(schedule, terms, **options):
    """One life of an auctioneer. Raises CancelledError if it crashes."""

    async def auction():
        names, crash = [agent.name for agent in terms.listing.agents], asyncio.current_task().cancel
        calls = IncomingCalls(names, None)
        diallers = [asyncio.create_task(keep_dialling(schedule, *each, calls, crash)) for each in enumerate(names)]
        try:
            return await drive(terms, lambda id: [calls.connection(name, id, PATIENCE) for name in names], **options)
        finally:
            for ended in filter(asyncio.Task.done, diallers):
                ended.result()

    with asyncio.Runner(loop_factory=VirtualTime) as runner:
        return runner.run(auction())
