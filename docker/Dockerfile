# Both images, from one compilation. From the repository's root:
#   docker build -f docker/Dockerfile --target api -t irdb-api .
#   docker build -f docker/Dockerfile --target ui -t irdb-ui .
ARG RUST_IMAGE=rust:1.95-slim-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

# The stages that need no source come first, so a change to it leaves them in the cache.
FROM ${RUNTIME_IMAGE} AS runtime
# Debian's mirrors drop a version when its security update arrives, so a pinned one would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates sqlite3 \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-log-init --shell /usr/sbin/nologin irdb \
    && install -d -o irdb -g irdb /data /data/geoip
USER 10001:10001

FROM runtime AS api-base
ENV API_LISTEN=0.0.0.0:8081 \
    DB_SQLITE_PATH=/data/irdb.sqlite \
    GEOIP_COUNTRY_DB=/data/geoip/GeoLite2-Country.mmdb \
    GEOIP_ASN_DB=/data/geoip/GeoLite2-ASN.mmdb
WORKDIR /data
EXPOSE 8081
HEALTHCHECK --interval=5s --timeout=10s --start-period=60s CMD ["irdb-api", "healthcheck"]
ENTRYPOINT ["irdb-api"]
CMD ["serve"]

FROM runtime AS ui-base
ENV UI_LISTEN=0.0.0.0:8080 \
    API_BASE_URL=http://api:8081
EXPOSE 8080
HEALTHCHECK --interval=5s --timeout=10s --start-period=60s CMD ["irdb-ui", "healthcheck"]
ENTRYPOINT ["irdb-ui"]
CMD ["serve"]

FROM ${RUST_IMAGE} AS build
ARG PROFILE=release
COPY . /src
COPY migrations /src/crates/api/migrations
COPY examples /src/crates/api/scripts
# Cargo keeps the dev profile's output in "debug".
RUN cargo build --manifest-path /src/Cargo.toml --config /src/.cargo/config.toml \
        --workspace --exclude irdb-agent --locked --profile "$PROFILE" \
    && if [ "$PROFILE" = dev ]; then built=/src/target/debug; else built=/src/target/$PROFILE; fi \
    && install --strip -D -t /out "$built/irdb-api" "$built/irdb-ui" \
    && install -t /out /src/docker/irdb-backup /src/docker/irdb-restore

FROM api-base AS api
COPY --from=build /out/irdb-api /out/irdb-backup /out/irdb-restore /usr/local/bin/

FROM ui-base AS ui
COPY --from=build /out/irdb-ui /usr/local/bin/
