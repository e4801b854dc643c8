import contextlib
import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.service.harness import until
from tests.transport.peers import Process, free_address
from walras.cli import main
from walras_protocol.security.tls import Credentials

CODED_MARKET = """
goods: [{name: north, supply: 2}, {name: "no"}]
bidders:
  - {name: "007", valuation: {kind: unit-demand, values: {north: 9.25, "no": 5}}}
  - {name: $HOME, valuation: {kind: bids, bids: [{quantity: 2, values: {north: 7}}]}}
  - {name: coded, valuation: {kind: python, function: "models.coded:value"}}
"""
CODE = {
    "models/__init__.py": "",
    "models/coded.py": "from worth import WORTH\ndef value(x): return max([0, *(WORTH[good] for good in x)])",
    "models/rival.py": "SECRET = 1",
    "worth.py": "WORTH = {'north': 8, 'no': 6}",
    "unrelated.py": "SECRET = 2",
}


def split(market, out, *flags):
    return main(["split", str(market), "--out", str(out), *map(str, flags)])


def commands_in(folder):
    """The arguments of each `walras` in its README."""
    return list(map(shlex.split, re.findall(r"(?m)^    walras (.*?)(?: &)?$", (folder / "README.md").read_text())))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("market")
    (home / "models").mkdir()
    for name, text in {"market.yaml": CODED_MARKET, **CODE}.items():
        (home / name).write_text(text)
    assert split(home / "market.yaml", home / "first", "--agents", 3, "--allow-code") == 0
    return (home / "first").rename(home / "moved")


