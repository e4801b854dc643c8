"""The agent's side of the seals, as a layer around each stream: signatures, receipts, joint lottery and guard."""

import hmac
import logging
import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from google.protobuf.message import DecodeError

from bidder_agent.guard.mixes import total_of
from bidder_agent.guard.prices import Guard, stopped
from bidder_agent.guard.published import Published
from bidder_agent.refusals import Cause, Refused, bad_query
from bidder_agent.transport.answers import refusal
from bidder_agent.transport.conversation import Agent
from bidder_agent.transport.events import Auction
from bidder_agent.transport.receipts import Receipts
from bidder_agent.transport.terms import read_sale
from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_AGENTS, MAX_TICKS
from walras_protocol.money import Amount
from walras_protocol.security import signatures
from walras_protocol.security.signatures import digest, signed_by
from walras_protocol.security.tls import AUCTIONEER, Credentials
from walras_protocol.trust.announcement import Announcement, bidders_digest, common_terms
from walras_protocol.trust.lottery import commitment
from walras_protocol.trust.receipt import Exchange
from walras_protocol.trust.totals import DIGIT_BYTES, pack, total_digest
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2

if TYPE_CHECKING:
    from bidder_agent.guard.masks import Masks

log = logging.getLogger("bidder_agent")

Respond: TypeAlias = Callable[[bytes], bytes]

SIMULATED_SECRET = b"simulation"
"""A simulation has new keys each time that it is resumed, and nobody to hide a share of the lottery from."""

_REMEMBERED = 64
"""Of so many auctions, the latest, the agent keeps what it has been told."""

_REFUSAL = pb.Answer(refusal=pb.Refusal()).SerializeToString()[:1]
"""The first byte of an answer tells its kind."""


@dataclass(frozen=True)
class Guarding:
    """An owner's orders for the guard."""

    published: Path | Published
    """A file is read again before each new auction."""

    look_ahead: Amount = 0
    millionths: int = 100_000
    """The look-ahead is this share of the proved prices, where that is more. It is never less than a tick."""

    @classmethod
    def of(cls, path: Path, look_ahead: Amount | None) -> "Guarding":
        """With the owner's look-ahead, or else the 10% by which an auction moves unless told otherwise."""
        return cls(path) if look_ahead is None else cls(path, look_ahead, 0)

    def read(self) -> Published:
        """The sale as it is published now."""
        return Published.read(self.published) if isinstance(self.published, Path) else self.published


@dataclass
class _Known:
    """What an agent keeps of one auction from stream to stream. After a restart it can do without."""

    sale: Announcement
    bidders: list[str]
    share: bytes
    guard: Guard | None
    masks: "Masks | None" = None
    commitments: bytes = b""
    lock: threading.Lock = field(default_factory=threading.Lock)


class Trust:
    """A layer for all of an agent's streams. To an auctioneer that sends no seals, it adds nothing but receipts."""

    def __init__(
        self,
        credentials: Credentials | None,
        *,
        receipts: Path | None = None,
        guard: Guarding | None = None,
        secret: bytes | None = None,
    ) -> None:
        """Shares of joint lotteries come from the `secret`, by default the private key. So a restart keeps them."""
        self.credentials, self.guarding = credentials, guard
        if guard:
            _check_guard(guard, credentials)
        self.receipts = None if receipts is None else Receipts(receipts)
        self._secret = secret or (credentials.key if credentials else os.urandom(32))
        self._known: dict[tuple[str, str], _Known] = {}
        self._lock = threading.Lock()

    def __call__(self, auction: Auction, inner: Respond) -> Respond:
        """As a layer of a Participant."""
        return self.stream(auction.id, auction.agent, inner)

    def stream(self, auction_id: str, agent: Agent, inner: Respond) -> Respond:
        """`inner` answers the queries that are let through. Mixes are checked in private sessions of the `agent`."""
        return _Stream(self, auction_id, agent, inner).respond

    def recall(self, sale: Announcement, terms: pb.Terms, agent: str) -> _Known:
        """What is known of this auction. One identifier never stands for two sales."""
        with self._lock:
            if (known := self._known.get((sale.id, agent))) is None:
                share = hmac.digest(self._secret, digest("share", sale.digest, agent.encode()), "sha256")
                known = _Known(sale, terms.bidders[:], share, self._guard(sale, terms, agent))
                self._known[sale.id, agent] = known
                if len(self._known) > _REMEMBERED:
                    del self._known[next(iter(self._known))]
        if known.sale != sale or known.bidders != terms.bidders[:]:
            raise Refused(Cause.TERMS, "The auctioneer has announced other terms for this same auction before.")
        return known

    def owns(self, party: str, certificate: bytes) -> bool:
        """Whether, by the certificates that this agent trusts now, the party has a right to this one."""
        return bool(self.credentials and self.credentials.current().identify(certificate, among=[party]) == party)

    def _guard(self, sale: Announcement, terms: pb.Terms, agent: str) -> Guard | None:
        if not (orders := self.guarding):
            return None
        try:
            published = orders.read()
        except (InputError, OSError) as error:
            log.error("The published auction cannot be read: %s", error)
            raise Refused(Cause.DISCLOSURE, "The guard cannot read the published auction file.") from None
        if difference := next(published.differences(sale, read_sale(terms), agent, terms.bidders), None):
            raise stopped(f"This is not the published sale: {difference}.")
        ticks = min(max(1, int(published.sale.grid.ticks(orders.look_ahead))), MAX_TICKS)
        rule = trust_pb2.LookAhead(ticks=ticks, millionths=orders.millionths)
        return Guard(published, sale, rule, lru_cache(2 * MAX_AGENTS)(self.owns))


def _check_guard(guard: Guarding, credentials: Credentials | None) -> None:
    """What would stop every auction is said at start-up."""
    if not credentials:
        raise InputError("--guard checks the other agents' signatures, so it needs --certs in place of --insecure.")
    roster = guard.read().roster
    if credentials.name not in roster:
        raise InputError(f"{guard.published} does not list this agent, {quote(credentials.name)}.")
    if not credentials.authority and (unknown := sorted(roster.keys() - {credentials.name, *credentials.peers})):
        raise InputError(
            f"--guard checks the other agents' signatures, and the certificate of {quote(unknown[0])} is missing.\n"
            "Add it with `walras certs trust`."
        )


class _Stream:
    """Checks each query's seal, has it answered, and seals the answer."""

    def __init__(self, trust: Trust, auction_id: str, agent: Agent, inner: Respond) -> None:
        self._trust, self._auction_id, self._private_session, self._inner = trust, auction_id, agent.session, inner
        self._name = os.urandom(6)
        self._receipt: Path | None = None
        # All these are set by a Screen or an Open.
        self._known: _Known | None = None
        self._credentials: Credentials | None = None
        """Those that the stream signs with. It signs only for an auctioneer that does."""
        self._agent, self._terms, self._auctioneer, self._so_far = "", pb.Terms(), b"", b""
        self._prices: Sequence[int] = ()
        """Empty unless the auction is open. Only a guard keeps them up to date."""

    def respond(self, data: bytes) -> bytes:
        query, hello = pb.Query.FromString(data), b""
        kind, body, seal = query.WhichOneof("kind"), data, trust_pb2.QuerySeal()
        try:
            if query.seal:
                body, sent = signatures.unsealed(data)
                seal.ParseFromString(sent)
            if kind in ("screen", "open"):
                hello = self._begin(query.screen.terms if kind == "screen" else query.open.terms, seal)
            answer = self._answer(query, body, seal)
        except (Refused, DecodeError) as error:
            refused = error if isinstance(error, Refused) else bad_query("A seal or a trust query is malformed.")
            answer = refusal(refused).SerializeToString()
        if self._known:
            self._so_far = signatures.next_hash(self._so_far, digest("query", body), answer, hello)
            own = trust_pb2.AnswerSeal(hello=hello, signature=self._sign(self._so_far))
            answer = signatures.sealed(answer, own.SerializeToString())
        if self._trust.receipts and self._receipt:
            self._keep(self._trust.receipts, self._receipt, kind, body, seal, answer)
        return answer

    def _begin(self, terms: pb.Terms, seal: trust_pb2.QuerySeal) -> bytes:
        """Take in the signed sale, and say hello."""
        trust, signed = self._trust, seal.sale
        self._known, self._prices = None, ()
        credentials = trust.credentials.current() if trust.credentials else None
        self._credentials = credentials if signed.certificate else None
        self._agent, self._terms, self._auctioneer, self._so_far = seal.agent, terms, signed.certificate, seal.so_far
        if trust.receipts and not self._receipt:
            name = credentials.name if credentials else seal.agent or bidders_digest(terms.bidders).hex()[:8]
            self._receipt = trust.receipts.path(self._auction_id, name)
        if trust.guarding and not signed.certificate:
            raise Refused(Cause.DISCLOSURE, "A guarded agent bids only if the auctioneer signs the terms of the sale.")
        if not signed.text:
            return b""
        self._known = known = trust.recall(self._read_sale(signed), terms, self._agent)
        hello = trust_pb2.Hello(guard=known.guard.look_ahead if known.guard else None)
        if known.sale.commitment:
            hello.commitment = commitment(self._agent, known.share)
        if self._credentials:
            from bidder_agent.guard.masks import Masks

            known.masks = known.masks or Masks()
            hello.certificate, hello.mask_key = self._credentials.certificate, known.masks.public_key
        return hello.SerializeToString()

    def _read_sale(self, signed: trust_pb2.SignedSale) -> Announcement:
        try:
            sale = Announcement.read(signed.text)
        except ValueError:
            raise bad_query("The announced sale is malformed.") from None
        if signed.certificate and not signed_by(signed.certificate, signed.signature, sale.digest):
            raise bad_query("The auctioneer's signature on the sale is false.")
        if credentials := self._credentials:
            if not self._trust.owns(AUCTIONEER, signed.certificate):
                raise bad_query("The sale is signed with a certificate that is not the auctioneer's.")
            if not self._trust.owns(self._agent, credentials.certificate):
                raise bad_query(f"This agent is {quote(credentials.name)}, not {quote(self._agent)}.")
        if sale.id != self._auction_id or sale.terms != common_terms(self._terms):
            raise bad_query("The auction's identifier or its terms are not those of the announced sale.")
        return sale

    def _answer(self, query: pb.Query, body: bytes, seal: trust_pb2.QuerySeal) -> bytes:
        """A guarded agent gets past here only with its guard's leave."""
        kind, known = query.WhichOneof("kind"), self._known
        if known is None:
            if self._trust.guarding or kind == "trust":
                raise bad_query("No sale has been announced on this stream.")
            return self._inner(body)
        prices, self._prices = query.open.prices if kind == "open" else self._prices, ()
        if not prices and kind not in ("screen", "open"):
            raise bad_query("The auction has not been opened on this stream.")
        if known.guard:
            with known.lock:
                prices = known.guard.admit(query, seal, prices)
        if kind == "close" and self._auctioneer:
            signed = signatures.outcome_digest(known.sale.digest, self._so_far, body)
            if not signed_by(self._auctioneer, seal.outcome_signature, signed):
                raise bad_query("The auctioneer has not signed the outcome.")
        if kind == "trust":
            said = self._on_trust(trust_pb2.TrustQuery.FromString(query.trust), known)
            answer = pb.Answer(trust=said.SerializeToString()).SerializeToString()
        else:
            answer = self._inner(body)
        if not answer.startswith(_REFUSAL):
            self._prices = prices
        return answer

    def _on_trust(self, asked: trust_pb2.TrustQuery, known: _Known) -> trust_pb2.TrustAnswer:
        if asked.HasField("mixes"):
            return trust_pb2.TrustAnswer(total=self._total(asked.mixes, known))
        if not (known.sale.commitment and (commitments := asked.commitments or asked.reveal)):
            raise bad_query("The sale has no joint lottery, or the query is of no known kind.")
        known.commitments = known.commitments or commitments
        if commitments != known.commitments:
            raise Refused(Cause.TERMS, "The commitments to the lottery have changed, which would be a second draw.")
        return trust_pb2.TrustAnswer(share=known.share if asked.reveal else b"")

    def _total(self, asked: trust_pb2.Mixes, known: _Known) -> trust_pb2.Total | None:
        claim, sale = trust_pb2.Claim.FromString(asked.claim), known.sale.digest
        if not known.masks:
            raise bad_query("An agent without a certificate cannot take part in a proof.")
        if not asked.place < len(claim.mask_keys) <= MAX_AGENTS or len(claim.goods) > len(self._terms.goods):
            raise bad_query("The claim has too many agents or goods, or no place for this agent.")
        if claim.mask_keys[asked.place] != known.masks.public_key:
            return None
        demand = total_of(asked.mixes, claim, self._terms, self._private_session().answer)
        size = DIGIT_BYTES * len(demand)
        masked = pack(demand, known.masks.total(claim.mask_keys, asked.place, digest("mask", sale, asked.claim), size))
        signature = self._sign(total_digest(sale, asked.claim, asked.place, self._terms.bidders, masked))
        return trust_pb2.Total(masked=masked, signature=signature)

    def _sign(self, signed: bytes) -> bytes:
        return signatures.signer(self._credentials)(signed) if self._credentials else b""

    def _keep(
        self, receipts: Receipts, path: Path, kind: str | None, body: bytes, seal: trust_pb2.QuerySeal, answer: bytes
    ) -> None:
        """Proofs and trust queries stay out of the receipt: they hold rivals' keys, certificates and masked totals."""
        seal.ClearField("proof")
        seal.ClearField("reserves")
        query = (
            (b"", digest("query", body))
            if kind == "trust"
            else (signatures.sealed(body, seal.SerializeToString()), b"")
        )
        last = kind == "close" or answer.startswith(_REFUSAL)
        exchange = Exchange(self._name, *query, answer)
        receipts.add(path, exchange, last=last, credentials=self._credentials or self._trust.credentials)
