"""The Compose file and the Swarm stack. In both, each agent has its own files, its own key and its own network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from walras.deploy.code import code_folder
from walras_protocol.security.tls import AUCTIONEER, AUTHORITY, OPERATOR

PORT = 50051
IMAGE_USER = 10001
"""The user and group that the Dockerfile makes."""

_LISTEN = ["--listen", f"0.0.0.0:{PORT}"]
_CERTS = ["--certs", "/certs"]
_HEALTH = {
    "test": ["CMD", "walras", "probe", f"127.0.0.1:{PORT}", "--health", *_CERTS],
    "interval": "5s",
    "timeout": "20s",
    "start_period": "60s",
}
_CONFINED = {"init": True, "read_only": True, "cap_drop": ["ALL"]}


@dataclass(frozen=True)
class DeployedAgent:
    name: str
    flags: Sequence[str]
    code: Sequence[str]
    """The files in its code folder, by their paths in the deployment."""

    @property
    def command(self) -> list[str]:
        return ["bidder", f"/agent/{self.name}.yaml", *_LISTEN, *_CERTS, *self.flags]


def compose_file(agents: Sequence[DeployedAgent], image: str, user: str) -> dict[str, Any]:
    """`user` is the owner of the keys, which nobody else can read."""

    def service(party: str, *volumes: str, **settings: object) -> dict[str, object]:
        return {
            "image": f"${{WALRAS_IMAGE:-{image}}}",
            "pull_policy": "never",
            "user": f"${{WALRAS_USER:-{user}}}",
            **_CONFINED,
            "security_opt": ["no-new-privileges:true"],
            "volumes": [*volumes, f"./certs/{party}:/certs:ro"],
            **settings,
        }

    names = [agent.name for agent in agents]
    services = {}
    for agent in agents:
        own = [f"{agent.name}.yaml", *([code_folder(agent.name)] if "--allow-code" in agent.flags else [])]
        volumes = [f"./{path}:/agent/{path}:ro" for path in own]
        services[agent.name] = service(
            agent.name, *volumes, command=agent.command, healthcheck=_HEALTH, networks=[agent.name]
        )
    # One service builds the image for all: Compose 2 trips over several builds of one name.
    services[names[0]]["build"] = {"context": "image", "args": {"BASE_IMAGE": "${WALRAS_BASE_IMAGE:-python:3.12-slim}"}}

    selling = service(
        AUCTIONEER,
        "./auction.yaml:/auction.yaml:ro",
        "./records:/data",
        tmpfs=["/tmp"],
        depends_on={name: {"condition": "service_healthy"} for name in names},
    )
    services[AUCTIONEER] = selling | {"entrypoint": ["walras", AUCTIONEER, "/auction.yaml", *_CERTS], "networks": names}
    services["service"] = selling | {
        "profiles": ["serve"],
        "command": ["serve", "/auction.yaml", *_CERTS, *_LISTEN, "--page", "0.0.0.0:8050", "--data", "/data"],
        "healthcheck": _HEALTH,
        "environment": {"WALRAS_PAGE_TOKEN": "${WALRAS_PAGE_TOKEN:-}"},
        "ports": ["127.0.0.1:${WALRAS_PAGE_PORT:-8050}:8050"],
        "networks": [*names, OPERATOR],
    }
    services[OPERATOR] = service(
        OPERATOR,
        profiles=["operate"],
        entrypoint=["sh", "-c", f'exec walras auctions "$$@" --server service:{PORT} --certs /certs', OPERATOR],
        command=["list"],
        networks=[OPERATOR],
    )
    return {"services": services, "networks": {**{name: {"internal": True} for name in names}, OPERATOR: {}}}


def swarm_stack(agents: Sequence[DeployedAgent], image: str) -> dict[str, Any]:
    """Keys and valuations travel as Swarm secrets, which reach only the nodes that run their service."""
    secrets: dict[str, dict[str, str]] = {}

    def service(party: str, files: Mapping[str, str], restart: str, **settings: object) -> dict[str, object]:
        keys = {f"certs/{party}/{n}": f"/certs/{n}" for n in (f"{party}.key", f"{party}.pem", f"{AUTHORITY}.pem")}
        mounts = []
        for number, (path, target) in enumerate({**files, **keys}.items(), 1):
            secrets[source := f"{party}-file-{number}"] = {"file": f"./{path}"}
            mounts.append({"source": source, "target": target, "uid": str(IMAGE_USER), "mode": 0o400})
        return {
            "image": f"${{WALRAS_IMAGE:-{image}}}",
            **_CONFINED,
            **settings,
            "secrets": mounts,
            "deploy": {"endpoint_mode": "dnsrr", "restart_policy": {"condition": restart}},
        }

    names = [agent.name for agent in agents]
    services = {}
    for agent in agents:
        files = {path: f"/agent/{path}" for path in (f"{agent.name}.yaml", *agent.code)}
        services[agent.name] = service(
            agent.name, files, "any", command=agent.command, healthcheck=_HEALTH, networks=[agent.name]
        )
    # Swarm starts services in no order, and nodes may have to fetch the image first.
    command = [AUCTIONEER, "/auction.yaml", *_CERTS, "--patience", "300", "--json"]
    services[AUCTIONEER] = service(
        AUCTIONEER, {"auction.yaml": "/auction.yaml"}, "none", command=command, networks=names
    )
    networks = {name: {"driver": "overlay", "internal": True} for name in names}
    return {"version": "3.8", "services": services, "networks": networks, "secrets": secrets}
