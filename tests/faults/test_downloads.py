"""Clients that leave in the middle of a reply, and clients that stay but do not read."""

import csv
import io
import json
import random
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import pytest

from faults.essentials import PATIENCE, Essentials
from faults.filled import fill_audit_log, fill_entries, fill_reports, scattered
from harness import Client, wire
from harness.feeds import addresses, block
from harness.follower import CHANGES
from harness.memory import KIB
from harness.traffic import Firewall, Reporters, another

CLIENTS = 40
# More than the admins have database connections. Each costs the API a megabyte of rows before the buffers are full.
IDLE_EXPORTS = 10
MANUAL_BLOCKS = 100_000
# Enough for each other export, and each pull, to be more than the buffers on its way can hold.
ROWS = 12_000
ENTRIES = 50_000
# Within the 30 seconds after which the API closes a reply that is not read. Each sip makes the kernel buffer more.
SIP_EVERY = 20
# It sorts before every other address here.
LISTED = "2001:db8::1"


@dataclass
class Download:
    caller: Client
    path: str
    # Picks from a body what `expected` holds.
    read: Callable[[str], list[str]]
    expected: list[str]
    encoding: str = "identity"
    idle_clients: int = CLIENTS

    def begin(self, connection):
        """Asks, and reads the head of the reply."""
        connection.sendall(wire.head("GET", self.path, self.caller, f"Accept-Encoding: {self.encoding}"))
        with wire.reply(connection) as reply:
            return reply.status

    def assert_whole(self):
        reply = another(self.caller).get(self.path, headers={"Accept-Encoding": self.encoding}, timeout=PATIENCE)
        assert (reply.status_code, reply.headers.get("Content-Encoding", "identity")) == (200, self.encoding)
        got = self.read(reply.content.decode())
        # Apart from the assertion, which would spend minutes on showing the difference.
        is_right = got == self.expected
        assert is_right, f"{self.path} has {len(got)} rows, and should have {len(self.expected)}"


def first_column(body):
    return [row[0] for row in csv.reader(io.StringIO(body))][1:]


def json_entries(body):
    return [entry["ip_or_cidr"] for entry in json.loads(body)]


def entries_of_reset(body):
    changes = json.loads(body)
    assert (changes["reset"], changes["remove"]) == (True, [])
    return changes["add"]


def export(api, path, expected):
    viewer = api.client(api.admin_token("viewer"))
    return Download(viewer, f"/api/v1/admin{path}", first_column, expected, idle_clients=IDLE_EXPORTS)


def manual_blocks(api):
    blocked = scattered(MANUAL_BLOCKS, block=1)
    fill_entries(api, "/manual-blocks", blocked, "blocked")
    return export(api, "/manual-blocks/export", blocked)


def allowlist(api):
    allowed = scattered(ROWS, block=1)
    fill_entries(api, "/allowlist", allowed, "An office of ours, with a reason long enough to fill the buffers.")
    return export(api, "/allowlist/export", allowed)


def ips(api):
    reported = scattered(ROWS, block=1)
    fill_reports(api, reported)
    return export(api, "/ips/export?category=brute_force", reported[::-1])


def audit_log(api):
    download = export(api, "/audit-log/export", [])
    fill_audit_log(api, ROWS)
    download.expected = [str(id_) for (id_,) in api.sql("SELECT id FROM audit_log ORDER BY id DESC")]
    return download


def whole_list(api, path, read, encoding):
    blocked = scattered(ENTRIES, block=1)
    fill_entries(api, "/manual-blocks", blocked, "blocked")
    # The test's single reports put nothing on this list.
    consumer = api.client(api.consumer_token("downloader", "strict"))
    return Download(consumer, path, read, blocked, encoding)


@contextmanager
def not_reading(api, download):
    """Clients that have the head of their reply, and leave the body where it is."""
    done = threading.Event()
    connections = []

    def outlast_the_time_out():
        # Otherwise an API that they have brought to a halt would be freed by closing them, and pass.
        while not done.wait(SIP_EVERY):
            for connection in list(connections):
                sip(connection)

    with ExitStack() as stack, ThreadPoolExecutor(1) as pool:
        sipping = pool.submit(outlast_the_time_out)
        try:
            for _ in range(download.idle_clients):
                # Loopback's own large segments would make the kernel buffer megabytes for each.
                connection = stack.enter_context(wire.connect(api, receive_buffer=4 * KIB, segment=536))
                assert download.begin(connection) == 200
                connections.append(connection)
            yield
        finally:
            done.set()
        sipping.result()


