"""Whatever is in a seal, a trust message or a receipt, its reader says what is wrong and does not fall over."""

import contextlib
import hashlib
import random

import pytest
from google.protobuf.message import DecodeError
from hypothesis import given, settings
from hypothesis import strategies as st

from bidder_agent.valuations.files import read_agent_file
from tests.trust.parties import LOWEST, ROOMS, Parties
from walras.audit.receipts import check_receipts
from walras_protocol.errors import AuctionError, InputError, VerificationError
from walras_protocol.security import signatures
from walras_protocol.trust.receipt import FIRST_LINE, End, Exchange, from_line, to_line
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2

INSIDE = {
    "Query.seal": trust_pb2.QuerySeal,
    "Query.trust": trust_pb2.TrustQuery,
    "Answer.seal": trust_pb2.AnswerSeal,
    "Answer.trust": trust_pb2.TrustAnswer,
    "AnswerSeal.hello": trust_pb2.Hello,
    "Mixes.claim": trust_pb2.Claim,
    "Proof.claim": trust_pb2.Claim,
}
QUICK = {"seed": "joint", "increment": "unlimited"}


def mangle(message, chance):
    """Change one field, however deep it lies."""
    if not (fields := message.ListFields()):
        return
    field, value = chance.choice(fields)
    if chance.random() < 0.12:
        message.ClearField(field.name)
    elif field.is_repeated and chance.random() < 0.4:
        del value[-1]
    elif field.is_repeated and field.message_type:
        mangle(chance.choice(value), chance)
    elif field.is_repeated:
        value[chance.randrange(len(value))] = other(value[0], field, chance)
    elif field.message_type:
        mangle(value, chance)
    elif (inside := INSIDE.get(f"{message.DESCRIPTOR.name}.{field.name}")) and chance.random() < 0.85:
        setattr(message, field.name, mangled(inside, value, chance))
    else:
        setattr(message, field.name, other(value, field, chance))


def other(value, field, chance):
    if isinstance(value, bytes):
        at = chance.randrange(len(value) + 1)
        return chance.choice([value[:at], bytes(len(value)), value[:at] + chance.randbytes(1) + value[at + 1 :], b"[]"])
    if isinstance(value, str):
        return chance.choice(["", "0", "-1", "1e9", "../\x1b"])
    most = 2**64 - 1 if field.type == field.TYPE_UINT64 else 2**31 - 1
    return not value if isinstance(value, bool) else chance.choice([0, 1, 2, 3, min(value + 1, most), most])


def mangled(kind, data, chance):
    mangle(message := kind.FromString(data), chance)
    return message.SerializeToString()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mangled")


def one_message_is_mangled(folder, side, seed):
    """An agent mangles its answer before it signs, or after. The auction ends rightly, or with a plain error."""
    chance, parties = random.Random(seed), Parties(ROOMS, folder, guarded=[0], look_ahead=15, signed=True)
    if side == "unsigned answer":
        parties = Parties(ROOMS, folder, signed=False)
    due = iter([chance.random() < 0.1 for _ in range(999)])

    def between(agent, stream, query):
        if not next(due):
            return stream(query)
        if side == "query":
            return stream(mangled(pb.Query, query, chance))
        body, seal = signatures.unsealed(answer := stream(query))
        if pb.Answer.FromString(body).HasField("trust"):
            return mangled(pb.Answer, answer, chance)
        return signatures.sealed(body, mangled(trust_pb2.AnswerSeal, seal, chance))

    with contextlib.suppress(AuctionError):
        assert list(parties.run(between=between, **QUICK).prices.values()) == LOWEST


SIDES = st.sampled_from(["query", "answer", "unsigned answer"])


@settings(max_examples=100)
@given(SIDES, st.integers(0, 10**9))
def test_mangled_messages_end_in_a_refusal_or_name_an_agent(folder, side, seed):
    one_message_is_mangled(folder, side, seed)


@pytest.fixture(scope="module")
def unsigned(tmp_path_factory):
    """Anyone can make the hash of an unsigned receipt anew, so its reader gets to see everything."""
    parties = Parties(ROOMS, tmp_path_factory.mktemp("receipt"), signed=False, receipts=True)
    parties.run(**QUICK)
    return parties, [from_line(line) for line in parties.receipt(0).read_bytes().splitlines(keepends=True)[1:-1]]


def one_line_is_mangled(unsigned, seed):
    chance, (parties, exchanges) = random.Random(seed), unsigned
    at = chance.choice([0, -1, chance.randrange(len(exchanges))])
    fields, (side, kind) = vars(exchanges[at]), chance.choice([("query", pb.Query), ("answer", pb.Answer)])
    lines = [*map(to_line, exchanges)]
    with contextlib.suppress(DecodeError):
        lines[at] = to_line(Exchange(**fields | {side: mangled(kind, fields[side], chance)}))
    text, time = FIRST_LINE + b"".join(lines), chance.choice([b"2026-01-01"] * 9 + [b"0001-01-01T00:00+23:00", b"\xff"])
    end = End(time, signatures.digest("receipt", hashlib.sha256(text).digest(), time, b""), b"", b"")
    (path := parties.folder / "mangled.receipt").write_bytes(text + to_line(end))
    try:
        found = check_receipts([path], read_agent_file(parties.values[0]), parties.certs)
    except (VerificationError, InputError):
        return
    assert "did not sign it" in found[0]


@settings(max_examples=150)
@given(st.integers(0, 10**9))
def test_a_mangled_receipt_is_refused_or_called_unsigned(unsigned, seed):
    one_line_is_mangled(unsigned, seed)


@pytest.mark.soak
@settings(max_examples=5000)
@given(SIDES, st.integers(0, 10**9))
def test_many_more_are(folder, unsigned, side, seed):
    one_message_is_mangled(folder, side, seed)
    one_line_is_mangled(unsigned, seed)
