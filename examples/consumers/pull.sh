# shellcheck shell=bash
# What the pull scripts share. Keep it in their folder. It needs curl, and flock from util-linux.
#
#   IRDB_URL         the API; http://localhost:8081 unless set
#   IRDB_TOKEN       a consumer's token, or
#   IRDB_TOKEN_FILE  a file that holds it
#   IRDB_OPTIONS     more list options, such as 'aggregate=true&limit=50000'
#   IRDB_LIST        where the list is kept; each script has a default
#
# A script defines `load FILE`, which puts a list into force or changes nothing, and then calls `pull`. It prints
# nothing when all is well. On any failure it keeps the old list, says why, and exits 1. With --follow, `pull` hands
# over to follow.sh. While such a follower runs, a run without --follow leaves the list to it.

# cron's PATH has no sbin.
PATH=$PATH:/usr/sbin:/sbin
export LC_ALL=C
# shellcheck disable=SC2034 # The scripts build their patterns from it.
readonly ADDRESS='[0-9a-f:.]+(/[0-9]+)?'

complain() {
    echo "${0##*/}: $1; the list is unchanged" >&2
}

fail() {
    complain "$1"
    exit 1
}

# A script replaces this if its program can forget a list, as the kernel does at a reboot.
is_loaded() {
    true
}

# A firewall's script replaces this. It runs before the first request, because rules that an older script left may be
# what keeps the host from IRDB.
update_rules() {
    true
}

# Rules can outlast what was in their sets: those may be flushed, or restored from an older saved ruleset. So a
# firewall's `load` touches this file, which a reboot removes, and its `is_loaded` trusts it for ten minutes.
readonly LOADED=/run/irdb-${0##*/}.loaded
was_loaded_lately() {
    [[ -n $(find "$LOADED" -mmin -10 2>/dev/null) ]]
}

# header NAME: its value in the last reply.
header() {
    sed -n "s/^$1: *//Ip" "$work/headers" | tr -d '\r' | tail -n 1
}

# request PATH [ETAG]: writes $work/new and prints the status. It becomes curl, so call it in a subshell.
request() {
    local token=${IRDB_TOKEN:-} url=${IRDB_URL:-http://localhost:8081}
    [[ -n $token ]] || token=$(tr -d '[:space:]' <"$IRDB_TOKEN_FILE") || return
    # The headers go through standard input, because every user can read a command line.
    exec curl --silent --show-error --compressed --globoff --connect-timeout 10 --max-time 120 --header @- \
        --dump-header "$work/headers" --output "$work/new" --write-out '%{http_code}' "${url%/}/api/v1/$1" \
        <<<"Authorization: Bearer $token"$'\n'"If-None-Match:${2:+ $2}"
}

# list_path FORMAT
list_path() {
    echo "blocklist?format=$1${IRDB_OPTIONS:+&$IRDB_OPTIONS}"
}

# refusal STATUS: what IRDB said in place of a list.
refusal() {
    echo "IRDB answered $1 $(head -c 300 "$work/new" | tr -cd '[:print:]')"
}

need_token() {
    [[ -n ${IRDB_TOKEN:-}${IRDB_TOKEN_FILE:-} ]] || fail "set IRDB_TOKEN or IRDB_TOKEN_FILE"
}

# verify ENTRY FRAME: root is about to run this file, so it may hold only the lines that a list is made of. An empty
# list is a valid one, so only the count in the header tells it from a proxy's blank page or a download cut short.
verify() {
    local promised
    promised=$(header X-Blocklist-Entries)
    [[ $promised =~ ^[0-9]+$ ]] || fail "the reply did not come from IRDB"
    [[ -z $(tail -c 1 "$work/new") ]] || fail "the reply was cut short"
    if grep -aEvxq -e "$1" -e "$2" -e '#.*' "$work/new"; then
        fail "the reply has lines that do not belong in a list"
    fi
    (($(grep -Exc -e "$1" "$work/new") >= promised)) || fail "the reply was cut short"
}

# Waits for this run's turn, gives it the folder $work, and brings a firewall's rules up to date.
begin() {
    exec 9>"$list.lock"
    flock --wait 300 9 || fail "another pull is still running"
    # Beside the list, so that moving a file into place is atomic.
    work=$list.work
    trap 'rm -rf "$work"' EXIT
    rm -rf "$work"
    mkdir "$work"
    update_rules || complain "the rules of an older script were not updated"
}

# A web server whose configuration names the file can then start, even while IRDB is down.
create_list() {
    [[ -e $list ]] || { rm -f "$list.etag" && touch "$list"; }
}

# adopt ENTRY [FRAME]: makes the download the list, and loads it.
adopt() {
    verify "$1" "${2:-$1}"
    # The ETag goes first and comes back last: if this run is killed, the next one downloads again.
    { rm -f "$list.etag" && cp -p "$list" "$work/old" && mv "$work/new" "$list"; } || fail "the new list was not saved"
    # A daemon that `load` starts must not inherit the locks.
    if ! load "$list" 8>&- 9>&-; then
        mv "$work/old" "$list"
        fail "the new list did not load"
    fi
    header ETag >"$list.etag"
}

is_followed() {
    [[ -e $follower_lock ]] && ! flock --shared --nonblock "$follower_lock" true
}

# pull FORMAT LIST ENTRY [FRAME]: ENTRY is the pattern of a line with an address, and FRAME that of any other line.
pull() {
    local list=${IRDB_LIST:-$2} etag='' status
    local follower_lock=${FOLLOWER_LOCK:-$list.follower}
    mkdir -p "$(dirname "$list")"
    if $follows; then
        # It never returns.
        follow "$1" "${@:3}"
    fi
    ! is_followed || return 0
    begin

    create_list
    if ! is_loaded && ! { [[ -s $list ]] && load "$list" 9>&-; }; then
        rm -f "$list.etag"
    fi
    [[ ! -f $list.etag ]] || etag=$(<"$list.etag")

    need_token
    status=$(request "$(list_path "$1")" "$etag") || fail "the download failed"
    [[ $status != 304 ]] || return 0
    [[ $status == 200 ]] || fail "$(refusal "$status")"
    adopt "${@:3}"
}

case $* in
'') follows=false ;;
--follow)
    follows=true
    # shellcheck source=examples/consumers/follow.sh
    source "${BASH_SOURCE[0]%/*}/follow.sh"
    ;;
*) echo "usage: ${0##*/} [--follow]" >&2 && exit 2 ;;
esac
