# The platform as separate services; docs/operations.md explains it.
#
# Put POSTGRES_PASSWORD, REDIS_PASSWORD and PVASSAY_ADMIN_KEY in a file .env beside this one. Make each with
# `openssl rand -hex 24`. Any other PVASSAY_ setting goes in settings.env. Then: docker compose up -d
name: pvassay

x-settings: &settings
  PVASSAY_DATABASE_URL: postgresql://pvassay:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/pvassay
  PVASSAY_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  PVASSAY_DATABASE_CONNECTIONS: "6"

x-part: &part
  image: pvassay:0.1.0
  pull_policy: never
  environment: *settings
  env_file: [{path: settings.env, required: false}]
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}
  restart: unless-stopped
  init: true
  stop_grace_period: 60s
  read_only: true
  volumes: [/tmp]  # on disk, because large uploads wait there
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local

x-often: &often
  interval: 10s
  timeout: 5s
  retries: 3
  start_period: 60s

# Each service has its own port, so an address that passes to another service refuses the gateway's call.
services:
  gateway:
    <<: *part
    command: [pvassay, serve, gateway, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      PVASSAY_DATABASE_CONNECTIONS: "4"
      PVASSAY_ADMIN_KEY: ${PVASSAY_ADMIN_KEY:?set it in .env}
      PVASSAY_INGESTION_URL: http://ingestion:8001
      PVASSAY_CAPACITY_URL: http://capacity:8002
      PVASSAY_IV_URL: http://iv:8003
      PVASSAY_CPV_URL: http://cpv:8004
      PVASSAY_FORECAST_URL: http://forecast:8005
    ports: ["${GATEWAY_ADDRESS:-127.0.0.1:8000}:8000"]
    healthcheck:
      <<: *often
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health/ready')"]

  ingestion:
    <<: *part
    command: [pvassay, serve, ingestion, --host, 0.0.0.0, --port, "8001"]
    environment:
      <<: *settings
      PVASSAY_DATABASE_CONNECTIONS: "12"
    deploy: {replicas: 2}
    healthcheck:
      <<: *often
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8001/health/ready')"]

  capacity:
    <<: *part
    command: [pvassay, serve, capacity, --host, 0.0.0.0, --port, "8002"]
    healthcheck:
      <<: *often
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8002/health/ready')"]

  iv:
    <<: *part
    command: [pvassay, serve, iv, --host, 0.0.0.0, --port, "8003"]
    healthcheck:
      <<: *often
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8003/health/ready')"]

  cpv:
    <<: *part
    command: [pvassay, serve, cpv, --host, 0.0.0.0, --port, "8004"]
    healthcheck:
      <<: *often
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8004/health/ready')"]

  forecast:
    <<: *part
    command: [pvassay, serve, forecast, --host, 0.0.0.0, --port, "8005"]
    healthcheck:
      <<: *often
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8005/health/ready')"]

  worker:
    <<: *part
    command: [pvassay, worker, --host, 0.0.0.0, --port, "8006"]
    environment:
      <<: *settings
      PVASSAY_DATABASE_CONNECTIONS: "4"
    deploy: {replicas: 2}
    stop_grace_period: 300s
    healthcheck:
      <<: *often
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8006/health/live')"]

  migrate:
    <<: *part
    build: {context: ., dockerfile: docker/Dockerfile}
    pull_policy: build
    command: [pvassay, migrate]
    depends_on:
      postgres: {condition: service_healthy}
    restart: "no"

  postgres:
    image: postgres:15.14-bookworm
    command:
      - postgres
      - --max_connections=300
      - --max_locks_per_transaction=128
      - --shared_buffers=512MB
      - --max_wal_size=4GB
      - --tcp_keepalives_idle=30  # so that a vanished replica's locks are freed
      - --tcp_keepalives_interval=10
      - --tcp_keepalives_count=3
    environment:
      POSTGRES_USER: pvassay
      POSTGRES_DB: pvassay
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    shm_size: 256mb
    restart: unless-stopped
    stop_grace_period: 60s
    logging: *logging
    healthcheck:
      <<: *often
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, pvassay]

  # It keeps nothing on disk: analyses are rows in the database, and request counts last a minute.
  redis:
    image: redis:7.2.11-alpine
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    restart: unless-stopped
    logging: *logging
    healthcheck:
      <<: *often
      test: [CMD, redis-cli, --no-auth-warning, -e, -a, "${REDIS_PASSWORD:?set it in .env}", ping]

volumes:
  database:
