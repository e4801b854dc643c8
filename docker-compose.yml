# The spectrum auction of examples/compose, with each agent in a container and on a network of its own. The agents are
# guarded: they bid only in the published sale and only as far as prices are proved to be needed, and keep receipts.
#
#   docker compose run --rm auctioneer           run it; options such as --json go at the end
#   docker compose exec agent-1 sh /verify.sh    one bidder checks its own receipts
#   docker compose --profile serve up service    the long-lived auctioneer, with its page on 127.0.0.1:8050
#   docker compose down --volumes                stop, and forget the keys, records and receipts
#
# With Compose 1.29, type docker-compose. `walras split` writes such a file for any market. See docs/deployment.md.

x-walras: &walras
  image: ${WALRAS_IMAGE:-walras}
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-health: &health
  test: [CMD, walras, probe, "127.0.0.1:50051", --health, --certs, /certs]
  interval: 5s
  timeout: 20s
  start_period: 60s

x-agent: &agent
  <<: *walras
  command:
    [bidder, /agent.yaml, --listen, "0.0.0.0:50051", --certs, /certs, --state, /data,
     --guard, /auction.yaml, --receipts, /data/receipts]
  healthcheck: *health
  depends_on:
    keys: {condition: service_healthy}

x-auctioneer: &auctioneer
  <<: *walras
  volumes:
    - ./examples/compose/auction.yaml:/auction.yaml:ro
    - auctioneer-key:/certs:ro
    - records:/data
  tmpfs: [/tmp]
  depends_on:
    agent-1: {condition: service_healthy}
    agent-2: {condition: service_healthy}
    agent-3: {condition: service_healthy}

services:
  # Makes the keys on first use. Then it idles, because `up --exit-code-from` stops at the first container that ends.
  keys:
    <<: *walras
    build:
      context: .
      args:
        BASE_IMAGE: ${WALRAS_BASE_IMAGE:-python:3.12-slim}
    entrypoint: [sh, -ec]
    command:
      - |
        trap 'exit 0' TERM
        walras certs issue agent-1 agent-2 agent-3 --out /keys --if-missing
        sleep infinity & wait
    healthcheck:
      test: [CMD, test, -s, /keys/agent-3/authority.pem]
      interval: 2s
      start_period: 60s
    network_mode: none
    volumes:
      - auctioneer-key:/keys/auctioneer
      - operator-key:/keys/operator
      - agent-1-key:/keys/agent-1
      - agent-2-key:/keys/agent-2
      - agent-3-key:/keys/agent-3

  agent-1:
    <<: *agent
    networks: [agent-1]
    volumes:
      - ./examples/compose/agent-1.yaml:/agent.yaml:ro
      - ./examples/compose/auction.yaml:/auction.yaml:ro
      - ./examples/compose/verify.sh:/verify.sh:ro
      - agent-1-key:/certs:ro
      - agent-1-data:/data

  agent-2:
    <<: *agent
    networks: [agent-2]
    volumes:
      - ./examples/compose/agent-2.yaml:/agent.yaml:ro
      - ./examples/compose/auction.yaml:/auction.yaml:ro
      - ./examples/compose/verify.sh:/verify.sh:ro
      - agent-2-key:/certs:ro
      - agent-2-data:/data

  agent-3:
    <<: *agent
    networks: [agent-3]
    volumes:
      - ./examples/compose/agent-3.yaml:/agent.yaml:ro
      - ./examples/compose/auction.yaml:/auction.yaml:ro
      - ./examples/compose/verify.sh:/verify.sh:ro
      - agent-3-key:/certs:ro
      - agent-3-data:/data

  auctioneer:
    <<: *auctioneer
    entrypoint: [walras, auctioneer, /auction.yaml, --certs, /certs, --seed, joint]
    networks: [agent-1, agent-2, agent-3]

  # The link to the page, with its token, is in the first line of this service's log.
  service:
    <<: *auctioneer
    profiles: [serve]
    command: [serve, /auction.yaml, --certs, /certs, --listen, "0.0.0.0:50051", --page, "0.0.0.0:8050", --data, /data]
    healthcheck: *health
    environment:
      WALRAS_PAGE_TOKEN: ${WALRAS_PAGE_TOKEN:-}
    ports: ["127.0.0.1:${WALRAS_PAGE_PORT:-8050}:8050"]
    networks: [agent-1, agent-2, agent-3, operator]

  # With the service up: docker compose run --rm operator start --watch
  operator:
    <<: *walras
    profiles: [operate]
    entrypoint: [sh, -c, 'exec walras auctions "$$@" --server service:50051 --certs /certs', operator]
    command: [list]
    volumes:
      - operator-key:/certs:ro
    networks: [operator]

networks:
  agent-1: {internal: true}
  agent-2: {internal: true}
  agent-3: {internal: true}
  operator: {}

volumes:
  auctioneer-key: {}
  operator-key: {}
  agent-1-key: {}
  agent-2-key: {}
  agent-3-key: {}
  agent-1-data: {}
  agent-2-data: {}
  agent-3-data: {}
  records: {}
