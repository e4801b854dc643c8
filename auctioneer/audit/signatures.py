"""Who vouches for a record: each agent for its own answers, and the auctioneer for the whole."""

from collections import Counter
from contextlib import closing
from datetime import datetime
from functools import partial
from pathlib import Path

from google.protobuf.message import DecodeError

from auctioneer.records.header import header_of
from auctioneer.records.storage import Entry, read_entries
from auctioneer.transport.joint import JointLottery
from auctioneer.transport.signing import FalseSeal, RunningHash, announce, is_opening
from walras_protocol.errors import VerificationError, quote
from walras_protocol.security.signatures import digest, signed_by
from walras_protocol.security.tls import AUCTIONEER, Trusted, trusted_in
from walras_protocol.v1 import trust_pb2

_MADE_UP = "Whoever holds the record could have made it up, unless you compare its hash with one that you were given."


def check_signatures(path: Path, certs: Path | None) -> list[str]:
    """Sentences on what was checked and what was not. Raises VerificationError for a signature that does not hold.

    Signatures are always held against the certificates in the record. Only `certs` can say whose those are.
    """
    trusted = None if certs is None else trusted_in(certs)
    header = header_of(path)
    sale = announce(header.terms, header.auction_id, header.share)
    hashes = {agent.name: RunningHash(sale, agent.name) for agent in header.terms.listing.agents}
    queries: dict[str, bytes] = {}
    signed, unsigned = Counter[str](), Counter[str]()
    sealed, last_hash = False, b""
    with closing(read_entries(path)) as entries:
        for entry in entries:
            if entry.kind == "query":
                queries[entry.agent] = entry.body
            elif entry.kind == "answer":
                query, admit = queries[entry.agent], partial(_admit, trusted, entry.agent, entry.moment)
                try:
                    good = hashes[entry.agent].take(query, entry.body, opening=is_opening(query), admit=admit)
                except FalseSeal as false:
                    raise _changed(path, entry, f"agent {quote(entry.agent)} {false}") from None
                (signed if good else unsigned)[entry.agent] += 1
            elif entry.kind == "signature":
                sealed = _check_seal(path, entry, digest("record", sale.digest, last_hash), trusted)
            last_hash = entry.hash
    if not (sealed or signed):
        why = (
            "Format 1 has none"
            if header.format == 1
            else "The auction ran without certificates, or they were taken out"
        )
        return [f"Not checked: who gave the answers and the outcome, since there are no signatures. {why}.", _MADE_UP]
    if trusted and not sealed:
        raise _changed(path, entry, "agents have signed, and the auctioneer's signature on the outcome is missing")
    return _findings(signed.total(), unsigned, sealed, certs)


def lottery_findings(lottery: JointLottery) -> list[str]:
    """What the replay of a record has shown of its joint lottery, if it had one."""
    if lottery.seed is None:
        return []
    found = [f"The lottery's seed is {lottery.seed}. It follows from shares that were fixed before prices moved."]
    if lottery.withheld:
        found.append(f"The draw went without the share of {_some(lottery.withheld)}, dropped before revealing it.")
    return found


def _admit(trusted: Trusted | None, party: str, at: datetime, certificate: bytes) -> None:
    if trusted and not certificate:
        raise FalseSeal("has stopped signing its answers")
    if trusted and trusted.identify(certificate, at, among=[party]) != party:
        raise FalseSeal("signs with a certificate that --certs does not vouch for")


def _check_seal(path: Path, entry: Entry, signed: bytes, trusted: Trusted | None) -> bool:
    try:
        seal = trust_pb2.RecordSeal.FromString(entry.body)
        if not signed_by(seal.certificate, seal.signature, signed):
            raise FalseSeal("did not sign the record as it stands")
        _admit(trusted, AUCTIONEER, entry.moment, seal.certificate)
    except (FalseSeal, DecodeError) as false:
        why = false if isinstance(false, FalseSeal) else "has a malformed signature"
        raise _changed(path, entry, f"the auctioneer {why}") from None
    return True


def _findings(signed: int, unsigned: Counter[str], sealed: bool, certs: Path | None) -> list[str]:
    vouched = [f"the agents' on {signed:,} answers"] * bool(signed) + ["the auctioneer's on the whole record"] * sealed
    found = [f"The signatures hold: {' and '.join(vouched)}."]
    if certs:
        found.append(f"The certificates in {certs} vouch for every signer.")
    else:
        found.append("Not checked: who the signers are. Anyone can make keys, so give --certs DIR with ones you trust.")
    if unsigned:
        found.append(f"Not checked: who gave the {unsigned.total():,} unsigned answers of {_some(list(unsigned))}.")
    if not sealed:
        found.append("Not checked: that this is the auctioneer's record, since it did not sign the outcome.")
    return found


def _some(agents: list[str]) -> str:
    more = f" and {len(agents) - 5:,} more" if len(agents) > 5 else ""
    return f"agent{'s' * (len(agents) > 1)} {', '.join(map(quote, agents[:5]))}{more}"


def _changed(path: Path, entry: Entry, what: str) -> VerificationError:
    return VerificationError(f"{path} fails on its signatures in round {entry.round}, at entry {entry.number}: {what}.")
