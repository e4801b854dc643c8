"""The README.md of each kind of folder that `walras split` writes."""

_SERVICE = """\
The long-lived auctioneer, whose log begins with the link to its page. A file in `goods/` can stand in for the goods of
one auction, with `--goods FILE` at the end of the second line:

    docker compose --profile serve up --detach service
    docker compose run --rm operator start --watch
    docker compose --profile serve down
"""

EVERYONE = f"""\
# A Walras deployment

Each `agent-N.yaml` holds valuations, and each folder in `certs/` holds a key. Give every party its own and no other.

With Docker Compose (for version 1.29, type `docker-compose`), which reads `auction.yaml`. Options such as `--json` or
`--record first.db` go at the end of the first line, and records land in `records/`:

    docker compose run --rm auctioneer
    docker compose down

{_SERVICE}
By hand on this machine, with `auction.local.yaml`:

{{agents}}
    walras auctioneer auction.local.yaml --certs certs/auctioneer

On a Docker Swarm whose nodes have the image:

    docker build --tag {{image}} image
    docker stack deploy --compose-file stack.yml walras-{{mark}}
    docker service logs --follow --raw walras-{{mark}}_auctioneer
"""

SELLER = f"""\
# A Walras deployment whose bidders dial in

Each folder `agent-N` holds one agent's valuations and key, and all else that it needs. Send it privately to its
owner, and remove it here. The agents call {{address}}, so this machine must be reached there.

With Docker Compose (for version 1.29, type `docker-compose`). The auctioneer waits five minutes for the agents. Options
such as `--json` or `--record first.db` go at the end, and records land in `records/`:

    docker compose run --rm --service-ports auctioneer

{_SERVICE}
By hand:

    walras auctioneer auction.yaml --listen 0.0.0.0:{{port}} --certs certs/auctioneer --patience 300
"""

BIDDER = """\
# Your part in a Walras auction

`{name}.yaml` holds your valuations, and `certs/` your key. Show them to nobody. Your agent calls the auctioneer at
{address}, needs no open port, and waits for the next auction. It reads the file again before each one.

With Docker Compose (for version 1.29, type `docker-compose`), as the owner of this folder. The log says what you won:

    export WALRAS_USER="$(ls -nd . | awk '{{print $3 ":" $4}}')"
    docker compose up

Or with Python 3.11 or later:

    python3 -m venv .venv && . .venv/bin/activate && pip install ./image
{agent}
"""
