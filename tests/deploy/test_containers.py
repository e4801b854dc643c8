"""Real containers, from the top-level docker-compose.yml and from `walras split`.

Each Compose file runs under one version of Compose here, and under the other too in `make soak`.
"""

import contextlib
import json
import re
import shutil
import subprocess
import urllib.error
import urllib.request
from dataclasses import replace
from datetime import timedelta

import pytest

from tests.deploy.engine import eventually, inspect, run
from tests.transport.peers import free_address
from walras.cli import main
from walras_protocol.security.certificates import Authority, write_credentials

pytestmark = [pytest.mark.docker, pytest.mark.xdist_group("docker")]

AGENTS = ("agent-1", "agent-2", "agent-3")
TOKEN = "a-token-for-this-test-alone"
REACH = """
import socket, sys
for address in sys.argv[1:]:
    with socket.socket() as attempt:
        attempt.settimeout(2)
        if attempt.connect_ex((address, 50051)) == 0:
            print(address)
"""

# Walras will not even start with an expired certificate of its own, so this shows one to an agent.
SHOW_ANYWAY = """
import asyncio, pathlib
from auctioneer.transport.diagnosis import diagnose
from walras_protocol.security.tls import Credentials

files = ("/other/auctioneer.key", "/other/auctioneer.pem", "/certs/authority.pem")
credentials = Credentials("auctioneer", *(pathlib.Path(file).read_bytes() for file in files))
print(asyncio.run(diagnose("agent-1:50051", "agent-1", credentials)).reason)
"""

MARKET = """
goods: [{name: north}, {name: south}]
bidders:
  - {name: quick, valuation: {kind: unit-demand, values: {north: 900, south: 500}}}
  - {name: keen, valuation: {kind: unit-demand, values: {north: 700, south: 650}}}
  - {name: coded, valuation: {kind: python, function: "coded:value"}}
"""
CODED = """
from worth import WORTH

def value(bundle):
    return max((WORTH[good] for good in bundle), default=0)
"""


def last_line(done):
    """A first `run` prints the build before the result."""
    return done.stdout.splitlines()[-1]


def outcome(text):
    result = json.loads(text)
    return {field: result[field] for field in ("prices", "allocation", "unsold", "payments", "path", "updates")}


@pytest.fixture(scope="module", params=["2", pytest.param("1.29", marks=pytest.mark.soak)])
def example(request, checkout, compose_project):
    """The top-level Compose file after its first `run`, which had to build the image and make the keys."""
    port = free_address().rpartition(":")[2]
    with compose_project(request.param, checkout, WALRAS_PAGE_PORT=port, WALRAS_PAGE_TOKEN=TOKEN) as compose:
        compose.first_run = compose("run", "--rm", "-T", "auctioneer", "--json", "--record", "first.db")
        yield compose


@pytest.fixture(scope="module")
def simulated(cli, examples):
    return outcome(cli("run", examples / "spectrum.yaml", "--json").stdout)


def test_the_example_runs_from_a_fresh_checkout_and_gives_the_result_of_walras_run(example, simulated):
    assert outcome(last_line(example.first_run)) == simulated


def test_each_bidder_is_guarded_and_verifies_its_own_receipt_which_other_values_would_fail(example):
    winners = dict(zip(AGENTS, ("national", "challenger", "start-up"), strict=True))
    for agent, own in winners.items():
        said = example("exec", "-T", agent, "sh", "/verify.sh").stdout
        assert [bidder for bidder in winners.values() if bidder in said] == [own]
    changed = "sed s/31/13/ /agent.yaml > /data/other.yaml; walras verify receipts/* --valuations other.yaml"
    assert run("docker", "exec", example.container("agent-1"), "sh", "-c", changed, check=False).returncode == 4
    prying = example("run", "--rm", "-T", "--no-deps", "auctioneer", "--auction", "ascend-maximal", check=False)
    assert (prying.returncode in (2, 3), "guard" in prying.stderr) == (True, True), prying.stderr


