"""AuctioneerService over gRPC: who is calling, what they may do, and what they are shown."""

import contextlib
import sqlite3
from collections import Counter
from collections.abc import AsyncIterator

from auctioneer.service.logs import log
from auctioneer.service.messages import SERVICE
from auctioneer.service.privacy import Viewer
from auctioneer.service.running_auctions import Refusal, RunningAuctions
from auctioneer.transport import listener
from auctioneer.transport.channel import grpc
from auctioneer.transport.listener import SERVER_OPTIONS, Context
from walras_protocol.errors import InputError, quote
from walras_protocol.security.tls import OPERATOR
from walras_protocol.v1 import auctioneer_pb2 as pb
from walras_protocol.wire import DIAL_SERVICE

MAX_WATCHERS = 32
"""For each party, so that none can crowd out another."""


class Api:
    """The methods of auctioneer.proto, which says what each of them does."""

    def __init__(self, auctions: RunningAuctions) -> None:
        self._auctions = auctions
        self._catalogue = auctions.catalogue
        self._watchers: Counter[Viewer] = Counter()

    async def start(self, request: pb.StartRequest, context: Context) -> pb.StartResponse:
        """Start an auction, or find the one that this request started before."""
        async with self._call("Start", context, operator_only=True):
            return self._auctions.start(request)

    async def cancel(self, request: pb.CancelRequest, context: Context) -> pb.CancelResponse:
        """Stop an auction for good."""
        async with self._call("Cancel", context, operator_only=True):
            return pb.CancelResponse(auction=await self._auctions.cancel(request.id))

    async def fetch(self, request: pb.FetchRequest, context: Context) -> pb.FetchResponse:
        """One auction, as far as the caller may see it."""
        async with self._call("Fetch", context) as viewer:
            auction = self._auctions.find(request.id, viewer.agent)
            setting = self._catalogue.setting(auction.id)
            outcome = viewer.outcome(self._catalogue.outcome(auction.id), setting)
            return pb.FetchResponse(auction=viewer.auction(auction), setting=viewer.setting(setting), outcome=outcome)

    async def list(self, request: pb.ListRequest, context: Context) -> pb.ListResponse:
        """A page of the caller's auctions, newest first."""
        async with self._call("List", context) as viewer:
            if request.page_token:
                self._auctions.find(request.page_token, viewer.agent)
            page, token = self._catalogue.page(request.page_token, viewer.agent)
            return pb.ListResponse(auctions=map(viewer.auction, page), next_page_token=token)

    async def agents(self, request: pb.AgentsRequest, context: Context) -> pb.AgentsResponse:
        """Who is connected, and who is awaited."""
        async with self._call("Agents", context, operator_only=True):
            return pb.AgentsResponse(agents=self._auctions.agents())

    async def watch(self, request: pb.WatchRequest, context: Context) -> None:
        """Stream an auction from its setting to its ending, at the pace of the caller."""
        async with self._call("Watch", context) as viewer:
            self._auctions.find(request.id, viewer.agent)
            if self._watchers[viewer] >= MAX_WATCHERS:
                raise Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, f"A party may watch {MAX_WATCHERS} streams at once.")
            self._watchers[viewer] += 1
            try:
                await self._stream(request, viewer, context)
            finally:
                self._watchers[viewer] -= 1

    async def _stream(self, request: pb.WatchRequest, viewer: Viewer, context: Context) -> None:
        setting = viewer.setting(self._catalogue.setting(request.id))
        await context.write(pb.WatchResponse(setting=setting))
        passed = 0
        async with contextlib.aclosing(self._auctions.follow(request.id)) as batches:
            async for batch in batches:
                for event in batch:
                    if passed < request.after_round:
                        passed = max(passed, event.round.number)
                    elif shown := viewer.event(event):
                        await context.write(shown)
        auction = viewer.auction(self._auctions.ended(request.id))
        outcome = viewer.outcome(self._catalogue.outcome(request.id), setting)
        await context.write(pb.WatchResponse(ending=pb.Ending(auction=auction, outcome=outcome)))

    @contextlib.asynccontextmanager
    async def _call(self, method: str, context: Context, operator_only: bool = False) -> AsyncIterator[Viewer]:
        """Admit the caller, turn errors into statuses, and count and log the call."""
        code, caller, reason = grpc.StatusCode.CANCELLED, self._caller(context), ""
        try:
            yield self._admit(caller, operator_only)
            code = grpc.StatusCode.OK
        except Refusal as refusal:
            code, reason = refusal.code, str(refusal)
        except InputError as error:
            code, reason = grpc.StatusCode.INVALID_ARGUMENT, str(error)
        except Exception as error:
            # gRPC would send the exception's text, which may hold a path or a rival's name.
            log("call broke", level="error", method=method, error=repr(error))
            trouble = "use its data folder" if isinstance(error, OSError | sqlite3.Error) else "answer"
            code, reason = grpc.StatusCode.INTERNAL, f"The server could not {trouble}. Its log says why."
        finally:
            self._auctions.metrics.calls.labels(method, code.name).inc()
            log("call", method=method, caller=caller, peer=context.peer(), code=code.name, reason=reason)
        if reason:
            await context.abort(code, reason)

    def _caller(self, context: Context) -> str | None:
        own = self._auctions.credentials
        return listener.caller(context, own, [OPERATOR, *self._auctions.addresses]) if own else OPERATOR

    def _admit(self, caller: str | None, operator_only: bool) -> Viewer:
        if caller == OPERATOR:
            return Viewer(None)
        if caller is None:
            raise Refusal(grpc.StatusCode.UNAUTHENTICATED, "The certificate has expired, or has no right to its name.")
        if operator_only:
            message = (
                f"Only the operator may start, cancel or list the agents, and this certificate names {quote(caller)}."
            )
        elif caller not in self._auctions.addresses:
            message = f"This certificate names {quote(caller)}: neither the operator nor an agent of the server's file."
        else:
            return Viewer(caller)
        raise Refusal(grpc.StatusCode.PERMISSION_DENIED, message)


@contextlib.asynccontextmanager
async def serving(auctions: RunningAuctions, host: str, port: int) -> AsyncIterator[str]:
    """Serve the API, the calls of agents that dial in, health and reflection within the block. Gives the address."""
    from grpc_health.v1 import health, health_pb2, health_pb2_grpc
    from grpc_reflection.v1alpha import reflection

    server = grpc.aio.server(handlers=[_handlers(Api(auctions)), auctions.calls.handler], options=SERVER_OPTIONS)
    checks = health.aio.HealthServicer()
    await checks.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection([SERVICE, DIAL_SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
    address = listener.bind(server, host, port, auctions.credentials)
    await server.start()
    try:
        yield address
    finally:
        await checks.enter_graceful_shutdown()
        await server.stop(grace=1)


def _handlers(api: Api) -> grpc.GenericRpcHandler:
    handlers = {}
    for method in pb.DESCRIPTOR.services_by_name["AuctioneerService"].methods:
        kind = grpc.unary_stream_rpc_method_handler if method.server_streaming else grpc.unary_unary_rpc_method_handler
        request, response = getattr(pb, method.input_type.name), getattr(pb, method.output_type.name)
        handlers[method.name] = kind(getattr(api, method.name.lower()), request.FromString, response.SerializeToString)
    return grpc.method_handlers_generic_handler(SERVICE, handlers)
