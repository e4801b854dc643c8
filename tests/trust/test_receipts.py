"""What a bidder can show and check with its receipt alone."""

import base64
import json
import stat

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auctioneer.driver import drive_in_process
from auctioneer.transport.in_process import InProcess
from bidder_agent.transport.trust import Trust
from tests.strategies import markets
from tests.trust.parties import LOWEST, ROOMS, Parties, Rogue, keys, unit
from walras.audit.receipts import check_receipts
from walras.cli import main
from walras_protocol.errors import AuctionError, InputError, VerificationError
from walras_protocol.security.certificates import Authority
from walras_protocol.v1 import bidder_pb2 as pb


@pytest.fixture
def parties(tmp_path):
    return Parties(ROOMS, tmp_path, receipts=True)


def verify(capsys, *arguments):
    status = main(["verify", *map(str, arguments)])
    return status, "".join(capsys.readouterr())


def own(capsys, parties, agent):
    return verify(capsys, parties.receipt(agent), "--valuations", parties.values[agent], "--certs", parties.certs)


def close(rogue, agent, prices, good=None, payment=None):
    awards = [] if good is None else [pb.Award(goods=[good], units=[1], payment=str(payment or prices[good]))]
    rogue.open(agent, prices)
    assert rogue.ask(agent, close=pb.Close(prices=prices, awards=awards)).HasField("closed")


def test_each_bidder_verifies_its_own_and_is_told_what_that_leaves_open(tmp_path, capsys):
    parties = Parties(ROOMS, tmp_path, guarded=[0, 2], receipts=True)
    parties.run(seed="joint")
    for agent, words in enumerate(['1 of "north" at 31, and pays 31', "pays 22", "No bidder here won anything"]):
        status, said = own(capsys, parties, agent)
        assert status == 0
        for part in words, "follow from the values", "no other bundle is better", "follows the rule", "cannot check":
            assert part in said
        assert "Not checked" not in said
    assert stat.S_IMODE(parties.receipt(0).stat().st_mode) == 0o600
    status, said = verify(capsys, parties.receipt(0), parties.receipt(1))
    assert status == 0
    assert "agree on its terms and its final prices" in said
    assert "Not checked: the answers and the bundles" in said


def test_a_receipt_holds_nothing_of_any_rivals(tmp_path):
    parties, said = Parties(ROOMS, tmp_path, guarded=[0], receipts=True), []

    def overhear(agent, stream, query):
        answer = stream(query)
        parts = pb.Answer.FromString(answer)
        said.extend([parts.seal[-40:], parts.trust[-32:]] * (agent != 0))
        return answer

    parties.run(seed="joint", between=overhear)
    text = parties.receipt(0).read_bytes()
    lines = [json.loads(line) for line in text.splitlines()[1:]]
    held = text + b"".join(base64.b64decode(value) for line in lines for value in line.values())
    assert b"alice" in held
    theirs = [b"bruno", b"carol", b"agent-2", b"agent-3", keys("agent-2").certificate[-120:], *filter(None, said)]
    assert [part for part in theirs if part in held] == []


@settings(max_examples=15)
@given(
    markets(),
    st.sampled_from(["ascend-minimal", "descend-minimal", "two-phase-max-max", "greedy", "pay-as-bid", "vcg"]),
    st.fixed_dictionaries(
        {"look_ahead": st.sampled_from([None, 2]), "exact_utility": st.booleans(), "windows": st.booleans()}
    ),
)
def test_the_receipt_of_any_honest_auction_verifies(tmp_path_factory, market, how, rules):
    parties = Parties(market, tmp_path_factory.mktemp("sale"), receipts=True, shares=[market["bidders"]], **rules)
    parties.run(**{"payments" if how in ("pay-as-bid", "vcg") else "auction": how}, increment="3")
    arguments = parties.receipt(0), "--valuations", parties.values[0], "--certs", parties.certs
    assert main(["verify", *map(str, arguments)]) == 0


def test_a_procurements_receipt_is_in_real_amounts(tmp_path, capsys):
    market = {"wins": "lowest", "tick": 0.5, "goods": [{"name": "job", "reserve": 20}]}
    parties = Parties(market | {"bidders": [unit("a", job=7.5), unit("b", job=9)]}, tmp_path, receipts=True)
    parties.run(payments="pay-as-bid")
    status, said = own(capsys, parties, 0)
    assert status == 0
    assert 'gets 1 of "job" at 7.5, and is paid 7.5' in said


def test_other_values_do_not_fit(parties, capsys):
    parties.run()
    status, said = verify(
        capsys,
        parties.receipt(2),
        "--valuations",
        parties.write("v.json", {"bidders": [unit("carol", north=30, south=22)]}),
    )
    assert status == 4
    assert "does not fit the values: the answer in line" in said
    status, said = verify(capsys, parties.receipt(2), "--valuations", parties.values[0])
    assert status == 2
    assert 'do not have bidder "carol"' in said


@pytest.mark.parametrize(
    ("options", "good", "payment", "words"),
    [
        ({}, 1, None, 'another bundle is better for "alice"'),
        ({}, None, None, 'another bundle is better for "alice"'),
        ({}, 0, 32, "has a payment of 32 for a bundle that comes to 31"),
        ({}, 0, 30, "has a payment of 30 for a bundle that comes to 31"),
        ({"payments": "vcg"}, 0, 32, "has a payment of 32"),
        ({"payments": "pay-as-bid"}, 0, 91, "has a payment of 91, and bid 90"),
    ],
)
def test_a_wrong_bundle_or_payment_shows(parties, capsys, options, good, payment, words):
    close(Rogue(parties, **options), 0, LOWEST, good, payment)
    status, said = own(capsys, parties, 0)
    assert status == 4
    assert words in said