def test_each_agent_is_healthy_and_not_root_and_mounts_nothing_of_a_rivals(example):
    for agent in AGENTS:
        container = inspect(example.container(agent))
        assert container["State"]["Health"]["Status"] == "healthy"
        mounts = {(mount.get("Name") or mount["Source"], mount["RW"]) for mount in container["Mounts"]}
        files = [
            str(example.folder / "examples/compose" / name) for name in (f"{agent}.yaml", "auction.yaml", "verify.sh")
        ]
        read_only = [(source, False) for source in (*files, f"{example.name}_{agent}-key")]
        assert mounts == {*read_only, (f"{example.name}_{agent}-data", True)}
        user, *files = run(
            "docker", "exec", container["Id"], "sh", "-c", "id -u; find /certs /keys -type f"
        ).stdout.split()
        assert user != "0"
        assert sorted(files) == [f"/certs/{agent}.key", f"/certs/{agent}.pem", "/certs/authority.pem"]


def test_agents_cannot_reach_each_other(example):
    def address_of(agent):
        [network] = inspect(example.container(agent))["NetworkSettings"]["Networks"].values()
        return network["IPAddress"]

    addresses = list(map(address_of, AGENTS))
    for agent, own in zip(AGENTS, addresses, strict=True):
        assert run("docker", "exec", example.container(agent), "python3", "-c", REACH, *addresses).stdout.split() == [
            own
        ]


def test_the_auctioneers_container_holds_no_valuation_and_no_agents_key(example):
    search = (
        "find / -path /proc -prune -o -path /sys -prune -o -type f"
        r" \( -name '*.key' -o -name '*.y*ml' -o -name '*.csv' \) -print 2>/dev/null |"
        " xargs grep -l -e 'PRIVATE KEY' -e valuation: -e challenger"
    )
    found = example("run", "--rm", "-T", "--no-deps", "--entrypoint", "sh", "auctioneer", "-c", search).stdout.split()
    assert sorted(found) == ["/auction.yaml", "/certs/auctioneer.key"]
    assert "valuation" not in (example.folder / "examples/compose/auction.yaml").read_text()


def test_the_serve_profile_has_a_page_on_loopback_behind_a_token(example, simulated):
    example("--profile", "serve", "up", "--detach", "--no-recreate", "service")
    service = example.container("service")
    eventually(lambda: inspect(service)["State"]["Health"]["Status"] != "starting", "the service")
    assert inspect(service)["State"]["Health"]["Status"] == "healthy", example.log("service")
    done = example("run", "--rm", "-T", "operator", "start", "--watch", "--json")
    assert outcome(done.stdout) == simulated

    [published] = inspect(service)["NetworkSettings"]["Ports"]["8050/tcp"]
    assert published["HostIp"] == "127.0.0.1"
    page = f"http://127.0.0.1:{published['HostPort']}/"
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor())
    with pytest.raises(urllib.error.HTTPError, match=r"40[13]"):
        browser.open(page)
    with browser.open(f"{page}?token={TOKEN}") as response:
        assert b"<html" in response.read().lower()


def test_up_runs_the_auction_and_every_service_stops_cleanly_on_sigterm(example):
    done = example("up", "--no-recreate", "--exit-code-from", "auctioneer")
    assert "national" in done.stdout
    run("docker", "stop", *example.containers())
    assert {inspect(container)["State"]["ExitCode"] for container in example.containers()} == {0}
    assert all(example.log(agent).endswith("Stopped.\n") for agent in AGENTS)