def test_the_folder_works_by_hand_as_its_readme_says_even_after_moving(cli, folder, tmp_path):
    *bidders, auctioneer = commands_in(folder)
    listing = yaml.safe_load((folder / auctioneer[1]).read_text())
    with contextlib.ExitStack() as stack:
        for listed, words in zip(listing["agents"], bidders, strict=True):
            assert words[3] == listed["address"]
            words[3] = "127.0.0.1:0"
            agent = stack.enter_context(Process(["-m", "walras", *words], tmp_path / listed["name"], cwd=folder))
            listed["address"] = agent.address
        (tmp_path / "auction.yaml").write_text(json.dumps(listing))
        done = cli("auctioneer", tmp_path / "auction.yaml", *auctioneer[2:], "--json", cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    result = json.loads(done.stdout)
    # $HOME wants both units of north, and gets one. Coded prefers "no" while that is 2 cheaper, and 007 at 4.25.
    assert result["prices"] == {"north": 7, "no": 2.75}
    assert result["allocation"] == {"007": {"north": 1}, "$HOME": {"north": 1}, "coded": {"no": 1}}


def test_an_agent_gets_the_modules_that_it_imports_and_no_others(folder):
    copied = sorted(path.relative_to(folder).as_posix() for path in folder.glob("agent-*/**/*.py"))
    assert copied == ["agent-3-code/models/__init__.py", "agent-3-code/models/coded.py", "agent-3-code/worth.py"]


def test_each_service_is_given_only_its_own_files_and_no_two_agents_share_a_network(folder):
    compose, stack = (yaml.safe_load((folder / name).read_text()) for name in ("docker-compose.yml", "stack.yml"))
    for party in ("agent-1", "agent-2", "agent-3", "auctioneer"):
        given = [volume.split(":")[0] for volume in compose["services"][party]["volumes"]]
        given += [stack["secrets"][secret["source"]]["file"] for secret in stack["services"][party]["secrets"]]
        assert all((folder / path).exists() for path in given)
        assert {owner for path in given for owner in re.findall(r"agent-\d|auctioneer|operator", path)} == {party}
    for document in (compose, stack):
        networks = [network for n in "123" for network in document["services"][f"agent-{n}"]["networks"]]
        assert len(set(networks)) == 3
        assert all(document["networks"][network]["internal"] for network in networks)
    assert {path.stat().st_mode & 0o077 for path in (*folder.glob("agent-*"), *folder.glob("certs/*/*.key"))} == {0}


def test_two_stacks_of_one_market_share_no_name_of_a_secret_or_a_stack(examples, tmp_path):
    names = []
    for out in (tmp_path / "one", tmp_path / "other"):
        assert split(examples / "spectrum.yaml", out) == 0
        (stack,) = re.findall(r"stack.yml (\S+)\n", (out / "README.md").read_text())
        secrets = yaml.safe_load((out / "stack.yml").read_text())["secrets"]
        assert max(len(f"{stack}_{secret}") for secret in secrets) <= 64  # Swarm's limit.
        names.append({stack, *secrets})
    assert not names[0] & names[1]


def test_guarded_bidders_dial_in_from_folders_of_their_own_to_a_procurement_cut_pro_rata(tmp_path, capsys, monkeypatch):
    (tmp_path / "offers.csv").write_text("firm,tonnes,eur\ncheap,2.5,30\nlarge,6,40.5\nsmall,3,40.5\ndear,9,47\n")
    reading = ["--columns", "bidder=firm,quantity=tonnes,price=eur", "--supply", 7, "--reserve", 50]
    rules = ["--wins", "lowest", "--ties", "pro-rata", "--lot", 0.5, "--guard", "--connect", address := free_address()]
    assert split(tmp_path / "offers.csv", tmp_path / "seller", "--agents", 2, *reading, *rules) == 0
    homes = [(tmp_path / "seller" / name).rename(tmp_path / name) for name in ("agent-1", "agent-2")]
    assert sorted(path.name for path in (tmp_path / "seller").rglob("*.key")) == ["auctioneer.key", "operator.key"]
    assert "40.5" not in (tmp_path / "seller/auction.yaml").read_text()

    with contextlib.ExitStack() as stack:
        for home in homes:
            assert [path.name for path in home.rglob("*.key")] == [f"{home.name}.key"]
            (words,) = commands_in(home)
            agent = stack.enter_context(subprocess.Popen([sys.executable, "-m", "walras", *words], cwd=home))
            stack.callback(agent.kill)
        (words,) = commands_in(tmp_path / "seller")
        words[words.index("--listen") + 1] = address
        monkeypatch.chdir(tmp_path / "seller")
        capsys.readouterr()
        assert main([*words, "--json"]) == 0
        result = json.loads(capsys.readouterr().out)
        until(lambda: all(any(home.glob("state/receipts/*.receipt")) for home in homes))
    # After the cheap 2.5 tonnes, 4.5 are needed of the 9 at 40.5.
    assert result["prices"] == {"eur": 40.5}
    assert result["allocation"] == {"cheap": {"eur": 2.5}, "large": {"eur": 3}, "small": {"eur": 1.5}, "dear": {}}
    for home in homes:
        (receipt,) = home.glob("state/receipts/*.receipt")
        own = ["--valuations", home / f"{home.name}.yaml", "--certs", home / "certs"]
        assert main(["verify", *map(str, [receipt, *own])]) == 0


def test_a_table_of_values_splits_into_no_more_agents_than_bidders(tmp_path, capsys):
    (tmp_path / "values.csv").write_text("bidder,north,south\na,1.5,2\nb,3,4\n")
    assert split(tmp_path / "values.csv", tmp_path / "out", "--agents", 5) == 0
    assert "2, not 5" in capsys.readouterr().out
    auction = yaml.safe_load((tmp_path / "out/auction.yaml").read_text())
    assert (auction["tick"], [agent["bidders"] for agent in auction["agents"]]) == (0.1, [["a"], ["b"]])


def test_split_writes_nothing_when_it_refuses(examples, folder, tmp_path, capsys):
    (tmp_path / "mine.txt").write_text("mine")
    for market, out, flags, message in [
        (examples / "spectrum.yaml", tmp_path, [], "not an empty folder"),
        (examples / "spectrum.yaml", tmp_path / "out", ["--agents", 0], "--agents must be"),
        (examples / "spectrum.yaml", tmp_path / "out", ["--tick", 1], "--allow-rounding"),
        (examples / "spectrum.yaml", tmp_path / "out", ["--connect", "0.0.0.0:50051"], "no address to call"),
        (examples / "spectrum.yaml", tmp_path / "out", ["--connect", "$HOME:50051"], "HOME"),
        (examples / "spectrum.yaml", tmp_path / "out", ["--guard", "--payments", "vcg"], "Use uniform payments"),
        (folder.parent / "market.yaml", tmp_path / "out", [], "--allow-code"),
    ]:
        assert split(market, out, *flags) == 2
        assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]


def test_the_walras_commands_in_the_manual_run(examples, tmp_path, monkeypatch):
    page = (examples.parent / "docs/deployment.md").read_text()
    commands = [shlex.split(line, comments=True) for line in re.findall(r"(?m)^walras (.*)", page)]
    seller, bidder = tmp_path / "seller", tmp_path / "bidder"
    for home in (seller, bidder):
        home.mkdir()
    shutil.copy(examples / "spectrum.yaml", seller / "market.yaml")
    for words in commands:
        # The bidder makes its own key and trusts the auctioneer. Certificates are sent as soon as they are made.
        monkeypatch.chdir(home := bidder if words[2] in ("north-bank", "auctioneer.pem") else seller)
        assert main(words) == 0
        if words[:2] == ["certs", "new"]:
            shutil.copy(f"certs/{words[2]}.pem", seller if home == bidder else bidder)
    assert len(commands) == 6
    theirs = Credentials.load(bidder / "certs", "north-bank").certificate
    assert Credentials.load(seller / "certs").identify(theirs) == "north-bank"
