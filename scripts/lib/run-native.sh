# shellcheck shell=bash disable=SC2154
# scripts/run without containers: both services are children of the script, which also ticks the jobs.

if $demo; then
    export DB_DRIVER=sqlite DB_SQLITE_PATH=data/demo.sqlite
fi

build() {
    local profile=quick
    # Whoever has paid for an optimised build keeps it.
    [[ ! -x ${CARGO_TARGET_DIR:-target}/release/irdb-api ]] || profile=release
    profile=${IRDB_PROFILE:-$profile}
    build_binaries "$profile" --workspace --exclude irdb-agent
    [[ $profile != quick ]] || echo "This build is for a first look. For real traffic, run with IRDB_PROFILE=release."
}

write_env() {
    # Only an empty file gets here, such as one left by an interrupted start under Compose.
    rm -f .env
    irdb_api init
}

irdb_api() {
    "$bin/irdb-api" "$@"
}

has_database() {
    [[ -e $DB_SQLITE_PATH ]]
}

api_address() {
    setting API_LISTEN 127.0.0.1:8081
}

ui_address() {
    setting UI_LISTEN 127.0.0.1:8080
}

is_running() {
    kill -0 "$1" 2>/dev/null
}

# Starts the binary $1, which listens on $2, in the background and waits until it is healthy.
serve() {
    # Otherwise the other server's answer would pass for ours.
    if "$bin/$1" healthcheck >/dev/null 2>&1; then
        die "something already answers on $2. Stop it, or choose another address in .env"
    fi
    "$bin/$1" serve &
    until "$bin/$1" healthcheck >/dev/null 2>&1; do
        is_running $! || die "$1 did not start; its message is above"
        sleep 0.2
    done
}

start() {
    irdb_api migrate
    serve irdb-api "$(api_address)"
    api_pid=$!
    serve irdb-ui "$(ui_address)"
    ui_pid=$!
}

supervise() {
    local next_tick=$SECONDS
    while is_running "$api_pid" && is_running "$ui_pid"; do
        if ((SECONDS >= next_tick)); then
            next_tick=$((SECONDS + 60))
            "$bin/irdb-api" run-job tick >/dev/null &
        fi
        sleep 1
    done
    die "a service has stopped; its message is above"
}

stop() {
    end_children
}
