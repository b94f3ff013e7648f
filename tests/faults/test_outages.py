"""The database fails under a running API, and comes back."""

import sqlite3
from contextlib import closing, contextmanager

import pytest

from faults.disk import fill
from harness import wait_until
from harness.feeds import addresses, block
from harness.traffic import Firewall, Reporters

BLOCKED = addresses(200)


def health(api):
    reply = api.client().get("/healthz")
    return reply.status_code, reply.json()["db"]


def allow(api):
    return api.admin.post("/allowlist", json={"ip": "192.0.2.1", "reason": "a write by an admin"})


def assert_unavailable(reply):
    assert (reply.status_code, reply.json()) == (503, {"error": "unavailable"})
    assert int(reply.headers["Retry-After"]) > 0


def assert_recovers(api, reporters):
    """With no restart, and with no write to show it the way."""
    wait_until(lambda: health(api) == (200, "ok"), "/healthz to see the recovery")
    assert reporters.statuses().keys() == {202, 503}
    assert all(sent.retry_after for sent in reporters.sent if sent.status == 503)
    reporters.assert_nothing_lost()
    assert allow(api).status_code == 201
    assert set(BLOCKED) < set(api.blocklist())


def test_a_full_disk_refuses_writes_serves_whole_lists_and_recovers(small_disk):
    api, filler = small_disk
    block(api, BLOCKED)
    reporters, firewall = Reporters(api), Firewall(api, BLOCKED)
    with firewall.running():
        with reporters.running():
            reporters.wait_for(202, more=20)
            fill(filler)
            reporters.wait_for(503, more=10)
        # A small write may still fit into a page that the database has already.
        assert_unavailable(api.admin.post("/manual-blocks/import", data="\n".join(addresses(5000, block=1))))
        assert health(api) == (200, "read_only")
        firewall.wait_for(200)
    filler.unlink()
    assert_recovers(api, reporters)
    assert api.sql("SELECT COUNT(*) FROM manual_blocks") == [(len(BLOCKED),)]


@contextmanager
def foreign_write_lock(api):
    """As a forgotten `sqlite3` shell holds it, or a MySQL backup."""
    if api.mariadb:
        with api.mariadb.connect() as other:
            other.cursor().execute("FLUSH TABLES WITH READ LOCK")
            yield
    else:
        with closing(sqlite3.connect(api.sqlite_path, timeout=60, isolation_level=None)) as other:
            other.execute("BEGIN IMMEDIATE")
            yield


def test_a_foreign_write_lock_refuses_writes_serves_whole_lists_and_recovers(each_api):
    api = each_api
    block(api, BLOCKED)
    reporters, firewall = Reporters(api), Firewall(api, BLOCKED)
    assert reporters.send(20).status == 202
    with firewall.running(), foreign_write_lock(api):
        assert reporters.send(1).status == 503
        assert health(api) == (200, "read_only")
        assert_unavailable(allow(api))
        firewall.wait_for(200)
    assert firewall.statuses.keys() == {200}
    assert_recovers(api, reporters)


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_mysql_restart_gives_503_and_never_a_short_list_or_a_401(make_api, mariadb, end):
    api = make_api("mysql")
    block(api, BLOCKED)
    reporters, firewall = Reporters(api), Firewall(api, BLOCKED)
    with firewall.running(), reporters.running():
        reporters.wait_for(202, more=50)
        getattr(mariadb, end)()
        try:
            assert health(api) == (503, "unreachable")
            assert_unavailable(allow(api))
            # By now no token is remembered, and none can be looked up.
            asked = api.consumer.get("/api/v1/forward-auth", headers={"X-Forwarded-For": BLOCKED[0]})
            assert asked.status_code == 503
            reporters.wait_for(503)
            assert firewall.statuses[503]
        finally:
            mariadb.start()
        reporters.wait_for(202, more=50)
        firewall.wait_for(200)
    assert_recovers(api, reporters)
