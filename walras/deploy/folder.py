"""Writing a deployment's folder."""

import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from auctioneer.files import listing_to_document
from auctioneer.model.listing import ListedAgent, Listing
from bidder_agent.valuations.files import bidders_to_document
from bidder_agent.valuations.kinds import Bidder
from walras.deploy.code import code_folder, with_own_code
from walras.deploy.containers import IMAGE_USER, PORT, DeployedAgent, compose_file, swarm_stack
from walras.deploy.image import write_context
from walras.market import Market
from walras_protocol.errors import InputError
from walras_protocol.files.documents import write_document
from walras_protocol.money import Amount
from walras_protocol.security.certificates import issue_folders
from walras_protocol.security.tls import AUCTIONEER, OPERATOR

_MOST_NETWORKS = 25
_LARGEST_SECRET = 500 * 1024

_README = """\
# A Walras deployment

Each `agent-N.yaml` holds valuations, and each folder in `certs/` holds a key. Give every party its own and no other.

With Docker Compose, which reads `auction.yaml`. Options such as `--json` or `--record first.db` go at the end of the
first line, and records land in `records/`:

    docker-compose run --rm auctioneer
    docker-compose down

By hand on this machine, with `auction.local.yaml`:

{by_hand}
    walras auctioneer auction.local.yaml --certs certs/auctioneer

On a Docker Swarm whose nodes have the image:

    docker build --tag {image} image
    docker stack deploy --compose-file stack.yml walras
    docker service logs --follow --raw walras_auctioneer
"""


def write_deployment(
    market: Market, tick: Amount, shares: Sequence[Sequence[Bidder]], flags: Sequence[str], out: Path
) -> list[str]:
    """Fill a new or empty folder, or leave it as it was. Returns what the user should know about the result."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} is already there, and is not an empty folder. Choose another --out, or remove it.")
    out.mkdir(parents=True, exist_ok=True)
    try:
        return _write(market, tick, shares, flags, out)
    except BaseException:
        for path in out.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        raise


def _write(
    market: Market, tick: Amount, shares: Sequence[Sequence[Bidder]], flags: Sequence[str], out: Path
) -> list[str]:
    agents, in_containers, local, by_hand = [], [], [], []
    private = [out / "certs", out / "records"]
    for number, share in enumerate(shares):
        name, bidders = f"agent-{number + 1}", [bidder.name for bidder in share]
        file, code = out / f"{name}.yaml", out / code_folder(name)
        write_document({"bidders": bidders_to_document(with_own_code(share, out, name))}, file)
        modules = [path.relative_to(out).as_posix() for path in sorted(code.rglob("*")) if path.is_file()]
        agent = DeployedAgent(name, [*flags, *["--allow-code"] * code.is_dir()], modules)
        agents.append(agent)
        private += [file, code] if code.is_dir() else [file]
        in_containers.append(ListedAgent(name, f"{name}:{PORT}", bidders))
        local.append(ListedAgent(name, address := f"127.0.0.1:{PORT + number}", bidders))
        words = ["walras bidder", file.name, "--listen", address, f"--certs certs/{name}", *agent.flags, "&"]
        by_hand.append("    " + " ".join(words))

    for filename, listed in (("auction.yaml", in_containers), ("auction.local.yaml", local)):
        write_document(listing_to_document(Listing(market.goods, listed, tick, market.demand_cap)), out / filename)
    issue_folders([AUCTIONEER, OPERATOR, *(agent.name for agent in agents)], out / "certs")
    (out / "records").mkdir()
    image = write_context(out / "image")
    user = _keep_private(private, also_owned=out / "auction.yaml")
    for filename, document in (
        ("docker-compose.yml", compose_file(agents, image, user)),
        ("stack.yml", swarm_stack(agents, image)),
    ):
        # By way of JSON, shared parts are spelt out, so that one service can be edited without touching the others.
        write_document(json.loads(json.dumps(document)), out / filename)
    (out / "README.md").write_text(_README.format(by_hand="\n".join(by_hand), image=image), encoding="utf-8")
    (out / ".gitignore").write_text("certs/\nrecords/\nimage/\n", encoding="utf-8")
    return _caveats(agents, out)


def _keep_private(paths: Sequence[Path], also_owned: Path) -> str:
    """Close the files to other users, and return the user that the containers must be to read them. Never root."""
    for path in paths:
        path.chmod(0o700 if path.is_dir() else 0o600)
    if hasattr(os, "getuid") and os.getuid():
        return f"{os.getuid()}:{os.getgid()}"
    if hasattr(os, "chown"):
        for path in (also_owned, *paths):
            for item in (path, *path.rglob("*")):
                try:
                    os.chown(item, IMAGE_USER, IMAGE_USER)
                except OSError:  # A sandbox with a single user. Its files are still fit for use by hand.
                    break
    return f"{IMAGE_USER}:{IMAGE_USER}"


def _caveats(agents: Sequence[DeployedAgent], out: Path) -> list[str]:
    notes = []
    if any("--allow-code" in agent.flags for agent in agents):
        notes.append("Each agent-N-code has the modules that its valuations import. Add any data files that they read.")
    if len(agents) > _MOST_NETWORKS:
        notes.append("Each agent has a network, and Docker allows about 30 unless its default-address-pools is raised.")
    if any(path.stat().st_size >= _LARGEST_SECRET for path in out.glob("*.yaml")):
        notes.append("A file is past the 500 KB that a Swarm secret holds. For stack.yml, use more agents or a mount.")
    return notes
