# shellcheck shell=bash
# Shared by the scripts in the folder above, which source it from the repository's root.

die() {
    echo "$0: $*" >&2
    exit 1
}

has() {
    command -v "$1" >/dev/null
}

# Prints the comment at the top of the running script.
usage() {
    sed -n '2,/^[^#]/s/^# \{0,1\}//p' "scripts/${0##*/}"
}

# Sends SIGTERM to the script's background jobs and waits for them.
end_children() {
    local pid
    for pid in $(jobs -p); do
        kill "$pid" 2>/dev/null || true
    done
    wait
}

need_rust() {
    has cargo || die "cargo is not installed. Get a Rust toolchain from https://rustup.rs"
}

# Builds with the Cargo profile $1, and sets `bin` to the binaries' folder. The other arguments choose the packages.
build_binaries() {
    need_rust
    cargo build --locked --profile "$@" || return
    local folder=$1
    [[ $folder != dev ]] || folder=debug
    # shellcheck disable=SC2034
    bin=$(cd "${CARGO_TARGET_DIR:-target}/$folder" && pwd)
}
