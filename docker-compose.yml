# IRDB on SQLite. Add compose.scheduler.yml to run the jobs, compose.tls.yml for HTTPS, and compose.mysql.yml for MySQL.
#
# Settings come from .env. The same file serves a run without containers, so whatever must differ in a container is
# pinned under `environment`, which wins over it. The empty values there keep each service from the other's secrets.

x-build: &build
  context: .
  dockerfile: docker/Dockerfile
  args:
    RUST_IMAGE: ${IRDB_RUST_IMAGE:-rust:1.95-slim-bookworm}
    RUNTIME_IMAGE: ${IRDB_RUNTIME_IMAGE:-debian:bookworm-slim}
    PROFILE: ${IRDB_PROFILE:-release}

# Docker would keep a container's log for ever, usually on the database's disk. This keeps the last 100 MB.
x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "5"}

x-service: &service
  env_file: .env
  logging: *logging
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Longer than a service takes to finish its requests after SIGTERM.
  stop_grace_period: 40s

x-api: &api
  <<: *service
  build:
    <<: *build
    target: api
  environment:
    API_LISTEN: 0.0.0.0:8081
    DB_SQLITE_PATH: /data/irdb.sqlite
    GEOIP_COUNTRY_DB: /data/geoip/GeoLite2-Country.mmdb
    GEOIP_ASN_DB: /data/geoip/GeoLite2-ASN.mmdb
    UI_SECRET: ""
    OIDC_CLIENT_SECRET: ""
    LOCAL_ADMIN_PASSWORD_HASH: ""
    DB_MYSQL_ROOT_PASSWORD: ""
  volumes:
    - irdb-data:/data

# The health checks of `api` and `ui` are in their images.
services:
  migrate:
    <<: *api
    # The API's image under a second tag: Compose builds services in parallel, and two builds of one tag can collide.
    image: irdb-api:${IRDB_TAG:-latest}-migrate
    command: migrate
    healthcheck:
      disable: true
    restart: "no"

  api:
    <<: *api
    image: irdb-api:${IRDB_TAG:-latest}
    ports:
      - "${IRDB_API_PORT:-127.0.0.1:8081}:8081"
    depends_on:
      migrate:
        condition: service_completed_successfully
    restart: unless-stopped

  ui:
    <<: *service
    image: irdb-ui:${IRDB_TAG:-latest}
    build:
      <<: *build
      target: ui
    environment:
      UI_LISTEN: 0.0.0.0:8080
      API_BASE_URL: http://api:8081
      APP_SECRET: ""
      INTERNAL_JOB_TOKEN: ""
      MAXMIND_LICENSE_KEY: ""
      DB_MYSQL_PASSWORD: ""
      DB_MYSQL_ROOT_PASSWORD: ""
    ports:
      - "${IRDB_UI_PORT:-127.0.0.1:8080}:8080"
    depends_on:
      api:
        condition: service_healthy
    restart: unless-stopped

networks:
  default:
    driver_opts:
      # A published port bypasses the host's firewall, so one that is given without an address is on loopback too.
      com.docker.network.bridge.host_binding_ipv4: 127.0.0.1

volumes:
  irdb-data:
