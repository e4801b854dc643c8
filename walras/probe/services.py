"""What an agent offers beside the auction, and whom it lets in."""

from dataclasses import replace

from auctioneer.transport.channel import grpc
from walras.probe.health import CHECK_METHOD, SERVING
from walras.probe.target import Finding, Target, first_answer
from walras_protocol.errors import quote
from walras_protocol.security.certificates import self_signed
from walras_protocol.security.tls import AUCTIONEER, Credentials
from walras_protocol.wire import BID_METHOD, BIDDER_SERVICE

_LIST_SERVICES = b"\x3a\x01*"  # ServerReflectionRequest(list_services="*")


async def check_health(target: Target) -> Finding:
    answer = await target.call(CHECK_METHOD, b"")
    if answer == SERVING:
        return Finding("ok", "Its health check says that it is serving.")
    if isinstance(answer, bytes):
        return Finding("FAULT", "Its health check does not say SERVING.")
    if answer.code() is grpc.StatusCode.UNIMPLEMENTED:
        return Finding("note", "It has no health check (grpc.health.v1). A container needs one.")
    return Finding("note", f"Its health check failed with {answer.code().name}: {quote(answer.details() or '', 200)}.")


async def check_reflection(target: Target) -> Finding:
    for version in ("v1", "v1alpha"):
        answer = await target.call(f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo", _LIST_SERVICES)
        if isinstance(answer, bytes) and BIDDER_SERVICE.encode() in answer:
            return Finding("ok", "Server reflection lists its service.")
    return Finding("note", "Server reflection does not list its service. Auctions do not need that.")


async def check_strangers(target: Target, query: bytes, rival: Credentials | None) -> list[Finding]:
    """Only the auctioneer may get an answer to `query`, even a refusal."""
    if (ours := target.credentials) is None:
        return [Finding("note", "It speaks plaintext, so anyone who can reach it can question it.")]
    name, forged = target.agent.name, self_signed(AUCTIONEER)
    bare = grpc.ssl_channel_credentials(ours.roots(name))
    options = [("grpc.ssl_target_name_override", name), ("grpc.enable_http_proxy", 0)]
    async with grpc.aio.secure_channel(f"dns:///{target.agent.address}", bare, options) as channel:
        answers = {"a client with no certificate": await first_answer(channel, BID_METHOD, query, target.patience)}
    strangers = {"a home-made certificate in the auctioneer's name": forged}
    if rival:
        strangers[f"the certificate of {quote(rival.name)}"] = rival
    for who, theirs in strangers.items():
        posing = replace(ours, key=theirs.key, certificate=theirs.certificate)
        answers[who] = await replace(target, credentials=posing).call(BID_METHOD, query)
    findings = [
        Finding("FAULT", f"It answers {who}. It must answer its auctioneer alone.")
        if answer and isinstance(answer, bytes)
        else Finding("ok", f"It turns away {who}.")
        for who, answer in answers.items()
    ]
    return (
        findings if rival else [*findings, Finding("note", "Another bidder's certificate was not tried: see --rival.")]
    )
