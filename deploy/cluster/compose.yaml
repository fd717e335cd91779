# Two nodes, their database and a broker on one host, to try a cluster. See docs/reference/cluster.md.
name: lipgate-cluster

x-node: &node
  build:
    context: ../..
    dockerfile: deploy/container/Dockerfile
  depends_on:
    postgres: {condition: service_healthy}
    mosquitto: {condition: service_started}
  environment:
    PGPASSWORD: ${POSTGRES_PASSWORD:?put it in .env}
  restart: unless-stopped
  stop_grace_period: 30s
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]
  volumes:
    - ./lipgate.toml:/etc/lipgate/lipgate.toml:ro
    - ./secrets/gateway:/etc/lipgate/secrets:ro

services:
  # Each node is named after its host.
  a:
    <<: *node
    hostname: a
    ports: ["127.0.0.1:8080:8080", "5017:5017/udp"]

  b:
    <<: *node
    hostname: b
    ports: ["127.0.0.1:8081:8080", "5018:5017/udp"]

  postgres:
    image: postgis/postgis:15-3.3
    environment:
      POSTGRES_USER: lipgate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put it in .env}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, lipgate]
      interval: 2s
      retries: 30
    restart: unless-stopped
    security_opt: ["no-new-privileges:true"]
    volumes:
      - database:/var/lib/postgresql/data

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    security_opt: ["no-new-privileges:true"]
    ports: ["8883:8883"]
    volumes:
      - ../mosquitto:/mosquitto/config:ro
      - ./secrets/mosquitto:/mosquitto/secrets:ro
      - broker:/mosquitto/data

volumes:
  database:
  broker:
