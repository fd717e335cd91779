# docs/reference/deployment.md says what goes in secrets/.
name: lipgate

services:
  gateway:
    build:
      context: ../..
      dockerfile: deploy/container/Dockerfile
    # The node is named after the host, and a container's own name changes.
    hostname: gateway
    depends_on: [mosquitto]
    restart: unless-stopped
    stop_grace_period: 30s
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    tmpfs: [/tmp]
    ports:
      - "127.0.0.1:8080:8080"
      - "5017:5017/udp"
    volumes:
      - ./lipgate.toml:/etc/lipgate/lipgate.toml:ro
      - ./secrets/gateway:/etc/lipgate/secrets:ro
      - journal:/var/lib/lipgate

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    security_opt: ["no-new-privileges:true"]
    ports:
      - "8883:8883"
    volumes:
      - ../mosquitto:/mosquitto/config:ro
      - ./secrets/mosquitto:/mosquitto/secrets:ro
      - broker:/mosquitto/data

volumes:
  journal:
  broker:
