"""Reading a receipt, with each signature in it held against the certificate that came with it."""

import hashlib
from codecs import BOM_UTF8
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

from google.protobuf.message import DecodeError

from walras_protocol.errors import InputError, VerificationError
from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.security import signatures
from walras_protocol.security.signatures import digest, signed_by
from walras_protocol.security.tls import AUCTIONEER
from walras_protocol.trust.announcement import Announcement, common_terms
from walras_protocol.trust.receipt import FIRST_LINE, SUFFIX, End, Exchange, from_line
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2


class Turn(NamedTuple):
    """A query and its answer, without their seals."""

    line: int
    stream: bytes
    query: pb.Query
    answer: pb.Answer


class Announced(NamedTuple):
    """A sale, and the certificate under which the auctioneer signed it. That is empty if it did not."""

    sale: Announcement
    certificate: bytes


class Closing(NamedTuple):
    """An outcome, with the opening that it followed and the certificate under which it was signed, if it was."""

    turn: Turn
    opening: pb.Open
    sale: Announcement | None
    certificate: bytes


@dataclass
class _Stream:
    so_far: bytes = b""
    own_certificate: bytes = b""
    opening: pb.Open = field(default_factory=pb.Open)
    announced: Announced | None = None


class Receipt:
    """All that a receipt says. Making one raises VerificationError if a hash or a signature in it does not hold."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.agent = ""
        self.turns: list[Turn] = []
        self.sales: list[Announced] = []
        self.closings: list[Closing] = []
        self.signers: set[tuple[str, bytes]] = set()
        """Each party that signed, with its certificate."""

        self.time = datetime.now(UTC)
        self.ended = False
        """Whether the last line vouches for all the others."""

        self.has_gaps = False
        """Whether the auctioneer went on from exchanges that are not here."""

        self.revealed = False
        """Whether the agent gave its share of a joint lottery."""

        self._streams: dict[bytes, _Stream] = {}
        self._hashes: set[bytes] = set()
        self._read()

    def _read(self) -> None:
        with self.path.open("rb") as file:
            lines = _lines(file)
            if next(lines, b"") != FIRST_LINE:
                kind = VerificationError if self.path.suffix == SUFFIX else InputError
                raise kind(f"{self.path} is not a receipt as an agent wrote it: it does not begin like one.")
            hashed = hashlib.sha256(FIRST_LINE)
            for number, line in enumerate(lines, 2):
                try:
                    entry = from_line(line)
                    flaw = self._end(entry, hashed.digest()) if isinstance(entry, End) else self._take(entry, number)
                except (ValueError, OverflowError, DecodeError):
                    flaw = "it is not a line as an agent writes one"
                if flaw:
                    raise VerificationError(f"{self.path} was changed or cut short at line {number}: {flaw}.")
                self.ended = isinstance(entry, End)
                hashed.update(line)

    def _end(self, end: End, before: bytes) -> str | None:
        if end.hash != digest("receipt", before, end.time, end.certificate):
            return "the lines before it do not have its hash"
        if end.certificate or end.signature or any(party != AUCTIONEER for party, _ in self.signers):
            if not signed_by(end.certificate, end.signature, end.hash):
                return "the agent did not sign the lines before it"
            self.signers.add((self.agent, end.certificate))
        self.time = datetime.fromisoformat(end.time.decode()).astimezone(UTC)
        return None

    def _take(self, exchange: Exchange, line: int) -> str | None:
        (asked, query_seal), (said, answer_seal) = map(signatures.unsealed, (exchange.query, exchange.answer))
        seal, own = trust_pb2.QuerySeal.FromString(query_seal), trust_pb2.AnswerSeal.FromString(answer_seal)
        query = pb.Query(trust=b"") if exchange.query_digest else pb.Query.FromString(asked)
        turn = Turn(line, exchange.stream, query, pb.Answer.FromString(said))
        refused, kind = turn.answer.HasField("refusal"), query.WhichOneof("kind")
        if kind == "trust" and not (refused or turn.answer.HasField("trust")):
            return "its query is left out"
        self.revealed |= bool(trust_pb2.TrustAnswer.FromString(turn.answer.trust).share)
        if kind in ("screen", "open"):
            self._streams[exchange.stream] = _Stream(seal.so_far, trust_pb2.Hello.FromString(own.hello).certificate)
            if (flaw := self._begin(turn, seal)) and not refused:
                return flaw
        if (stream := self._streams.get(exchange.stream)) is None:
            return "its stream has no beginning"
        announced = stream.announced
        if kind == "close":
            certificate = announced.certificate if announced else b""
            outcome = signatures.outcome_digest(announced.sale.digest, stream.so_far, asked) if announced else b""
            if certificate and not signed_by(certificate, seal.outcome_signature, outcome):
                if not refused:
                    return "the auctioneer did not sign this outcome after this conversation"
                certificate = b""
            self.closings.append(Closing(turn, stream.opening, announced.sale if announced else None, certificate))
        query_digest = exchange.query_digest or digest("query", asked)
        stream.so_far = signatures.next_hash(stream.so_far, query_digest, said, own.hello)
        self._hashes.add(stream.so_far)
        if stream.own_certificate:
            if not signed_by(stream.own_certificate, own.signature, stream.so_far):
                return "the agent did not sign this answer after this conversation"
            self.signers.add((self.agent, stream.own_certificate))
        self.turns.append(turn)
        return None

    def _begin(self, turn: Turn, seal: trust_pb2.QuerySeal) -> str | None:
        """A refused opening may have any flaw: it shows what the auctioneer tried."""
        stream, signed, query = self._streams[turn.stream], seal.sale, turn.query
        stream.opening = query.open
        if not signed.text:
            return None
        try:
            sale = Announcement.read(signed.text)
        except ValueError:
            return "the sale is malformed"
        if signed.certificate and not signed_by(signed.certificate, signed.signature, sale.digest):
            return "the auctioneer did not sign this sale"
        stream.announced = Announced(sale, signed.certificate)
        if stream.announced not in self.sales:
            self.sales.append(stream.announced)
        if signed.certificate:
            self.signers.add((AUCTIONEER, signed.certificate))
        if sale.terms != common_terms(query.screen.terms if query.HasField("screen") else query.open.terms):
            return "the terms are not those of the sale"
        self.agent = self.agent or seal.agent
        self.has_gaps |= seal.so_far not in self._hashes and seal.so_far != signatures.first_hash(
            sale.digest, seal.agent
        )
        return None


def is_receipt(path: Path) -> bool:
    """Whether the file is meant for a receipt, and not for a record."""
    if path.suffix == SUFFIX or not path.is_file():
        return path.suffix == SUFFIX
    with path.open("rb") as file:
        return FIRST_LINE.strip() in file.read(len(BOM_UTF8 + FIRST_LINE))


def _lines(file: BinaryIO) -> Iterator[bytes]:
    """As the agent wrote them, whatever an editor or a mail program has done to their ends."""
    for line in iter(lambda: file.readline(3 * MAX_MESSAGE_BYTES), b""):
        if text := line.removeprefix(BOM_UTF8).strip(b" \t\r\n"):
            yield text + b"\n"
