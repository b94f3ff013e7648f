"""No client starves another. These count answers, and time nothing."""

import resource
import select
from collections import Counter

import pytest

from harness import memory, wait_until, wire
from harness.feeds import addresses, block
from harness.follower import CHANGES

FOLLOWERS = 10_000


@pytest.fixture(autouse=True)
def many_files():
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def answered(connections):
    poll = select.poll()
    for connection in connections:
        poll.register(connection, select.POLLIN)
    return len(poll.poll(0))


def test_ten_thousand_followers_are_served_under_the_usual_soft_limit_on_files(make_api, cleanup):
    api = make_api(prefix=["prlimit", "--nofile=1024:", "--"], env={"LOG_LEVEL": "warn"})
    path = f"{CHANGES}?wait=60&since={api.consumer.call('GET', CHANGES)['cursor']}"
    followers = [cleanup.enter_context(wire.ask(api, api.consumer, path)) for _ in range(FOLLOWERS)]
    wire.wait_until_read(api, followers)
    api.report("192.0.2.1")
    assert sum(b'"add":["192.0.2.1"]' in wire.reply(it).read() for it in followers) == FOLLOWERS


@pytest.mark.parametrize("request_sent", [b"", wire.head("GET", "/healthz", None)], ids=["silent", "answered"])
def test_idle_connections_with_no_token_give_way_to_callers_with_one(make_api, cleanup, request_sent):
    api = make_api(prefix=["prlimit", "--nofile=600:600", "--"])
    path = f"{CHANGES}?wait=60&since={api.consumer.call('GET', CHANGES)['cursor']}"
    follower, reporter = cleanup.enter_context(wire.ask(api, api.consumer, path)), api.reporter
    strangers = [cleanup.enter_context(wire.connect(api)) for _ in range(700)]
    for stranger in strangers:
        stranger.sendall(request_sent)
    reporter.call("POST", "/api/v1/report", {"ip": "192.0.2.1", "category": "spam"})
    assert b"192.0.2.1" in wire.reply(follower).read()

    # It did not have to wait until the strangers that came first had all timed out.
    def is_open(stranger):
        stranger.setblocking(False)
        try:
            while stranger.recv(4096):
                pass
        except BlockingIOError:
            return True
        except ConnectionError:
            pass
        return False

    assert sum(map(is_open, strangers[:500])) > 50


def test_replies_that_nobody_reads_take_one_tokens_share_and_no_more(make_capped, cleanup):
    api = make_capped()
    block(api, addresses(60_000))
    hoarder, listed = api.client(api.consumer_token("hoarder")), api.blocklist()
    unread = [cleanup.enter_context(wire.connect(api, receive_buffer=4096, segment=536)) for _ in range(1200)]
    for connection in unread:
        connection.sendall(wire.head("GET", "/api/v1/blocklist?format=mikrotik", hoarder))
    wait_until(lambda: answered(unread) >= 1200 - 192, "all but those that wait for room to be answered")
    assert api.blocklist() == listed
    statuses = Counter(it.recv(12)[9:] for it in unread if wire.is_answered(it))
    assert statuses.keys() == {b"200", b"429"} and statuses[b"429"] > 800
    assert memory.peak(api) < 256 * memory.MIB


def test_one_tokens_pulls_with_many_limits_do_not_hold_up_anothers(api, cleanup):
    block(api, addresses(50_000))
    greedy, other = api.client(api.consumer_token("greedy")), api.client(api.consumer_token("other", "moderate"))
    pulls = [cleanup.enter_context(wire.ask(api, greedy, f"/api/v1/blocklist?limit={n}")) for n in range(1, 121)]
    wire.wait_until_read(api, pulls)
    assert len(other.get("/api/v1/blocklist?limit=10").text.split()) == 10
    assert answered(pulls) < 60
