"""A bouncer never asks twice for a change, so one that did not arrive has to be in a later delta too."""

import http.client
import ipaddress
import json
import socket
import struct
from contextlib import closing

import pytest

from harness import wait_until
from harness.wire import head, is_answered
from peers.records import allow, block, edit

STREAM = "/v1/decisions/stream"
OLD, LEAVING = "192.0.2.1", "192.0.2.2"
# Expanded, it makes a reply of twice the kernel's largest send buffer.
WIDE = ipaddress.ip_network("198.18.0.0/16")
MANY = [str(address) for address in WIDE]


class Bouncer:
    """Keeps a copy of the list, calling from `address`."""

    def __init__(self, token, address="127.0.0.1"):
        self.token = token
        self.address = address
        self.copy = set()
        self.sent_since_startup = set()

    def poll(self, api, query=""):
        with closing(http.client.HTTPConnection(api.host, api.port, 60, (self.address, 0))) as connection:
            connection.request("GET", STREAM + query, headers={"X-Api-Key": self.token})
            reply = connection.getresponse()
            assert reply.status == 200, reply.read()
            delta = json.load(reply)
        new, deleted = ({decision["value"] for decision in delta[side]} for side in ("new", "deleted"))
        assert new.isdisjoint(deleted)
        self.copy = self.copy - deleted | new
        if not query:
            self.sent_since_startup |= new
        return new, deleted

    def start(self, api):
        self.poll(api, "?startup=true")
        # The cursor moves only after the reply, so a poll on its heels may get the same again.
        wait_until(lambda: self.poll(api) == (set(), set()), "an empty delta", 20)
        self.sent_since_startup = set()
        return self

    def wait_for(self, api, entries):
        wait_until(lambda: self.poll(api) and self.copy == set(entries), "the bouncer's copy to be the list", 20)

    def ask_by_hand(self, api, query=""):
        connection = socket.socket()
        connection.settimeout(60)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.bind((self.address, 0))
        connection.connect((api.host, api.port))
        connection.sendall(head("GET", STREAM + query, None, f"X-Api-Key: {self.token}"))
        return connection


def reset_after_the_first_bytes(connection):
    assert connection.recv(12, socket.MSG_WAITALL) == b"HTTP/1.1 200"
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()


def close_unread(connection):
    """As when the bouncer is killed."""
    assert is_answered(connection, within=60)
    connection.close()


def leave_before_the_reply(connection):
    """As when the bouncer's time-out strikes."""
    connection.close()


def swallow(connection):
    """As a buffering proxy does with the reply for a bouncer that has gone."""
    with connection, http.client.HTTPResponse(connection) as reply:
        reply.begin()
        assert json.load(reply)["new"]


def started_bouncer(api):
    block(api, [OLD, LEAVING])
    return Bouncer(api.consumer_token("edge")).start(api)


@pytest.mark.parametrize("cut", [reset_after_the_first_bytes, close_unread, leave_before_the_reply, swallow])
def test_a_small_reply_that_is_cut_off_is_sent_again(api, cut):
    bouncer = started_bouncer(api)
    api.report("192.0.2.3")
    allow(api, [LEAVING])
    cut(bouncer.ask_by_hand(api))
    bouncer.wait_for(api, [OLD, "192.0.2.3"])
    assert bouncer.sent_since_startup == {"192.0.2.3"}


def test_a_large_reply_that_is_cut_off_is_sent_again(api):
    block(api, [OLD, LEAVING])
    bouncer = Bouncer(api.consumer_token("edge"))
    edit(api, "/consumers", "edge", expand_ranges_up_to=len(MANY))
    bouncer.start(api)
    block(api, [str(WIDE)])
    allow(api, [LEAVING])
    reset_after_the_first_bytes(bouncer.ask_by_hand(api))
    close_unread(bouncer.ask_by_hand(api))
    # This time it is the server that goes, in the middle of the reply.
    with bouncer.ask_by_hand(api) as connection:
        assert is_answered(connection, within=60)
        api.kill()
    bouncer.wait_for(api.start(), [OLD, *MANY])
    assert OLD not in bouncer.sent_since_startup

    newcomer = Bouncer(bouncer.token, "127.0.0.2")
    reset_after_the_first_bytes(newcomer.ask_by_hand(api, "?startup=true"))
    newcomer.wait_for(api, [OLD, *MANY])


def test_the_cursor_survives_a_kill(each_api):
    api = each_api
    bouncer = started_bouncer(api)
    api.report("192.0.2.3")
    bouncer.wait_for(api, [OLD, LEAVING, "192.0.2.3"])

    api.report("192.0.2.4")
    allow(api, [LEAVING])
    api.kill()
    assert bouncer.poll(api.start()) == ({"192.0.2.3", "192.0.2.4"}, {LEAVING})


def test_each_calling_address_has_its_own_cursor(api):
    first = started_bouncer(api)
    second = Bouncer(first.token, "127.0.0.2").start(api)
    api.report("192.0.2.3")
    allow(api, [LEAVING])
    for bouncer in (first, second):
        assert bouncer.poll(api) == ({"192.0.2.3"}, {LEAVING})


def test_two_replicas_share_the_cursor(make_api, cleanup):
    one = make_api("mysql")
    other = one.replica()
    cleanup.callback(other.kill)
    other.start()
    bouncer = started_bouncer(one)
    # A cursor is stored just behind its reply, and at the latest when the server stops.
    one.restart()
    assert bouncer.poll(other) == (set(), set())

    listed = {OLD, LEAVING}
    for number, (writer, reader) in enumerate([(one, other), (other, one), (one, one), (other, other)] * 2, 10):
        writer.report(f"192.0.2.{number}")
        listed.add(f"192.0.2.{number}")
        bouncer.wait_for(reader, listed)
    assert OLD not in bouncer.sent_since_startup

    allow(one, [LEAVING])
    close_unread(bouncer.ask_by_hand(one))
    bouncer.wait_for(other, listed - {LEAVING})

    one.report("192.0.2.3")
    one.kill()
    bouncer.wait_for(other, listed - {LEAVING} | {"192.0.2.3"})
    assert OLD not in bouncer.sent_since_startup
