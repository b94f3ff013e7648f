"""The pull scripts with --follow: they keep up with the list, mend it, and keep it whatever goes wrong."""

import ipaddress
import os
import re
import signal
from contextlib import suppress

import pytest

from clients.consumers import DUMPS, FIREWALL_SCRIPTS, MARKERS, SCRIPTS, Consumer, fixed_list
from harness import wait_until
from harness.lab import EXAMPLES, FAMILIES, Handler

each_firewall = pytest.mark.parametrize("script", FIREWALL_SCRIPTS)
EMPTY_THE_SETS = {"nftables": "nft flush set inet irdb v6_128", "iptables-ipset": "ipset flush irdb_v6"}


@pytest.fixture
def consumer(script, server, irdb):
    return Consumer(script, server, irdb.url, irdb.consumer_token())


def report(irdb, visitor):
    for ip in visitor.ip.values():
        irdb.report(ip)


def allow(irdb, visitor):
    for ip in visitor.ip.values():
        irdb.admin.call("POST", "/allowlist", {"ip": ip, "reason": "ours"})


def block(irdb, *subnets):
    for subnet in subnets:
        irdb.admin.call("POST", "/manual-blocks", {"cidr": subnet, "reason": "a test", "force": True})


def holds(consumer, entries):
    return wait_until(lambda: consumer.followed_entries() == set(entries), f"the kernel to hold {entries}")


def says(follower, words):
    follower.wait_ready(lambda: words in follower.output())


def relay(server, irdb, *, asked=lambda path: path, changes=lambda *reply: reply):
    """The URL of a proxy to IRDB. `asked` may alter a request's path, and `changes` a reply with changes."""

    class Relay(Handler):
        def do_GET(self):
            sent = {name: self.headers.get(name) for name in ("Authorization", "If-None-Match")}
            # IRDB or the follower may be gone by the end of a wait.
            with suppress(OSError):
                reply = irdb.client().get(asked(self.path), headers=sent | {"Accept-Encoding": "identity"})
                kept = {name: value for name, value in reply.headers.items() if re.match("(?i)etag|x-block", name)}
                answer = reply.status_code, reply.content, kept
                self.answer(*(changes(*answer) if "/changes" in self.path else answer))

    return f"http://127.0.0.1:{server.serve(Relay)}"


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_follower_takes_over_from_cron_and_hands_back(consumer, server, irdb, attacker, neighbour):
    def comes_to(verdict, visitor):
        if consumer.name in FIREWALL_SCRIPTS:
            holds(consumer, irdb.blocklist())
        return verdict(visitor)

    report(irdb, neighbour)
    consumer.pull()
    assert consumer.refuses(neighbour)
    follower = consumer.follow()
    allow(irdb, neighbour)
    report(irdb, attacker)
    assert comes_to(consumer.refuses, attacker) and comes_to(consumer.admits, neighbour)

    # If this run did anything, it would fail.
    consumer.pull(IRDB_URL="http://127.0.0.1:1")
    second = consumer.start_follower()
    assert second.popen.wait(60) == 1 and "another follower is running" in second.output()

    # As systemd stops it: the script alone gets the signal.
    follower.popen.send_signal(signal.SIGTERM)
    assert follower.popen.wait(30) == 0
    with pytest.raises(ProcessLookupError):
        os.killpg(follower.pid, 0)
    assert consumer.attempt(IRDB_URL="http://127.0.0.1:1").returncode == 1
    assert consumer.refuses(attacker) and consumer.admits(neighbour), "cron went back to its old list"

    allow(irdb, attacker)
    consumer.pull()
    assert consumer.admits(attacker)
    assert "v4_32" not in server.run("nft", "list", "ruleset").stdout


# Each runs the real program, and calls `record` after each transaction. For ipset, that is each line.
RECORDERS = {
    "nftables": ("nft", 'nft "$@" || exit; [ "$1" != --file ] || record'),
    "iptables-ipset": (
        "ipset",
        '[ "$1" = restore ] || exec ipset "$@"; while read -r line; do ipset $line && record || exit; done',
    ),
}


def record_states(consumer):
    """A PATH for the follower, and a function that gives each state that the kernel's sets have been in."""
    name, body = RECORDERS[consumer.name]
    folder = consumer.host.folder / "recorder"
    folder.mkdir()
    record = f"record() {{ {DUMPS[consumer.name]} >>{folder}/states; echo @@ >>{folder}/states; }}"
    (folder / name).write_text(f"#!/bin/sh\nPATH=${{PATH#*:}}\n{record}\n{body}\n")
    (folder / name).chmod(0o755)

    def states():
        return [consumer.entries_in(dump) for dump in (folder / "states").read_text().split("@@")[:-1]]

    return f"{folder}:{consumer.env['PATH']}", states


@each_firewall
def test_splitting_and_joining_a_range_never_lets_the_rest_in(script, consumer, irdb, attacker, neighbour):
    whole = {"203.0.113.64/26"}
    block(irdb, *whole)
    path, states = record_states(consumer)
    follower = consumer.follow(PATH=path)
    loaded = len(states())
    assert neighbour.is_dropped((4,))

    allowed = irdb.admin.call("POST", "/allowlist", {"ip": neighbour.ip[4], "reason": "ours"})
    pieces = set(irdb.blocklist())
    assert len(pieces) == 32 - 26
    wait_until(lambda: states()[-1] == pieces, "the split")
    assert attacker.is_dropped((4,)) and neighbour.gets_through()
    irdb.admin.call("DELETE", f"/allowlist/{allowed['id']}")
    wait_until(lambda: states()[-1] == whole, "the join")

    if script == "nftables":
        assert states()[loaded:] == [pieces, whole]
    else:
        assert len(states()[loaded:]) == 2 * len(whole | pieces)
        assert all(state >= whole or state >= pieces for state in states()[loaded:])
    assert len(follower.output().splitlines()) == 1, "it needed more than the changes"


@each_firewall
def test_awkward_entries_come_and_go_as_changes(script, consumer, server, irdb, neighbour):
    # IRDB never lists those on the right, so the relay puts them in.
    swaps = {"192.0.2.1": "0.0.0.0", "3fff::/20": "::/16", "192.0.2.2": MARKERS[0], "2001:abc::1": MARKERS[1]}

    def swap(status, body, headers):
        for listable, entry in swaps.items():
            body = body.replace(f'"{listable}"'.encode(), f'"{entry}"'.encode())
        return status, body, headers

    def listed():
        return {swaps.get(entry, entry) for entry in irdb.blocklist()} - set(MARKERS if script == "nftables" else ())

    follower = consumer.follow(IRDB_URL=relay(server, irdb, changes=swap))
    awkward = [*swaps, "64:ff9b::102:304", "2001:db8::/33"]
    irdb.admin.call("POST", "/manual-blocks/import?force=true", data="\n".join(awkward))
    allow(irdb, neighbour)
    assert len(irdb.blocklist()) == len(awkward) - 1 + (128 - 33)
    holds(consumer, listed())
    assert neighbour.gets_through()

    for entry in irdb.admin.call("GET", "/manual-blocks")["items"]:
        irdb.admin.call("DELETE", f"/manual-blocks/{entry['id']}")
    holds(consumer, [])
    assert len(follower.output().splitlines()) == 1, "it needed more than the changes"


@pytest.mark.parametrize("script", ["nftables"])
def test_each_prefix_length_gets_its_own_mask(consumer, server):
    # Each subnet is half of what the one before it leaves.
    subnets = [ipaddress.IPv4Network((2**32 - 2 ** (33 - bits), bits)) for bits in range(1, 32)]
    subnets += [ipaddress.IPv6Network((2**128 - 2 ** (129 - bits), bits)) for bits in range(2, 128, 5)]
    consumer.follow(IRDB_URL=f"http://127.0.0.1:{server.serve(fixed_list(list(map(str, subnets))))}")
    holds(consumer, map(str, subnets))
    masks = re.findall(r"saddr & (\S+) == @v(\d)_(\d+)", server.run("nft", "list", "ruleset").stdout)
    assert sorted(masks) == sorted((str(net.netmask), str(net.version), str(net.prefixlen)) for net in subnets)


@each_firewall
def test_the_last_list_outlasts_an_outage_a_flush_and_a_reboot(script, consumer, server, irdb, attacker, neighbour):
    report(irdb, neighbour)
    follower = consumer.follow()
    allow(irdb, neighbour)
    report(irdb, attacker)
    holds(consumer, attacker.ip.values())

    irdb.stop()
    says(follower, "the download failed")
    assert attacker.is_dropped()
    server.run(*EMPTY_THE_SETS[script].split())
    holds(consumer, attacker.ip.values())
    server.run("sh", "-ec", "iptables -t mangle -F; ip6tables -t mangle -F; nft flush ruleset")
    wait_until(attacker.is_dropped, "the rules to come back")

    irdb.start()
    irdb.report("198.51.100.7")
    holds(consumer, irdb.blocklist())
    assert follower.output().count("loaded the list") == 1, "the cursor did not outlast the outage"

    last = irdb.blocklist()
    saved = consumer.list.with_name(f"{consumer.list.name}.copy")
    wait_until(lambda: "198.51.100.7 +" in saved.read_text(), "the change to be saved")
    irdb.stop()
    follower.kill()
    # As a crash leaves a line that was to be "198.51.100.0/24 +".
    with saved.open("a") as copy:
        copy.write("198.51.100.0/2")
    server.run("sh", "-ec", "nft flush ruleset; iptables -t mangle -F; ip6tables -t mangle -F; ipset flush")
    assert attacker.gets_through()
    consumer.start_follower()
    holds(consumer, last)
    wait_until(attacker.is_dropped, "the rules to come back")
    assert neighbour.gets_through()


