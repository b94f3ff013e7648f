#!/usr/bin/env bash
# Pulls the blocklist into ipset, and has iptables drop what listed addresses send to this host or through it.
# Run it as root, each minute or once with --follow. pull.sh describes the settings.
#
#   IRDB_URL=https://irdb-api.example.com IRDB_TOKEN=irdb_con_... ./iptables-ipset.sh
set -euo pipefail
# shellcheck source=examples/consumers/pull.sh
source "$(dirname "$(readlink -f "$0")")/pull.sh"

declare -rA SETS=([iptables]=irdb_v4 [ip6tables]=irdb_v6)
declare -rA DHCP_PORTS=([iptables]=67:68 [ip6tables]=546:547)
# No router passes on link-local multicast, or a packet that still has a hop limit of 255, so only this host's own link
# can use these rules. The ICMPv6 types are those of neighbour discovery.
declare -rA LINK_RULES=(
    [iptables]='-A IRDB -d 224.0.0.0/24 -j RETURN'
    [ip6tables]="-A IRDB -d ff02::/16 -j RETURN
$(printf -- '-A IRDB -p ipv6-icmp --icmpv6-type %s -m hl --hl-eq 255 -j RETURN\n' {133..137})"
)
# A host has one pair of sets, so it has one follower, wherever the list is kept.
readonly FOLLOWER_LOCK=/run/irdb-iptables-ipset.follower

# With the option `family`, only one of the sets exists.
exists() {
    ipset list -name "$1" &>/dev/null
}

# has_rule COMMAND CHAIN RULE...
has_rule() {
    "$1" --wait --table mangle --check "${@:2}" 2>/dev/null
}

# drops COMMAND SET
drops() {
    has_rule "$1" PREROUTING -j IRDB && has_rule "$1" IRDB -m set --match-set "$2" src -j DROP
}

# is_hooked COMMAND SET. The chain of an older script has no rule for DHCP.
is_hooked() {
    drops "$1" "$2" && has_rule "$1" IRDB -p udp --dport "${DHCP_PORTS[$1]}" -j RETURN
}

# hook COMMAND SET. What returns passes whoever sends it, so that no list can cut this host off from its network, from
# IRDB and from the next list. The replies include those of IRDB, a name server and a proxy, and RELATED covers errors
# such as "packet too big". PREROUTING also sees traffic for containers.
hook() {
    "$1-restore" --wait --noflush <<RULES
*mangle
:IRDB - [0:0]
-A IRDB -i lo -j RETURN
-A IRDB -m conntrack --ctdir REPLY -j RETURN
-A IRDB -m conntrack --ctstate RELATED -j RETURN
${LINK_RULES[$1]}
-A IRDB -p udp --dport ${DHCP_PORTS[$1]} -j RETURN
-A IRDB -m set --match-set $2 src -j DROP
$(has_rule "$1" PREROUTING -j IRDB || echo "-I PREROUTING -j IRDB")
COMMIT
RULES
}

update_rules() {
    local command name
    for command in "${!SETS[@]}"; do
        name=${SETS[$command]}
        is_hooked "$command" "$name" || ! drops "$command" "$name" || hook "$command" "$name" || return
    done
}

has_rules() {
    local command
    exists irdb_v4 || exists irdb_v6 || return
    for command in "${!SETS[@]}"; do
        ! exists "${SETS[$command]}" || is_hooked "$command" "${SETS[$command]}" || return
    done
}

is_loaded() {
    was_loaded_lately && has_rules
}

# The file fills temporary sets, and swaps them in at its end.
load() {
    local command name
    [[ $(tail -n 1 "$1") == destroy* ]] && ipset restore <"$1" || return
    for command in "${!SETS[@]}"; do
        name=${SETS[$command]}
        ! exists "$name" || is_hooked "$command" "$name" || hook "$command" "$name" || return
    done
    touch "$LOADED" || true
}

# As in IRDB's ipset format: `create -exist` fails if it differs from the existing set's.
readonly CAPACITY=16777216
expected_size=''

# commands CHANGES PREFIX: prints the changes as commands for the sets PREFIX4 and PREFIX6.
commands() {
    awk -v prefix="$2" '{ print ($2 == "+" ? "add" : "del"), prefix (index($1, ":") ? 6 : 4), $1 }' "$1"
}

fill() {
    local each families=${family:-4 6}
    {
        for each in $families; do
            printf "create %s hash:net family inet${each#4} maxelem $CAPACITY -exist\n" "irdb_v$each" "irdb_t$each"
            echo "flush irdb_t$each"
        done
        commands "$1" irdb_t || return
        for each in $families; do echo "swap irdb_t$each irdb_v$each"; done
        for each in $families; do echo "destroy irdb_t$each"; done
    } >"$work/commands" && load "$work/commands" && expected_size=$(wc -l <"$1")
}

# ipset has no transactions, but its entries may overlap. With the additions first, each address goes straight from
# its old verdict to its new one: what stays listed when a range is split is never let in.
change() {
    commands "$1" irdb_v >"$work/commands" && ipset restore <"$work/commands" || return
    expected_size=$(awk -v size="$expected_size" '{ size += $2 == "+" ? 1 : -1 } END { print size }' "$1")
}

size() {
    local each
    for each in ${family:-4 6}; do
        ipset list -terse "irdb_v$each" 2>/dev/null
    done | awk '/^Number of entries:/ { size += $4 } END { print size }'
}

is_intact() {
    has_rules && [[ -n $expected_size && $(size) == "$expected_size" ]]
}

# shellcheck source=examples/consumers/follow-firewall.sh
! $follows || source "$(dirname "$(readlink -f "$0")")/follow-firewall.sh"

set='irdb_[tv][46]'
pull ipset /var/lib/irdb/blocklist.ipset "add $set $ADDRESS" \
    "create $set hash:net family inet6? maxelem [0-9]+ -exist|flush $set|swap $set $set|destroy $set"