@pytest.fixture(scope="module", params=["1.29", pytest.param("2", marks=pytest.mark.soak)])
def split(request, cli, wheels, compose_project, tmp_path_factory):
    """A market with a Python valuation, split into three agents, after its first `run`."""
    home = tmp_path_factory.mktemp("split")
    (home / "market.yaml").write_text(MARKET)
    (home / "coded.py").write_text(CODED)
    (home / "worth.py").write_text("WORTH = {'north': 800, 'south': 300}")
    assert cli("split", home / "market.yaml", "--out", home / "out", "--agents", 3, "--allow-code").returncode == 0
    # The deployment's own authority has no key any more. An expired certificate needs one that agent-1 also trusts.
    write_credentials(expired := Authority().issue("auctioneer", timedelta(days=-2)), home / "expired")
    with (home / "out/certs/agent-1/authority.pem").open("ab") as trusted:
        trusted.write(expired.authority)
    shutil.copytree(wheels, home / "out/image/wheels")
    with compose_project(request.param, home / "out") as compose:
        compose.first_run = compose("run", "--rm", "-T", "auctioneer", "--json", "--record", "first.db")
        compose.simulated = outcome(cli("run", home / "market.yaml", "--json", "--allow-code").stdout)
        yield compose


@pytest.mark.parametrize("version", ["1.29", "2"])
def test_both_versions_of_compose_accept_both_files(version, compose_command, checkout, split):
    command = compose_command(version)
    for folder in (checkout, split.folder):
        services = run(*command, "--profile", "serve", "config", "--services", cwd=folder).stdout.split()
        assert {*AGENTS, "auctioneer", "service"} <= {*services}


def test_a_split_market_is_ready_for_the_same_command(split):
    assert outcome(last_line(split.first_run)) == split.simulated
    # North must put coded off, and south must be dear enough for quick to prefer north.
    assert split.simulated["prices"] == {"north": 800, "south": 400}
    assert (split.folder / "records/first.db").is_file()


def test_a_container_that_is_cut_off_and_comes_back_at_a_new_address_changes_nothing(split):
    agent, network = split.container("agent-2"), f"{split.name}_agent-2"
    before = inspect(agent)["NetworkSettings"]["Networks"][network]["IPAddress"]
    joins = split.log("agent-2").count("Joined auction")
    slowly = ["run", "--rm", "-T", "--no-deps", "auctioneer", "--json", "--increment", "1", "--patience", "45"]
    # While agent-1 is frozen the auction cannot get past its first question, so the cut is sure to fall inside it.
    run("docker", "pause", split.container("agent-1"))
    command = [*split.command, *slowly]
    with subprocess.Popen(
        command, cwd=split.folder, env=split.environment, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL
    ) as auction:
        try:
            eventually(lambda: split.log("agent-2").count("Joined auction") > joins, "agent-2 to join")
            run("docker", "network", "disconnect", network, agent)
        finally:
            run("docker", "unpause", split.container("agent-1"))
        eventually(lambda: split.log("agent-1").count("Joined auction") > joins, "agent-1 to join")
        squatter = ["--detach", "--network", network, "--label", f"com.docker.compose.project={split.name}"]
        run("docker", "run", *squatter, "--entrypoint", "sleep", split.environment["WALRAS_IMAGE"], "600")
        run("docker", "network", "connect", "--alias", "agent-2", network, agent)
        assert inspect(agent)["NetworkSettings"]["Networks"][network]["IPAddress"] != before
        output, _ = auction.communicate(timeout=300)
    assert (auction.returncode, outcome(output)) == (0, split.simulated)
    assert split.log("agent-2").count("Joined auction") == joins + 1