@each_firewall
def test_an_emptied_set_is_noticed_during_a_wait(script, consumer, server, irdb, attacker):
    report(irdb, attacker)
    paths = []
    follower = consumer.follow(IRDB_URL=relay(server, irdb, asked=lambda path: paths.append(path) or path))
    wait_until(lambda: len(paths) == 2, "the request for changes")
    server.run(*EMPTY_THE_SETS[script].split())
    says(follower, "the firewall does not have the list")
    holds(consumer, attacker.ip.values())
    assert attacker.is_dropped() and sum("/changes" not in path for path in paths) == 1


@pytest.mark.parametrize("script", ["nftables"])
def test_an_older_saved_ruleset_is_noticed(consumer, server, irdb, attacker, neighbour):
    report(irdb, neighbour)
    consumer.follow()
    saved = server.run("nft", "list", "ruleset").stdout
    report(irdb, attacker)
    holds(consumer, irdb.blocklist())
    server.run("nft", "--file", "-", stdin=f"flush ruleset\n{saved}")
    holds(consumer, irdb.blocklist())


@pytest.mark.parametrize("script", ["nftables"])
def test_a_follower_does_not_empty_a_set_that_another_rule_needs(consumer, server, irdb, attacker):
    report(irdb, attacker)
    consumer.pull()
    server.run("nft", "add chain inet irdb mine; add rule inet irdb mine ip daddr @irdb_v4 drop")
    says(consumer.start_follower(), "the new list did not load")
    assert attacker.is_dropped()


@each_firewall
def test_a_full_pull_repairs_what_no_check_sees(script, consumer, server, irdb, attacker):
    report(irdb, attacker)
    follower = consumer.follow(IRDB_FULL_PULL_SECONDS="2")
    if script == "nftables":
        edit = f"delete element inet irdb v4_32 {{ {attacker.ip[4]} }}; add element inet irdb v4_32 {{ 192.0.2.1 }}"
        server.run("nft", edit)
    else:
        edit = "create other hash:net maxelem 16777216\nadd other 192.0.2.1\nswap other irdb_v4\n"
        server.run("ipset", "restore", stdin=edit)
    holds(consumer, attacker.ip.values())
    assert "saved copy" not in follower.output()


@each_firewall
def test_a_reset_replaces_the_list(consumer, server, irdb, attacker, neighbour):
    report(irdb, neighbour)
    block(irdb, "198.51.100.0/24")
    resets = [True]

    def lose_the_cursor(path):
        if "/changes" not in path or not resets:
            return path
        resets.clear()
        allow(irdb, neighbour)
        report(irdb, attacker)
        return re.sub("since=[^&]*", "since=unknown", path)

    follower = consumer.follow(IRDB_URL=relay(server, irdb, asked=lose_the_cursor))
    says(follower, "IRDB has reset it; entries: 3")
    assert consumer.followed_entries() == {"198.51.100.0/24", *attacker.ip.values()}
    assert attacker.is_dropped() and neighbour.gets_through()
    irdb.report("192.0.2.1")
    holds(consumer, irdb.blocklist())
    assert len(follower.output().splitlines()) == 2


def changes(entry="192.0.2.2", reset="false", cursor="c"):
    """A reply whose first entry is a good one."""
    return f'{{"cursor":"{cursor}","reset":{reset},"add":["192.0.2.1","{entry}"],"remove":[]}}'.encode()


BAD_REPLIES = [
    (429, b"", {"Retry-After": "2"}),
    (200, b"", {}),
    (200, changes(reset="true")[:-1], {}),
    (200, changes(), {"Content-Length": "1000"}),
    (200, changes() + b"\n" + changes(), {}),
    (200, changes(cursor="c&family=6"), {}),
    (200, changes("192.0.2.256"), {}),
    (200, changes("192.0.2.0/0"), {}),
    (200, changes("2001:db8:::1"), {}),
    (200, changes("add"), {}),
    (200, changes("192.0.2.2; flush"), {}),
]