def test_different_final_prices_for_one_auction_are_proof_against_the_auctioneer(parties, capsys):
    rogue = Rogue(parties)
    close(rogue, 0, [40, 22], 0)
    close(rogue, 1, LOWEST, 1)
    assert own(capsys, parties, 0)[0] == own(capsys, parties, 1)[0] == 0
    for certs in [], ["--certs", parties.certs]:
        status, said = verify(capsys, parties.receipt(0), parties.receipt(1), *certs)
        assert status == 4
        assert f'show different final prices for auction "{rogue.id}"' in said
        assert "proof against the auctioneer" in said


def test_different_terms_are_proof_even_if_the_auction_never_ended(parties, capsys):
    rogue = Rogue(parties)
    rogue.open(0, [5, 2])
    Rogue(parties, rogue.id, {"goods": [{"name": "north", "supply": 2}, {"name": "south"}]}).open(1, [0, 0])
    status, said = verify(capsys, parties.receipt(0), parties.receipt(1), "--certs", parties.certs)
    assert status == 4
    assert "show different terms" in said
    assert "The auctioneer signed both: this is proof against the auctioneer" in said


def test_a_bidder_cannot_frame_the_auctioneer(parties, tmp_path, capsys):
    """It plays the auctioneer itself, with a key that it made, and signs the receipt with its own true key."""
    honest = Rogue(parties)
    close(honest, 0, LOWEST, 0)
    forged, key = Rogue(parties, honest.id), Authority().issue("auctioneer")
    forged.signing = type(forged.signing)(forged.terms, forged.id, b"", key)
    forged.signing._admit = parties.layers[1].owns = lambda *_: True
    close(forged, 1, [40, 22], 1)
    for certs in [], ["--certs", parties.certs]:
        status, said = verify(capsys, parties.receipt(0), parties.receipt(1), *certs)
        assert status == 4
        assert "proof against" not in said


def test_receipts_of_two_auctions_may_differ(parties, capsys):
    close(Rogue(parties), 0, [40, 22], 0)
    close(Rogue(parties), 1, LOWEST, 1)
    status, said = verify(capsys, parties.receipt(0), parties.receipt(1))
    assert status == 0
    assert "do not all name the same auction" in said


def test_any_change_to_a_receipt_shows(parties, tmp_path):
    parties.run(increment="unlimited")
    text, copy = parties.receipt(0).read_bytes(), tmp_path / "copy.receipt"
    lines = text.splitlines(keepends=True)
    changed = [text[:at] + bytes([text[at] ^ 1]) + text[at:][1:] for at in [*range(0, len(text), 151), *range(-60, 0)]]
    changed += [b"".join(lines[:at] + lines[at + 1 :]) for at in range(len(lines))] + [text[:-9], b""]
    for each in changed:
        copy.write_bytes(each)
        with pytest.raises(VerificationError):
            check_receipts([copy], [], parties.certs)


def test_a_receipt_that_was_saved_on_windows_is_the_same_receipt(parties, capsys):
    parties.run(increment="unlimited")
    copy = parties.folder / "receipt.txt"
    copy.write_bytes(b"\xef\xbb\xbf" + parties.receipt(0).read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    assert verify(capsys, copy, "--certs", parties.certs)[0] == 0


def test_a_guards_refusal_is_in_the_receipt(tmp_path, capsys):
    parties = Parties(ROOMS, tmp_path, guarded=[0], receipts=True)
    with pytest.raises(AuctionError):
        parties.run(auction="ascend-maximal")
    status, said = own(capsys, parties, 0)
    assert status == 4
    assert "The agent refused: The guard stopped the auction" in said


def test_a_line_that_a_crash_cut_short_is_passed_over(parties, capsys):
    rogue = Rogue(parties)
    rogue.open(0, [5, 2])
    with parties.receipt(0).open("ab") as file:
        file.write(b'{"stream": "AA')
    parties.layers[0] = parties.layer(0)
    close(rogue, 0, LOWEST, 0)
    assert own(capsys, parties, 0)[0] == 0


def test_a_receipt_that_begins_late_says_so(parties, capsys):
    rogue, keeping = Rogue(parties), parties.layers[0]
    parties.layers[0] = Trust(keys("agent-1"))
    rogue.open(0, [5, 2])
    parties.layers[0] = keeping
    close(rogue, 0, LOWEST, 0)
    assert "Not checked: some earlier answers" in own(capsys, parties, 0)[1]


def test_without_certificates_a_receipt_says_what_it_cannot_show(tmp_path, capsys):
    parties = Parties(ROOMS, tmp_path, signed=False, receipts=True)
    parties.run()
    status, said = own(capsys, parties, 0)
    assert status == 0
    assert "but the auctioneer did not sign it" in said
    assert "follow from the values" in said


def test_an_auctioneer_that_sends_no_seals_leaves_a_receipt_too(parties, capsys):
    def start(agent):
        stream = parties.stream(agent, "../../odd name")

        def unsealed(query):
            (query := pb.Query.FromString(query)).ClearField("seal")
            return stream(query.SerializeToString())

        return lambda: unsealed

    drive_in_process(parties.terms(), lambda _: [InProcess(start(agent)) for agent in range(3)])
    status, said = own(capsys, parties, 0)
    assert status == 0
    assert "Not checked: that the auctioneer said any of this" in said


def test_a_folder_that_cannot_be_written_is_refused_at_start_up_and_later_costs_only_the_receipt(parties, caplog):
    with pytest.raises(InputError, match="receipts cannot be written there"):
        Trust(None, receipts=parties.published / "receipts")
    (parties.folder / "receipts").rmdir()
    assert list(parties.run().prices.values()) == LOWEST
    assert caplog.text.count("cannot be written") == 3
