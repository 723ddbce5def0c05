# Set EPIGRAPH_API_KEY and POSTGRES_PASSWORD, in the environment or in a file .env, and then:
#
#   docker compose up --build --detach --scale worker=4
#
# Any other EPIGRAPH_* setting goes in .env too. See docs/operations.md, and docs/storage.md for
# keeping the per-run series in the volume `series` or in the service `s3`.
name: epigraph

x-environment: &environment
  EPIGRAPH_DATABASE_URL: postgresql://epigraph@postgres:5432/epigraph
  EPIGRAPH_BROKER_URL: redis://redis:6379/0
  EPIGRAPH_DATABASE_DISK: /mnt/database
  # Apart from the URL, so that it may hold any character.
  PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}

x-epigraph: &epigraph
  build: .
  # Otherwise Compose keeps using the image that it built from an earlier version.
  pull_policy: build
  environment: *environment
  env_file:
    - path: .env
      required: false
  volumes:
    - kernel-cache:/var/cache/epigraph
    - series:/var/lib/epigraph/series
    # To see how much of its disk is free. Only PostgreSQL's user can read the files.
    - database:/mnt/database:ro,nocopy
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-heartbeat: &heartbeat
  interval: 30s
  timeout: 15s
  start_period: 120s

services:
  postgres:
    image: postgres:18
    user: postgres
    command: [postgres, -c, shared_buffers=256MB, -c, max_wal_size=2GB, -c, wal_buffers=64MB, -c, max_connections=700]
    environment:
      POSTGRES_USER: epigraph
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    shm_size: 256mb
    volumes: ["database:/var/lib/postgresql"]
    restart: unless-stopped
    healthcheck:
      # Over TCP, because the image's first start runs a temporary server on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, epigraph]
      interval: 5s
      start_period: 60s

  redis:
    image: redis:8
    user: redis
    # Nothing here needs to survive: PostgreSQL holds the jobs.
    command: [redis-server, --save, "", --appendonly, "no"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  s3:
    profiles: [s3]
    image: chrislusf/seaweedfs:4.48
    # Only the S3 port is open to the other containers, and it reports to no one.
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.telemetry=false
      - -master.peers=none
      - -master.resumeState=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port.iceberg=0
      - -s3.port.lance=0
    environment:
      AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:-}
      AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:-}
    volumes: ["objects:/data"]
    restart: unless-stopped

  migrate:
    <<: *epigraph
    command: [epigraph, migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *epigraph
    command: [epigraph, api, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *environment
      EPIGRAPH_API_KEY: ${EPIGRAPH_API_KEY:?choose a long random key for the administrator}
    ports: ["${EPIGRAPH_LISTEN:-127.0.0.1:8000}:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health/ready')"]
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *epigraph
    # One process for each container, so that --scale worker=N uses N cores.
    command: [epigraph, worker, --concurrency, "1"]
    stop_grace_period: 60s
    healthcheck:
      <<: *heartbeat
      test: [CMD, epigraph, alive, worker]

  scheduler:
    <<: *epigraph
    command: [epigraph, scheduler]
    healthcheck:
      <<: *heartbeat
      test: [CMD, epigraph, alive, scheduler]

volumes:
  database:
  kernel-cache:
  objects:
  series:
