# Serves the UI and the API over HTTPS, through Caddy. Set IRDB_HOST in .env to the host's name. See doc/https.md.

# The same bound as in docker-compose.yml, whose anchors do not reach this file.
x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "5"}

x-url: &url https://${IRDB_HOST:?HTTPS needs IRDB_HOST in .env}

# The services trust this one address to name a caller. Whatever comes through their own published ports has the
# address of a Docker gateway, and is not trusted. The UI names its browsers by the right of its service token.
x-caddy-address: &caddy-address ${IRDB_TLS_NETWORK:-10.180.81}.2

services:
  caddy:
    image: ${IRDB_CADDY_IMAGE:-caddy:2}
    environment:
      IRDB_HOST: ${IRDB_HOST}
      IRDB_TLS_ISSUER: ${IRDB_TLS_ISSUER:-acme}
      IRDB_API_UPSTREAM: api:8081
      IRDB_UI_UPSTREAM: ui:8080
    # On IPv4 alone, because Docker would relay an IPv6 caller under the gateway's address.
    ports:
      - "${IRDB_TLS_ADDRESS:-0.0.0.0}:80:80"
      - "${IRDB_TLS_ADDRESS:-0.0.0.0}:443:443"
    networks:
      outside:
      behind-caddy:
        ipv4_address: *caddy-address
    volumes:
      - ./docker/Caddyfile:/etc/caddy/Caddyfile:ro
      - ./examples/reverse-proxy/Caddyfile.single-host:/etc/caddy/site:ro
      - caddy-data:/data
    cap_drop: [ALL]
    # The second lets it read the mounted files, whoever owns them on the host.
    cap_add: [NET_BIND_SERVICE, DAC_OVERRIDE]
    security_opt: ["no-new-privileges:true"]
    logging: *logging
    depends_on:
      ui:
        condition: service_healthy
    restart: unless-stopped

  api:
    environment:
      TRUSTED_PROXIES: *caddy-address
      UI_ORIGIN: *url
    networks: [default, behind-caddy]

  ui:
    environment:
      TRUSTED_PROXIES: *caddy-address
      PUBLIC_URL: *url
      API_PUBLIC_URL: *url
    networks: [default, behind-caddy]

networks:
  # Caddy's way to callers and to the certificate authority.
  outside:
  # Caddy's only way to the services, so that it always calls them from its fixed address.
  behind-caddy:
    internal: true
    ipam:
      config:
        - subnet: ${IRDB_TLS_NETWORK:-10.180.81}.0/24
          gateway: ${IRDB_TLS_NETWORK:-10.180.81}.1
          # The other containers get theirs from here, so none can take Caddy's.
          ip_range: ${IRDB_TLS_NETWORK:-10.180.81}.128/25

volumes:
  caddy-data:
