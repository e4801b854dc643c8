"""The auctioneer's side of the seals: it signs the sale and the outcome, and checks the signature on every answer.

This is a layer around the connections. Queries are recorded as the engine made them, and answers with their seals.
"""

from collections.abc import Callable
from functools import cached_property

from google.protobuf.message import DecodeError

from auctioneer.model.replies import Failed, Reply
from auctioneer.model.terms import Terms
from auctioneer.transport.connection import Connection
from auctioneer.transport.terms import terms_message
from walras_protocol.errors import AuctionError, VerificationError, quote
from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.security import signatures
from walras_protocol.security.signatures import digest, signed_by
from walras_protocol.security.tls import AUCTIONEER, Credentials
from walras_protocol.trust.announcement import Announcement, common_terms, roster_digest
from walras_protocol.trust.lottery import commitment
from walras_protocol.trust.totals import DIGIT_BYTES, reserves_digest, total_digest
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2

MAX_HELLO_BYTES = 2**15
"""Room for a long chain of certificates. Guarded agents are sent every agent's with each proof."""


class FalseSeal(Exception):
    """An answer's seal does not hold. The message goes on from the agent's name."""


def announce(terms: Terms, auction_id: str, share: bytes) -> Announcement:
    """What the auctioneer announces, and signs, for these terms."""
    return Announcement(
        id=auction_id,
        auction=terms.options.auction,
        payments=terms.rules.payments,
        ties=terms.rules.ties,
        roster=roster_digest({agent.name: agent.bidders for agent in terms.listing.agents}),
        commitment=commitment(AUCTIONEER, share).hex() if terms.options.seed == "joint" else "",
        terms=common_terms(terms_message(terms, 0)),
    )


def is_opening(query: bytes) -> bool:
    """Whether a recorded query could have begun a stream."""
    return pb.Query.FromString(query).WhichOneof("kind") in ("screen", "open")


class RunningHash:
    """Follows one agent's answers, live or in a record, and holds each to its signature."""

    def __init__(self, sale: Announcement, agent: str) -> None:
        self.so_far = signatures.first_hash(sale.digest, agent)
        self.hello = trust_pb2.Hello()
        """From the latest opening."""

        self.has_signed = False
        self.sealing = False
        """Whether the agent has ever sent a seal. The hash runs from the first."""

    def take(self, query: bytes, answer: bytes, *, opening: bool, admit: Callable[[bytes], None]) -> bool:
        """Go on by one exchange, and say whether it was signed. After FalseSeal, nothing has changed.

        `admit` is shown the certificate of each opening, or none if the agent signed before and now does not.
        A refusal may always be unsigned: it says no more than silence would.
        """
        if not (opening or self.sealing):
            return False
        try:
            body, field = signatures.unsealed(answer)
            seal = trust_pb2.AnswerSeal.FromString(field)
            refusal = not field and pb.Answer.FromString(body).HasField("refusal")
            hello = trust_pb2.Hello.FromString(seal.hello) if opening and not refusal else self.hello
        except DecodeError:
            if not self.sealing:
                return False  # The engine says what is wrong with it.
            raise FalseSeal("sent a malformed answer") from None
        if not (field or self.sealing):
            return False
        if len(seal.hello) > MAX_HELLO_BYTES:
            raise FalseSeal(f"sent a certificate past the limit of {MAX_HELLO_BYTES:,} bytes")
        so_far = signatures.next_hash(self.so_far, digest("query", query), body, seal.hello)
        signed = bool(hello.certificate) and not refusal
        if signed and not signed_by(hello.certificate, seal.signature, so_far):
            raise FalseSeal("has a signature that does not fit its answer" if field else "left an answer unsigned")
        if opening and not refusal and (signed or self.has_signed):
            admit(hello.certificate)
        self.so_far, self.hello, self.sealing = so_far, hello, True
        self.has_signed |= signed
        return signed


class Signing:
    """One auction's seals. Without credentials the sale is announced all the same, unsigned."""

    def __init__(self, terms: Terms, auction_id: str, share: bytes, credentials: Credentials | None) -> None:
        self._terms, self._credentials = terms, credentials
        self._agents = terms.listing.agents
        self._sale = announce(terms, auction_id, share)
        self._hashes = [RunningHash(self._sale, agent.name) for agent in self._agents]
        self._signing_as: dict[int, Credentials | None] = {}
        """A stream keeps to the certificate with which it began, even if that is renewed."""

        self._guarded = ""
        """The name of an agent that has said that it is guarded."""

        self._claim = b""
        self._totals: dict[int, tuple[trust_pb2.Total, bytes]] = {}
        self._proof: trust_pb2.Proof | None = None
        self._has_proof: set[int] = set()
        """The agents that have been sent the latest proof."""

    def around(self, agent: int, connection: Connection) -> Connection:
        """The same connection, with seals on the queries and a check on the answers."""
        return _Signed(self, agent, connection)

    def recall(self, agent: int, query: bytes, answer: bytes) -> None:
        """Take in a recorded exchange, so that a resumed auction goes on from the same hashes and proof."""
        try:
            self._take(agent, query, answer, is_opening(query), lambda certificate: None)
        except (FalseSeal, DecodeError):
            name = quote(self._agents[agent].name)
            raise VerificationError(
                f"The record was changed: it has an answer that agent {name} did not sign."
            ) from None

    def sign_record(self, last_hash: bytes) -> bytes:
        """The body of a record's last entry. Empty without credentials."""
        if not self._credentials:
            return b""
        credentials = self._credentials.current()
        signature = signatures.signer(credentials)(digest("record", self._sale.digest, last_hash))
        return trust_pb2.RecordSeal(signature=signature, certificate=credentials.certificate).SerializeToString()

    def seal(self, agent: int, query: bytes, *, opening: bool) -> bytes:
        """The query as it is to be sent."""
        running = self._hashes[agent]
        if self._guarded and not opening and self._terms.options.on_failure == "drop":
            # This is no part of the engine, since a resumed auction may treat failures otherwise.
            raise AuctionError(
                f"Agent {quote(self._guarded)} is guarded, and prices cannot be proved to it once another agent has "
                "been dropped.\nUse --on-failure abort."
            )
        if not (opening or running.sealing):
            return query
        seal = trust_pb2.QuerySeal()
        if opening:
            self._signing_as[agent] = credentials = self._credentials and self._credentials.current()
            seal.sale.text = self._sale.text
            if credentials:
                seal.sale.signature = signatures.signer(credentials)(self._sale.digest)
                seal.sale.certificate = credentials.certificate
            seal.agent, seal.so_far = self._agents[agent].name, running.so_far
        elif query.startswith(_CLOSE) and (credentials := self._signing_as.get(agent)):
            outcome = signatures.outcome_digest(self._sale.digest, running.so_far, query)
            seal.outcome_signature = signatures.signer(credentials)(outcome)
        if running.hello.HasField("guard"):
            seal.reserves = b"" if opening else self._reserves
            if self._proof and (opening or agent not in self._has_proof):
                seal.proof.CopyFrom(self._proof)
                self._has_proof.add(agent)
        return signatures.sealed(query, seal.SerializeToString())

    def check(self, agent: int, query: bytes, answer: bytes, *, opening: bool) -> Reply:
        """The answer as it came, or the failure of an agent whose seal does not hold."""
        if len(answer) <= MAX_MESSAGE_BYTES:
            try:
                self._take(agent, query, answer, opening, lambda certificate: self._admit(agent, certificate))
            except FalseSeal as false:
                return Failed(str(false))
        return answer

    def _take(self, agent: int, query: bytes, answer: bytes, opening: bool, admit: Callable[[bytes], None]) -> None:
        running = self._hashes[agent]
        total = self._total_in(agent, query, answer) if query.startswith(_TRUST) else None
        running.take(query, answer, opening=opening, admit=admit)
        if opening and running.hello.HasField("guard"):
            self._guarded = self._agents[agent].name
        if total:
            self._gather(*total, running.hello.certificate)

    def _total_in(self, agent: int, query: bytes, answer: bytes) -> tuple[trust_pb2.Mixes, trust_pb2.Total] | None:
        """A false total is caught here, where it has a name. A guard could only blame the auctioneer."""
        mixes = trust_pb2.TrustQuery.FromString(pb.Query.FromString(query).trust).mixes
        try:
            said = trust_pb2.TrustAnswer.FromString(pb.Answer.FromString(answer).trust)
        except DecodeError:
            raise FalseSeal("sent a malformed answer") from None
        if not (mixes.claim and said.HasField("total")):
            return None
        total, bidders = said.total, self._agents[agent].bidders
        signed = total_digest(self._sale.digest, mixes.claim, mixes.place, bidders, total.masked)
        whole = len(total.masked) == DIGIT_BYTES * len(trust_pb2.Claim.FromString(mixes.claim).goods)
        if not (whole and signed_by(self._hashes[agent].hello.certificate, total.signature, signed)):
            raise FalseSeal("sent a total of its demand that is malformed or falsely signed")
        return mixes, trust_pb2.Total(masked=total.masked, signature=total.signature)

    def _gather(self, mixes: trust_pb2.Mixes, total: trust_pb2.Total, certificate: bytes) -> None:
        if self._claim != mixes.claim:
            self._claim, self._totals = mixes.claim, {}
        self._totals[mixes.place] = total, certificate
        if len(self._totals) == len(self._agents):
            totals, certificates = zip(*(self._totals[place] for place in sorted(self._totals)), strict=True)
            self._proof = trust_pb2.Proof(claim=self._claim, totals=totals, certificates=certificates)
            self._has_proof.clear()

    def _admit(self, agent: int, certificate: bytes) -> None:
        if not self._credentials or certificate == self._hashes[agent].hello.certificate:
            return
        if not certificate:
            raise FalseSeal("has stopped signing its answers")
        listed = self._agents[agent].name
        if (name := self._credentials.current().identify(certificate, among=[listed])) != listed:
            raise FalseSeal(f"signs as {quote(name)}" if name else "signs with a certificate that is not trusted")

    @cached_property
    def _reserves(self) -> bytes:
        return reserves_digest(self._terms)


# The engine's queries have one field, so their first byte tells their kind.
_CLOSE = pb.Query(close=pb.Close()).SerializeToString()[:1]
_TRUST = pb.Query(trust=b"").SerializeToString()[:1]


class _Signed:
    def __init__(self, signing: Signing, agent: int, connection: Connection) -> None:
        self._signing, self._agent, self._connection = signing, agent, connection

    async def ask(self, query: bytes, *, opening: bool) -> Reply:
        reply = await self._connection.ask(self._signing.seal(self._agent, query, opening=opening), opening=opening)
        return self._signing.check(self._agent, query, reply, opening=opening) if isinstance(reply, bytes) else reply

    async def close(self) -> None:
        await self._connection.close()
