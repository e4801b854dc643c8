"""What an agent that listens offers beside the auction, and whom it lets in."""

from dataclasses import replace

from auctioneer.transport.channel import grpc
from walras.probe.health import CHECK_METHOD, SERVING
from walras.probe.impostors import NO_RIVAL, impostors
from walras.probe.target import Finding, Target, first_answer
from walras_protocol.errors import quote
from walras_protocol.security.tls import Credentials
from walras_protocol.wire import BID_METHOD, BIDDER_SERVICE

_LIST_SERVICES = b"\x3a\x01*"  # ServerReflectionRequest(list_services="*")


async def check_health(target: Target) -> Finding:
    """An agent need not have a health check, but one that it has must say that it is serving."""
    answer = await target.call(CHECK_METHOD, b"")
    if answer == SERVING:
        return Finding("ok", "Its health check says that it is serving.")
    if isinstance(answer, bytes):
        return Finding("FAULT", "Its health check does not say SERVING.")
    if answer.code() is grpc.StatusCode.UNIMPLEMENTED:
        return Finding("note", "It has no health check (grpc.health.v1). A container needs one.")
    return Finding("note", f"Its health check failed with {answer.code().name}: {quote(answer.details() or '', 200)}.")


async def check_reflection(target: Target) -> Finding:
    """Whether tools such as grpcurl can find its service."""
    for version in ("v1", "v1alpha"):
        answer = await target.call(f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo", _LIST_SERVICES)
        if isinstance(answer, bytes) and BIDDER_SERVICE.encode() in answer:
            return Finding("ok", "Server reflection lists its service.")
    return Finding("note", "Server reflection does not list its service. Auctions do not need that.")


async def check_strangers(target: Target, query: bytes, rival: Credentials | None) -> list[Finding]:
    """Only the auctioneer may get an answer to `query`, even a refusal."""
    if (ours := target.credentials) is None:
        return [Finding("note", "It speaks plaintext, so anyone who can reach it can question it.")]
    name = target.agent.name
    bare = grpc.ssl_channel_credentials(ours.roots(name))
    options = [("grpc.ssl_target_name_override", name), ("grpc.enable_http_proxy", 0)]
    async with grpc.aio.secure_channel(f"dns:///{target.agent.address}", bare, options) as channel:
        answers = {"a client with no certificate": await first_answer(channel, BID_METHOD, query, target.patience)}
    for who, posing in impostors(ours, rival).items():
        answers[who] = await replace(target, credentials=posing).call(BID_METHOD, query)
    findings = [
        Finding("FAULT", f"It answers {who}. It must answer its auctioneer alone.")
        if answer and isinstance(answer, bytes)
        else Finding("ok", f"It turns away {who}.")
        for who, answer in answers.items()
    ]
    return findings if rival else [*findings, NO_RIVAL]
