# A federation to try on one machine: a root, a province on PostgreSQL, and Knot, which signs the root's records.
# README.md says how to join the two. Ports are published on loopback only, and nothing here has TLS.

x-node: &node
  build: {context: .., dockerfile: deploy/Dockerfile, target: moid}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 1m
  healthcheck:
    test: [CMD, moid, node, show]
    interval: 5s
    start_period: 5m

x-knot: &knot
  build: {context: .., dockerfile: deploy/Dockerfile, target: knot}

services:
  root:
    <<: *node
    command: >-
      serve --data /var/lib/moid --root --peer 0.0.0.0:4162 --public-peer root:4162
      --http 0.0.0.0:4161 --public-url http://localhost:4161
      --transfer-key /keys/moid-transfer.key --notify 127.0.0.1:53
    # Port 53 is Knot's.
    ports: ["127.0.0.1:4161:4161", "127.0.0.1:4153:53/tcp", "127.0.0.1:4153:53/udp"]
    volumes: ["root:/var/lib/moid", "keys:/keys:ro"]
    depends_on:
      key: {condition: service_completed_successfully}

  province:
    <<: *node
    command: >-
      serve --data /var/lib/moid --node CMA-AH --peer 0.0.0.0:4162 --public-peer province:4162
      --http 0.0.0.0:4161 --public-url http://localhost:4171
      --store postgres://moid@postgres/postgres?sslmode=disable
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    ports: ["127.0.0.1:4171:4161"]
    networks: [default, database]
    volumes: ["province:/var/lib/moid", "./application.toml:/etc/moid/application.toml:ro"]
    depends_on:
      postgres: {condition: service_healthy}

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: moid
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    networks: [database]
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 5s
      start_period: 1m

  # Makes the key for zone transfers, once.
  key:
    <<: *knot
    command: [sh, -c, "test -s /keys/moid-transfer.key || keymgr -t moid-transfer hmac-sha256 > /keys/moid-transfer.key"]
    volumes: ["keys:/keys"]

  # It shares the root's network, so knot.conf serves as it is. Restart it whenever the root restarts.
  knot:
    <<: *knot
    network_mode: service:root
    volumes: ["knot:/var/lib/knot", "keys:/keys:ro"]
    depends_on:
      root: {condition: service_healthy}

networks:
  database: {internal: true}

volumes: {root: {}, province: {}, postgres: {}, knot: {}, keys: {}}
