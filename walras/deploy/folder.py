"""Writing a deployment's folder."""

import contextlib
import json
import os
import secrets
import shlex
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from auctioneer.files import listing_to_document
from auctioneer.model.listing import Listing
from bidder_agent.valuations.files import bidders_to_document
from bidder_agent.valuations.kinds import Bidder
from walras.deploy import instructions
from walras.deploy.code import code_folder, with_own_code
from walras.deploy.containers import IMAGE_USER, PORT, Compose, DeployedAgent, swarm_stack
from walras.deploy.image import write_context
from walras_protocol.address import split_address
from walras_protocol.errors import InputError
from walras_protocol.files.documents import write_document
from walras_protocol.security.certificates import issue_folders
from walras_protocol.security.tls import AUCTIONEER, OPERATOR

_MOST_NETWORKS = 25
_LARGEST_SECRET = 500 * 1024


@dataclass(frozen=True)
class Deployment:
    """A market, shared out among parties."""

    listing: Listing
    """Its agents have no addresses yet."""

    shares: Sequence[Sequence[Bidder]]
    """Each agent's bidders."""

    flags: Sequence[str]
    """For every `walras bidder`."""

    connect: str | None
    """Where the agents call the auctioneer. None if they listen."""

    guarded: bool
    """Whether they hold the auctioneer to the auction file, and keep receipts."""

    def write(self, out: Path) -> list[str]:
        """Fill a new or empty folder, or leave it as it was. Returns what the user should know about the result."""
        if out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise InputError(f"{out} is already there, and is not an empty folder. Choose another --out, or remove it.")
        out.mkdir(parents=True, exist_ok=True)
        try:
            issue_folders([AUCTIONEER, OPERATOR, *(agent.name for agent in self.listing.agents)], out / "certs")
            (out / "records").mkdir()
            (out / "goods").mkdir()
            compose = Compose(write_context(out / "image"), _container_user())
            notes = self._dialling(out, compose, self.connect) if self.connect else self._listening(out, compose)
            _write_text(out / ".gitignore", "certs/\nrecords/\nimage/\nstate/\n")
            _keep_private(out / "certs", out / "records", *out.glob("agent-*"), *out.glob("state"))
            _hand_over(out / "auction.yaml")
        except BaseException:
            for path in out.iterdir():
                shutil.rmtree(path) if path.is_dir() else path.unlink()
            raise
        if any(out.rglob(code_folder("agent-*"))):
            notes.append("Each agent-N-code has the modules that its valuations import. Add any data files they read.")
        return notes

    def _listening(self, out: Path, compose: Compose) -> list[str]:
        """Everyone in one folder, for one engine or one swarm."""
        agents = [self._write_agent(number, out) for number in range(len(self.shares))]
        local = {agent.name: f"127.0.0.1:{PORT + number}" for number, agent in enumerate(agents)}
        self._write_listing(out / "auction.yaml", {agent.name: f"{agent.name}:{PORT}" for agent in agents})
        self._write_listing(out / "auction.local.yaml", local)
        by_hand = []
        for agent in agents:
            certs, state = f"certs/{agent.name}", f"state/{agent.name}"
            (out / state).mkdir(parents=True)
            words = agent.arguments(["--listen", local[agent.name]], home="", certs=certs, state=state)
            by_hand.append(f"    walras {shlex.join(words)} &")
        mark = secrets.token_hex(4)
        _write_spelt_out(compose.everyone(agents), out / "docker-compose.yml")
        _write_spelt_out(swarm_stack(agents, compose.image, mark), out / "stack.yml")
        readme = instructions.EVERYONE.format(agents="\n".join(by_hand), image=compose.image, mark=mark)
        _write_text(out / "README.md", readme)

        notes = []
        if len(agents) > _MOST_NETWORKS:
            notes.append("Each agent has a network, and Docker allows about 30 unless default-address-pools is raised.")
        if any(path.stat().st_size >= _LARGEST_SECRET for path in out.glob("*.yaml")):
            notes.append("A file is past the 500 KB of a Swarm secret. For stack.yml, use more agents or a mount.")
        return notes

    def _dialling(self, out: Path, compose: Compose, address: str) -> list[str]:
        """The seller at the top, and a folder for each agent that needs nothing from outside it."""
        _, port = split_address(address)
        self._write_listing(out / "auction.yaml", {})
        _write_spelt_out(compose.seller(port), out / "docker-compose.yml")
        _write_text(out / "README.md", instructions.SELLER.format(address=address, port=port))
        for number, listed in enumerate(self.listing.agents):
            home = out / listed.name
            shutil.copytree(out / "image", home / "image")
            (out / "certs" / listed.name).rename(home / "certs")
            if self.guarded:
                shutil.copy(out / "auction.yaml", home)
            (home / "state").mkdir()
            _write_text(home / "state/.gitignore", "*\n")  # Some ways of sending a folder drop an empty one.
            agent = self._write_agent(number, home)
            _write_spelt_out(compose.bidder(agent, address), home / "docker-compose.yml")
            words = agent.arguments(["--connect", address], home="", certs="certs", state="state")
            readme = instructions.BIDDER.format(
                name=agent.name, address=address, agent=f"    walras {shlex.join(words)}"
            )
            _write_text(home / "README.md", readme)
        return []

    def _write_agent(self, number: int, home: Path) -> DeployedAgent:
        name = self.listing.agents[number].name
        bidders, code = with_own_code(self.shares[number], home, name), home / code_folder(name)
        write_document({"bidders": bidders_to_document(bidders)}, home / f"{name}.yaml")
        modules = [path.relative_to(home).as_posix() for path in sorted(code.rglob("*")) if path.is_file()]
        return DeployedAgent(name, [*self.flags, *["--allow-code"] * code.is_dir()], modules, self.guarded)

    def _write_listing(self, path: Path, addresses: Mapping[str, str]) -> None:
        agents = [replace(agent, address=addresses.get(agent.name, "")) for agent in self.listing.agents]
        write_document(listing_to_document(replace(self.listing, agents=agents)), path)


def _write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8")


def _write_spelt_out(document: Mapping[str, object], path: Path) -> None:
    """By way of JSON, shared parts are repeated, so that one service can be edited without touching the others."""
    write_document(json.loads(json.dumps(document)), path)


def _container_user() -> str:
    """Who the containers must be to read the keys. Never root."""
    if hasattr(os, "getuid") and os.getuid():
        return f"{os.getuid()}:{os.getgid()}"
    return f"{IMAGE_USER}:{IMAGE_USER}"


def _keep_private(*paths: Path) -> None:
    for path in paths:
        path.chmod(0o700 if path.is_dir() else 0o600)
        _hand_over(path)


def _hand_over(path: Path) -> None:
    """What root has written goes to the containers' user."""
    if hasattr(os, "getuid") and not os.getuid():
        with contextlib.suppress(OSError):  # A sandbox with a single user. Its files are still fit for use by hand.
            for item in (path, *path.rglob("*")):
                os.chown(item, IMAGE_USER, IMAGE_USER)
