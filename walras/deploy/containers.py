"""The Compose files and the Swarm stack. In all, each agent has its own files, its own key and its own network."""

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
# One service builds the image for all: Compose 2 trips over several builds of one name.
_BUILD = {"context": "image", "args": {"BASE_IMAGE": "${WALRAS_BASE_IMAGE:-python:3.12-slim}"}}


@dataclass(frozen=True)
class DeployedAgent:
    """What it takes to start one agent."""

    name: str
    flags: Sequence[str]
    code: Sequence[str]
    """The files in its code folder, by their paths from beside its own file."""

    guarded: bool

    @property
    def files(self) -> list[str]:
        """Its valuations and, for a guard, the published auction file."""
        return [f"{self.name}.yaml", *["auction.yaml"] * self.guarded]

    def arguments(self, way: Sequence[str], *, home: str, certs: str, state: str) -> list[str]:
        """For `walras`. `way` is how it meets the auctioneer, and `home` goes before the names of its files."""
        guard = ["--guard", f"{home}auction.yaml", "--receipts", f"{state}/receipts"] * self.guarded
        return ["bidder", f"{home}{self.name}.yaml", *way, "--certs", certs, "--state", state, *guard, *self.flags]

    def command(self, way: Sequence[str]) -> list[str]:
        """The same, in a container."""
        return self.arguments(way, home="/agent/", certs="/certs", state="/data")


@dataclass(frozen=True)
class Compose:
    """Writes Compose files, for 1.29 and later alike."""

    image: str
    user: str
    """The owner of the keys, which nobody else can read."""

    def everyone(self, agents: Sequence[DeployedAgent]) -> dict[str, Any]:
        """The seller, and agents that listen, on one engine."""
        names = [agent.name for agent in agents]
        services = {}
        for agent in agents:
            own = [*agent.files, *([code_folder(agent.name)] if "--allow-code" in agent.flags else [])]
            volumes = [f"./{path}:/agent/{path}:ro" for path in own]
            volumes += [f"./state/{agent.name}:/data", f"./certs/{agent.name}:/certs:ro"]
            services[agent.name] = self._service(
                volumes, command=agent.command(_LISTEN), healthcheck=_HEALTH, networks=[agent.name]
            )
        services[names[0]]["build"] = _BUILD
        services |= self._seller(names, depends_on={name: {"condition": "service_healthy"} for name in names})
        return {"services": services, "networks": {**{name: {"internal": True} for name in names}, OPERATOR: {}}}

    def seller(self, port: int) -> dict[str, Any]:
        """The seller alone, who takes the agents' calls at this port of its host."""
        services = self._seller(["default"])
        published = f"${{WALRAS_PUBLISH:-{port}}}:{PORT}"
        services[AUCTIONEER] |= {"build": _BUILD, "ports": [published]}
        services[AUCTIONEER]["entrypoint"] += [*_LISTEN, "--patience", "300"]
        services["service"] |= {"build": _BUILD, "ports": [*services["service"]["ports"], published]}
        return {"services": services, "networks": {OPERATOR: {}}}

    def bidder(self, agent: DeployedAgent, auctioneer: str) -> dict[str, Any]:
        """One agent that dials out. Its whole folder is mounted, so an edit is seen however the editor saves it."""
        service = self._service(
            [".:/agent:ro", "./state:/data", "./certs:/certs:ro"],
            build=_BUILD,
            command=agent.command(["--connect", f"${{WALRAS_AUCTIONEER:-{auctioneer}}}"]),
            restart="unless-stopped",
        )
        return {"services": {agent.name: service}}

    def _seller(self, networks: Sequence[str], **settings: object) -> dict[str, dict[str, Any]]:
        volumes = ["./auction.yaml:/auction.yaml:ro", "./records:/data", f"./certs/{AUCTIONEER}:/certs:ro"]
        selling = self._service(volumes, tmpfs=["/tmp"], **settings)
        once = {"entrypoint": ["walras", AUCTIONEER, "/auction.yaml", *_CERTS], "networks": networks}
        serving = {
            "profiles": ["serve"],
            "command": ["serve", "/auction.yaml", *_CERTS, *_LISTEN, "--page", "0.0.0.0:8050", "--data", "/data"],
            "healthcheck": _HEALTH,
            "environment": {"WALRAS_PAGE_TOKEN": "${WALRAS_PAGE_TOKEN:-}"},
            "ports": ["127.0.0.1:${WALRAS_PAGE_PORT:-8050}:8050"],
            "networks": [*networks, OPERATOR],
        }
        operator = self._service(
            ["./goods:/data:ro", f"./certs/{OPERATOR}:/certs:ro"],
            profiles=["operate"],
            entrypoint=["sh", "-c", f'exec walras auctions "$$@" --server service:{PORT} --certs /certs', OPERATOR],
            command=["list"],
            networks=[OPERATOR],
        )
        return {AUCTIONEER: selling | once, "service": selling | serving, OPERATOR: operator}

    def _service(self, volumes: Sequence[str], **settings: object) -> dict[str, Any]:
        return {
            "image": f"${{WALRAS_IMAGE:-{self.image}}}",
            "pull_policy": "never",
            "user": f"${{WALRAS_USER:-{self.user}}}",
            **_CONFINED,
            "security_opt": ["no-new-privileges:true"],
            "volumes": volumes,
            **settings,
        }


def swarm_stack(agents: Sequence[DeployedAgent], image: str, mark: str) -> dict[str, Any]:
    """Keys and valuations travel as Swarm secrets, which reach only the nodes that run their service.

    A swarm's secrets cannot be changed, so each has this deployment's own `mark` in its name.
    """
    secrets: dict[str, dict[str, str]] = {}

    def service(party: str, files: Mapping[str, str], restart: str, **settings: object) -> dict[str, object]:
        keys = {f"certs/{party}/{n}": f"/certs/{n}" for n in (f"{party}.key", f"{party}.pem", f"{AUTHORITY}.pem")}
        mounts = []
        for number, (path, target) in enumerate({**files, **keys}.items(), 1):
            secrets[source := f"{party}-{mark}-{number}"] = {"file": f"./{path}"}
            mounts.append({"source": source, "target": target, "uid": str(IMAGE_USER), "mode": 0o400})
        return {
            "image": f"${{WALRAS_IMAGE:-{image}}}",
            **_CONFINED,
            **settings,
            "volumes": [f"{party}:/data"],
            "secrets": mounts,
            "deploy": {"endpoint_mode": "dnsrr", "restart_policy": {"condition": restart}},
        }

    names = [agent.name for agent in agents]
    services = {}
    for agent in agents:
        files = {path: f"/agent/{path}" for path in (*agent.files, *agent.code)}
        services[agent.name] = service(
            agent.name, files, "any", command=agent.command(_LISTEN), healthcheck=_HEALTH, networks=[agent.name]
        )
    # Swarm starts services in no order, and nodes may have to fetch the image first.
    command = [AUCTIONEER, "/auction.yaml", *_CERTS, "--patience", "300", "--json"]
    services[AUCTIONEER] = service(
        AUCTIONEER, {"auction.yaml": "/auction.yaml"}, "none", command=command, networks=names
    )
    return {
        "version": "3.8",
        "services": services,
        "networks": {name: {"driver": "overlay", "internal": True} for name in names},
        "volumes": {party: {} for party in services},
        "secrets": secrets,
    }
