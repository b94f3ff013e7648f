#!/usr/bin/env bash
# Pulls the blocklist into nftables, and drops what listed addresses send to this host or through it.
# Run it as root, each minute or once with --follow. pull.sh describes the settings.
#
#   IRDB_URL=https://irdb-api.example.com IRDB_TOKEN=irdb_con_... ./nftables.sh
set -euo pipefail
# shellcheck source=examples/consumers/pull.sh
source "$(dirname "$(readlink -f "$0")")/pull.sh"

# A host has one table, so it has one follower, wherever the list is kept.
readonly FOLLOWER_LOCK=/run/irdb-nftables.follower

# These pass whoever sends them, so that no list can cut this host off from its network, from IRDB and from the next
# list. The replies include those of IRDB, a name server and a proxy. No router passes on link-local multicast, or a
# packet that still has a hop limit of 255, so only this host's own link can use those rules.
readonly PASSES='
add rule inet irdb blocklist iif lo accept
add rule inet irdb blocklist ct direction reply accept
add rule inet irdb blocklist ct state related accept comment "errors such as packet too big"
add rule inet irdb blocklist ip daddr 224.0.0.0/24 accept comment "link-local multicast"
add rule inet irdb blocklist ip6 daddr ff02::/16 accept comment "link-local multicast"
add rule inet irdb blocklist icmpv6 type 133-137 ip6 hoplimit 255 accept comment "neighbour discovery"
add rule inet irdb blocklist meta nfproto ipv4 udp dport 67-68 accept comment "DHCP"
add rule inet irdb blocklist meta nfproto ipv6 udp dport 546-547 accept comment "DHCPv6"'
# The prerouting hook also sees traffic for containers.
readonly CHAIN="
add chain inet irdb blocklist { type filter hook prerouting priority mangle; }
flush chain inet irdb blocklist$PASSES"
readonly SETS='
add set inet irdb irdb_v4 { type ipv4_addr; flags interval; }
add set inet irdb irdb_v6 { type ipv6_addr; flags interval; }'
readonly RULES="$SETS$CHAIN
add rule inet irdb blocklist ip saddr @irdb_v4 counter drop
add rule inet irdb blocklist ip6 saddr @irdb_v6 counter drop"

# The table without its elements. To list one table or chain, nft 1.0.6 reads every element, even with --terse.
table() {
    nft --terse --stateless --handle list ruleset inet 2>/dev/null | sed -n '/^table inet irdb {/,/^}/p'
}

# The chain, and the table's handle, which changes when a saved ruleset replaces the table.
current_rules() {
    table | sed -n '1p; /^\tchain blocklist {/,/^\t}/p'
}

# Prints the commands that delete a follower's sets, once no rule names them.
drop_follower_sets() {
    table | sed -nE 's/^\tset (v[46]_[0-9]+) \{.*/delete set inet irdb \1/p'
}

# The rules that drop stay as they are, whether a follower or cron made them. The next load writes the chain anew.
update_rules() {
    local now
    now=$(current_rules)
    [[ $now != *'chain blocklist'* || $now == *'"DHCPv6"'* ]] || nft --file - <<<"${PASSES//add rule/insert rule}"
}

is_loaded() {
    was_loaded_lately && [[ $(current_rules) == *@irdb_v4* ]]
}

# One input is one transaction.
load() {
    cat "$1" - <<<"$RULES"$'\n'"$(drop_follower_sets)" | nft --file - || return
    touch "$LOADED" || true
}

# Before it changes any element, nft 1.0.6 reads all the interval sets in the ruleset: a minute for a million entries.
# So a follower has none. It keeps a hash set for each prefix length in use, such as v4_24, and a rule for each set
# that masks the sender's address.
#
# Each set also holds its family's highest address, from which no packet comes. If that is gone, the set was emptied.
readonly MARKER_4=255.255.255.255 MARKER_6=ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff
rules=''

# commands CHANGES RULES: prints the changes as commands, and adds each set that RULES do not name yet.
commands() {
    RULES_NOW=$2 awk -v marker4="$MARKER_4" -v marker6="$MARKER_6" '
        function mask(groups, width, format, separator, bits,    text, ones) {
            for (; groups > 0; groups--) {
                ones = bits < width ? bits : width
                bits -= ones
                text = text sprintf(format, 2 ^ width - 2 ^ (width - ones)) (groups > 1 ? separator : "")
            }
            return text
        }
        function add_set(set, family, bits,    sender) {
            if (family == 4) sender = "ip saddr & " mask(4, 8, "%d", ".", bits)
            else sender = "ip6 saddr & " mask(8, 16, "%x", ":", bits)
            print "add set inet irdb " set " { type ipv" family "_addr; }"
            print "add element inet irdb " set " { " (family == 4 ? marker4 : marker6) " }"
            print "add rule inet irdb blocklist " sender " @" set " counter drop"
        }
        # Many elements share a command, which takes nft far less time and memory.
        function finish(command) {
            if (count[command]) print command " { " elements[command] "}"
            count[command] = 0
            elements[command] = ""
        }
        $1 != marker4 && $1 != marker6 {
            family = index($1, ":") ? 6 : 4
            bits = split($1, part, "/") == 2 ? part[2] + 0 : family == 4 ? 32 : 128
            set = "v" family "_" bits
            if (!seen[set]++ && !index(ENVIRON["RULES_NOW"], "@" set " ")) add_set(set, family, bits)
            command = ($2 == "+" ? "add" : "delete") " element inet irdb " set
            elements[command] = elements[command] part[1] ", "
            if (++count[command] == 500) finish(command)
        }
        END { for (command in count) finish(command) }
    ' "$1"
}

# Flushing the interval sets first keeps nft from reading them. If a rule of yours names one, this load is refused.
fill() {
    {
        echo "add table inet irdb$CHAIN$SETS"
        printf '%s set inet irdb %s\n' flush irdb_v4 flush irdb_v6 delete irdb_v4 delete irdb_v6
        drop_follower_sets
        commands "$1" ''
    } >"$work/commands" && nft --file "$work/commands" && rules=$(current_rules)
}

change() {
    commands "$1" "$rules" >"$work/commands" || return
    if grep -q '^add rule' "$work/commands"; then
        # Or the new rules would hide that someone has changed the old ones.
        is_intact && nft --file "$work/commands" && rules=$(current_rules)
    else
        nft --file "$work/commands"
    fi
}

# With --check the kernel only tries each deletion. `get element` would read the whole set.
is_intact() {
    [[ -n $rules && $(current_rules) == "$rules" ]] || return
    sed -nE -e "s/.*@(v4_[0-9]+) .*/delete element inet irdb \1 { $MARKER_4 }/p" \
        -e "s/.*@(v6_[0-9]+) .*/delete element inet irdb \1 { $MARKER_6 }/p" <<<"$rules" |
        nft --check --file - 2>/dev/null
}

# shellcheck source=examples/consumers/follow-firewall.sh
! $follows || source "$(dirname "$(readlink -f "$0")")/follow-firewall.sh"

set='inet irdb irdb_v[46]'
pull nftables /var/lib/irdb/blocklist.nft "$ADDRESS," \
    "add table inet irdb|add set $set \{ type ipv[46]_addr; flags interval; \}|flush set $set|add element $set \{|\}"