# Both firewalls share the reader, and ipset is the one that would apply the first half of a change.
@pytest.mark.parametrize("script", ["iptables-ipset"])
def test_a_bad_reply_changes_nothing(consumer, server, irdb, attacker):
    report(irdb, attacker)
    paths, held = [], []

    def spoil(*reply):
        held.append(consumer.followed_entries())
        # A good reply after each bad one keeps the pauses short.
        turn, is_good = divmod(len(held) - 1, 2)
        return reply if is_good or turn >= len(BAD_REPLIES) else BAD_REPLIES[turn]

    def no_wait(path):
        paths.append(path)
        return re.sub(r"wait=\d+", "wait=0", path)

    follower = consumer.follow(IRDB_URL=relay(server, irdb, asked=no_wait, changes=spoil))
    wait_until(lambda: len(held) > 2 * len(BAD_REPLIES), "every bad reply", timeout=180)
    assert all(entries == set(attacker.ip.values()) for entries in held)
    assert follower.output().count("the list is unchanged") == len(BAD_REPLIES)
    assert not any("since=c&" in path for path in paths)
    irdb.report("198.51.100.7")
    holds(consumer, irdb.blocklist())


@pytest.mark.parametrize("script", ["nftables"])
def test_with_list_options_a_change_is_the_signal_to_pull(consumer, irdb, attacker, neighbour):
    report(irdb, attacker)
    consumer.follow(IRDB_OPTIONS="aggregate=true&comment=true")
    report(irdb, neighbour)
    holds(consumer, [f"{attacker.ip[4]}/31", f"{attacker.ip[6]}/127"])
    assert attacker.is_dropped() and neighbour.is_dropped()
    # Together they are all of IPv4 that can be listed.
    block(irdb, "0.0.0.0/1", "128.0.0.0/1")
    widest = irdb.consumer.get("/api/v1/blocklist?aggregate=true").text.splitlines()
    assert f"{attacker.ip[4]}/31" not in widest
    holds(consumer, widest)
    assert attacker.is_dropped()


@pytest.mark.parametrize(("script", "family"), list(zip(FIREWALL_SCRIPTS, FAMILIES, strict=True)))
def test_a_follower_can_take_one_family(family, consumer, irdb, attacker):
    follower = consumer.follow(IRDB_OPTIONS=f"family={family}")
    report(irdb, attacker)
    holds(consumer, [attacker.ip[family]])
    assert attacker.is_dropped((family,)) and attacker.connects({4: 6, 6: 4}[family], 30)
    assert len(follower.output().splitlines()) == 1


@pytest.mark.parametrize("script", ["nginx"])
def test_a_web_server_is_not_reloaded_again_within_the_gap(consumer, server, irdb, attacker):
    follower = consumer.follow(IRDB_RELOAD="echo reloaded >>/run/reloads", IRDB_RELOAD_GAP_SECONDS="3600")
    report(irdb, attacker)
    # By the time that it notices this, it could have heard of the reports.
    consumer.list.unlink()
    says(follower, "was changed")
    assert server.path("/run/reloads").read_text() == "reloaded\n"


@pytest.mark.parametrize("script", ["nginx"])
def test_a_web_server_is_reloaded_for_an_emptied_file_but_not_for_a_quiet_wait(consumer, server, irdb, attacker):
    report(irdb, attacker)
    paths = []
    url = relay(server, irdb, asked=lambda path: paths.append(path) or re.sub(r"wait=\d+", "wait=0", path))
    follower = consumer.follow(IRDB_URL=url)
    wait_until(lambda: len(paths) >= 4, "the request after a 304")
    assert ["/changes" in path for path in paths[:4]] == [False, True, False, True]
    assert len(follower.output().splitlines()) == 1

    consumer.list.write_text("")
    wait_until(lambda: follower.output().count("loaded the list") == 2, "the list to come back")
    assert attacker.ip[4] in consumer.list.read_text() and consumer.refuses(attacker)


@pytest.mark.parametrize("script", ["nftables"])
def test_a_wrong_setting_is_named(consumer, server):
    for name, value in {"IRDB_RELOAD_GAP_SECONDS": "10s", "IRDB_FULL_PULL_SECONDS": "0", "IRDB_TOKEN": ""}.items():
        follower = consumer.start_follower(**{name: value})
        assert follower.popen.wait(60) == 1 and name in follower.output()
    done = server.run(EXAMPLES / "consumers/nftables.sh", "--folow", check=False)
    assert (done.returncode, done.stderr) == (2, "usage: nftables.sh [--follow]\n")


def test_systemd_accepts_the_followers_units(server):
    units = sorted(EXAMPLES.glob("consumers/*.service"))
    server.run("mount", "-t", "tmpfs", "tmpfs", "/usr/local/lib")
    server.run("cp", "-r", EXAMPLES / "consumers", "/usr/local/lib/irdb")
    # It exits 0 after warning of an unknown key.
    assert "irdb-" not in server.run("systemd-analyze", "verify", *units).stderr