def sip(connection):
    """Reads just enough for the API to write again."""
    wanted = 64 * KIB
    with suppress(ConnectionError):
        while wanted > 0 and wire.is_answered(connection, within=0.1) and (taken := connection.recv(wanted)):
            wanted -= len(taken)


def any_moment(chance):
    """Up to 30 ms, and mostly up to 3: it is while its reply begins that a query is most easily spoilt."""
    return chance.uniform(0, 0.003 if chance.random() < 0.75 else 0.03)


def assert_no_connection_was_spoilt(api):
    # The MySQL driver says this when it takes the rest of a dropped query's reply for that of the next.
    assert [line for line in api.log_text().splitlines() if "unexpected or invalid data" in line][:1] == []
    assert "panicked" not in api.log_text()


def leave_early(api, download):
    chance = random.Random(11)
    for number in range(CLIENTS):
        with wire.connect(api) as connection:
            assert download.begin(connection) == 200, f"after {number} cancelled downloads"
            wire.hang_up(connection, after=any_moment(chance), reset=number % 2 == 0)


def assert_survives(api, make_download):
    essentials, reporter = Essentials(api, [LISTED]), api.reporter
    download = make_download(api)
    api.start()
    reporter.call("POST", "/api/v1/report", {"ip": LISTED, "category": "spam"})

    leave_early(api, download)
    with not_reading(api, download):
        download.assert_whole()
        essentials.assert_answered()
    with wire.connect(api) as connection:
        assert download.begin(connection) == 200
    essentials.assert_answered()
    assert_no_connection_was_spoilt(api)


# All exports read in the same way, and it is on MySQL that a query which is dropped can spoil its connection.
@pytest.mark.parametrize(
    ("engine", "make_download"),
    [("mysql", manual_blocks), ("mysql", ips), ("mysql", audit_log), ("mysql", allowlist), ("sqlite", allowlist)],
)
def test_an_export_survives_clients_that_leave_and_clients_that_do_not_read(each_api, make_download):
    assert_survives(each_api, make_download)


# A list is written from memory, so the engine makes no difference once it has begun.
@pytest.mark.parametrize(
    ("path", "read", "encoding"),
    [
        pytest.param("/api/v1/blocklist", str.splitlines, "identity", id="text"),
        pytest.param("/api/v1/blocklist", str.splitlines, "gzip", id="text-gzip"),
        pytest.param("/api/v1/blocklist?format=json", json_entries, "identity", id="json"),
        pytest.param(CHANGES, entries_of_reset, "identity", id="reset"),
        pytest.param(CHANGES, entries_of_reset, "gzip", id="reset-gzip"),
    ],
)
def test_a_list_survives_clients_that_leave_and_clients_that_do_not_read(api, path, read, encoding):
    assert_survives(api, partial(whole_list, path=path, read=read, encoding=encoding))


def test_hanging_up_on_reports_checks_and_pulls_at_any_moment_harms_no_other_call(each_api):
    api, blocked, chance = each_api, addresses(2000), random.Random(12)
    block(api, blocked)
    reporters, firewall = Reporters(api), Firewall(api, blocked)
    # Only an unknown token is looked up in the database each time.
    stranger = api.client("irdb_con_" + "A" * 32)
    calls = [
        partial(reporters.send_unheard, 1),
        partial(reporters.send_unheard, 50),
        partial(wire.ask, api, api.consumer, f"/api/v1/check?ip={blocked[0]}"),
        partial(wire.ask, api, api.consumer, "/api/v1/forward-auth", f"X-Forwarded-For: {blocked[0]}"),
        partial(wire.ask, api, api.consumer, "/api/v1/blocklist"),
        partial(wire.ask, api, api.consumer, CHANGES),
        partial(wire.ask, api, stranger, "/api/v1/blocklist"),
        partial(wire.ask, api, None, "/healthz"),
        partial(wire.ask, api, api.admin, "/api/v1/admin/manual-blocks?page_size=500"),
    ]
    with firewall.running():
        for number in range(CLIENTS):
            for call in calls:
                wire.hang_up(call(), after=any_moment(chance), reset=number % 2 == 0)
            assert reporters.send(5).status == 202
        firewall.wait_for(200)
    assert firewall.statuses.keys() == {200}
    assert api.client().get("/healthz").json()["db"] == "ok"
    # Reports that nobody waits for may still be on their way to the database, but not past an orderly stop.
    assert api.stop() == 0
    api.start()
    reporters.assert_nothing_lost()
    assert_no_connection_was_spoilt(api)
