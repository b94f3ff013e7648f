"""Debian's firewall bouncer, judged by which connections open."""

import pytest

from harness import wait_until
from harness.crowdsec import FIREWALL_MODES, start_bouncer
from harness.lab import FAMILIES, Visitor
from peers.records import allow, block, edit

each_mode = pytest.mark.parametrize("mode", FIREWALL_MODES)
# The visitors 66 and 67 are in them, and neither has their first address.
RANGES = ["203.0.113.64/30", "2001:db8::40/126"]


def report(irdb, visitor):
    for address in visitor.ip.values():
        irdb.report(address)


def wait_until_let_in(visitor):
    wait_until(lambda: all(visitor.connects(family, 0.2) for family in FAMILIES), "the ban to be lifted")


@each_mode
def test_it_drops_the_reported_and_lets_the_allowed_in_across_a_restart(mode, server, irdb, attacker, neighbour):
    report(irdb, attacker)
    bouncer = start_bouncer(server, "firewall", irdb.url, irdb.consumer_token("edge"), mode=mode)
    wait_until(attacker.is_dropped, "the first pull")
    assert neighbour.gets_through()

    irdb.stop()
    wait_until(lambda: "connection refused" in bouncer.output(), "a poll to fail")
    assert attacker.is_dropped() and neighbour.gets_through()

    # The bouncer cannot reach this server, and never asks for the whole list again: only its cursor can tell it.
    replica = irdb.replica()
    server.cleanup.callback(replica.kill)
    allow(replica.start(), attacker.ip.values())
    report(replica, neighbour)
    replica.stop()
    irdb.start()
    wait_until(neighbour.is_dropped, "the ban made while it was cut off")
    wait_until_let_in(attacker)

    allow(irdb, neighbour.ip.values())
    wait_until_let_in(neighbour)
    assert bouncer.running


@each_mode
def test_an_expanded_range_is_dropped_but_for_what_is_allowed(mode, server, irdb, attacker, neighbour):
    outsider = Visitor(server, 68)
    token = irdb.consumer_token("edge")
    edit(irdb, "/consumers", "edge", expand_ranges_up_to=4)
    block(irdb, RANGES)
    start_bouncer(server, "firewall", irdb.url, token, mode=mode)
    wait_until(lambda: attacker.is_dropped() and neighbour.is_dropped(), "the range's ban")
    assert outsider.gets_through()

    allow(irdb, neighbour.ip.values())
    wait_until_let_in(neighbour)
    assert attacker.is_dropped()


def test_nftables_mode_drops_only_a_ranges_first_address_until_it_is_expanded(server, irdb, attacker):
    first = Visitor(server, 64)
    assert first.gets_through()
    block(irdb, RANGES)
    start_bouncer(server, "firewall", irdb.url, irdb.consumer_token("edge"), mode="nftables")
    wait_until(first.is_dropped, "the range's ban")
    assert attacker.gets_through()

    edit(irdb, "/consumers", "edge", expand_ranges_up_to=4)
    wait_until(attacker.is_dropped, "the expanded range")
    assert first.is_dropped(), "the range's deletion took its first address with it"


def test_iptables_mode_drops_a_range_that_is_not_expanded(server, irdb, attacker):
    block(irdb, RANGES)
    start_bouncer(server, "firewall", irdb.url, irdb.consumer_token("edge"), mode="iptables")
    wait_until(attacker.is_dropped, "the range's ban")
    assert Visitor(server, 68).gets_through()