def test_wrong_expired_and_missing_certificates_are_turned_away_with_the_cause(split, tmp_path):
    certs = split.folder / "certs"
    ours = (certs / "auctioneer/authority.pem").read_bytes()
    write_credentials(replace(Authority().issue("auctioneer"), authority=ours), tmp_path / "foreign")
    shutil.copytree(split.folder.parent / "expired", tmp_path / "expired")
    for path in tmp_path.rglob("*.key"):
        path.chmod(0o644)

    for folder, status, message in [
        (certs / "agent-3", 3, "answers only its auctioneer"),
        (tmp_path / "foreign", 3, "not trusted there"),
        (tmp_path / "expired", 2, "the certificate expired on"),
        (None, 3, "our certificate is missing"),
    ]:
        mount, security = (
            (["--volume", f"{folder}:/other:ro"], ["--certs", "/other"]) if folder else ([], ["--insecure"])
        )
        arguments = [*mount, "--entrypoint", "walras", "auctioneer", "auctioneer", "/auction.yaml", *security]
        done = split("run", "--rm", "-T", "--no-deps", *arguments, check=False)
        assert (done.returncode, message in done.stderr) == (status, True), done.stderr
    anyway = ["--volume", f"{tmp_path}/expired:/other:ro", "--entrypoint", "python3", "auctioneer", "-c", SHOW_ANYWAY]
    assert "it has expired" in split("run", "--rm", "-T", "--no-deps", *anyway).stdout
    for cause in ('wrong certificate, that of "agent-3"', "is not trusted", "has expired", "certificate is missing"):
        assert cause in split.log("agent-1")


def test_bidders_that_publish_no_port_dial_out_from_folders_that_need_nothing_else(wheels, compose_project, tmp_path):
    """The seller and each bidder are projects of their own, as on three machines, under both versions of Compose."""
    (tmp_path / "book.csv").write_text("bidder,quantity,price\nearly,60,5\nlate,80,4\n")
    seller = tmp_path / "seller"
    options = ["--supply", "100", "--ties", "pro-rata", "--connect", "service:50051", "--out", str(seller)]
    assert main(["split", str(tmp_path / "book.csv"), *options]) == 0
    # One folder is moved. The other is copied, which gives it a new owner.
    homes = [
        (seller / "agent-1").rename(tmp_path / "agent-1"),
        shutil.copytree(seller / "agent-2", tmp_path / "agent-2"),
    ]
    shutil.rmtree(seller / "agent-2")
    for folder in (seller, *homes):
        shutil.copytree(wheels, folder / "image/wheels")
    ports = {"WALRAS_PUBLISH": free_address(), "WALRAS_PAGE_PORT": free_address().rpartition(":")[2]}

    with contextlib.ExitStack() as stack:
        selling = stack.enter_context(compose_project("2", seller, **ports))
        selling("--profile", "serve", "up", "--detach", "service")
        for version, home in zip(("1.29", "2"), homes, strict=True):
            (export,) = re.findall(r"export WALRAS_USER.*", (home / "README.md").read_text())
            user = run("sh", "-c", f"{export}; echo $WALRAS_USER", cwd=home).stdout.strip()
            bidding = stack.enter_context(compose_project(version, home, WALRAS_USER=user))
            bidding("up", "--detach")
            run("docker", "network", "connect", f"{selling.name}_default", agent := bidding.container(home.name))
            assert not inspect(agent)["HostConfig"]["PortBindings"]
            listening = run("docker", "exec", agent, "cat", "/proc/net/tcp").stdout
            assert re.findall(r"(\w{8}):\w{4} 00000000:0000 0A", listening) in ([], ["0B00007F"])  # Docker's own DNS.

        def sale(*options):
            return outcome(selling("run", "--rm", "-T", "operator", "start", "--watch", "--json", *options).stdout)

        first = sale()
        assert (first["prices"], first["allocation"]) == ({"price": 4}, {"early": {"price": 60}, "late": {"price": 40}})

        # The late bidder raises its price, and saves as editors do: to a new file that takes the old one's place.
        bids = homes[1] / "agent-2.yaml"
        (homes[1] / "new").write_text(re.sub(r"price: 4\b", "price: 7", bids.read_text()))
        (homes[1] / "new").replace(bids)
        (seller / "goods/more.csv").write_text("good,supply\nprice,110\n")
        second = sale("--goods", "more.csv")
        assert second["prices"] == {"price": 5}
        assert second["allocation"] == {"early": {"price": 30}, "late": {"price": 80}}
