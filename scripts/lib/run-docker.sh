# shellcheck shell=bash disable=SC2154
# scripts/run --docker: the Compose stack, with the scheduler sidecar.

has docker || die "docker is not installed"
docker info >/dev/null || die "the Docker engine does not answer"
if docker compose version >/dev/null 2>&1; then
    compose=(docker compose)
elif has docker-compose; then
    compose=(docker-compose)
else
    die "neither \`docker compose\` nor \`docker-compose\` is installed"
fi

files=docker-compose.yml:compose.scheduler.yml
if $demo; then
    # Another project has another volume.
    COMPOSE_PROJECT_NAME=$(setting COMPOSE_PROJECT_NAME irdb)-demo
    COMPOSE_FILE=$files:docker/compose.demo.yml
else
    COMPOSE_FILE=$(setting COMPOSE_FILE "$files")
fi
export COMPOSE_PROJECT_NAME COMPOSE_FILE
if [[ $COMPOSE_FILE == *compose.tls.yml* ]]; then
    # That overlay sets the UI's address, whatever .env says, and this is the one to print.
    # shellcheck disable=SC2034
    PUBLIC_URL=https://$(setting IRDB_HOST "")
fi

# Without the other files, which insist on secrets that may not have been written yet.
base_compose() {
    "${compose[@]}" -f docker-compose.yml "$@" </dev/null
}

build() {
    # Compose does nothing at all while the file is missing.
    (umask 077 && : >>.env)
    base_compose build
}

write_env() {
    chmod 600 .env
    base_compose run --rm --no-deps -T api init --stdout >.env
}

irdb_api() {
    "${compose[@]}" run --rm --no-deps -T api "$@" </dev/null
}

has_database() {
    base_compose run --rm --no-deps -T --entrypoint test api -e /data/irdb.sqlite
}

api_address() {
    setting IRDB_API_PORT 127.0.0.1:8081
}

ui_address() {
    setting IRDB_UI_PORT 127.0.0.1:8080
}

start() {
    "${compose[@]}" up --detach || show_logs_and_die
    local deadline=$((SECONDS + 60))
    until "${compose[@]}" exec -T ui irdb-ui healthcheck </dev/null >/dev/null 2>&1; do
        ((SECONDS < deadline)) || show_logs_and_die
        sleep 1
    done
}

show_logs_and_die() {
    "${compose[@]}" logs --tail 20 >&2
    die "the stack did not start; its logs are above"
}

supervise() {
    # In the background, since a trap waits for a command in the foreground to end.
    "${compose[@]}" logs --follow --tail 0 &
    wait $! || true
}

stop() {
    end_children
    "${compose[@]}" down
}
