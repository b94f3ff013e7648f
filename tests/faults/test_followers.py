"""A cursor outlives kills, replicas and outages but not a restore, and those who wait with one are in nobody's way."""

import itertools
import random
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import requests

from faults.disk import fill
from faults.essentials import PAST_THE_TOKEN_CACHE, Essentials
from harness import program, run, wait_until, wire
from harness.feeds import addresses, block
from harness.follower import CHANGES, LONGEST_WAIT, Follower, changes_on
from harness.traffic import Reporters, repeating

WAITING = 200
LOST_CONNECTION = (requests.ConnectionError, requests.exceptions.ChunkedEncodingError)


def through_kills(step):
    def attempt():
        try:
            step()
        except LOST_CONNECTION:
            return False
        return True

    return attempt


def test_a_cursor_survives_kills_under_traffic(each_api):
    api, chance, numbers = each_api, random.Random(13), itertools.count(1)
    # Each allowed address splits this range into several entries.
    block(api, ["198.51.100.0/24"])
    reporter, follower, asleep = api.reporter, Follower(api.consumer), Follower(api.consumer)
    accepted, removed = [], []

    def report():
        ip = f"2001:db8::{next(numbers):x}"
        reporter.call("POST", "/api/v1/report", {"ip": ip, "category": "spam"})
        accepted.append(ip)

    def edit_the_allowlist():
        allowed = api.admin.call("GET", "/allowlist")["items"]
        if len(allowed) > 2:
            api.admin.call("DELETE", f"/allowlist/{chance.choice(allowed)['id']}")
        else:
            reply = api.admin.post("/allowlist", json={"ip": f"198.51.100.{chance.randrange(256)}", "reason": "ours"})
            assert reply.status_code in (201, 409), reply.text

    def follow():
        removed.extend(follower.follow(api, wait=1)["remove"])

    def wait_for_more(seen, count, what):
        goal = len(seen) + count
        wait_until(lambda: len(seen) >= goal, what)

    with repeating([through_kills(step) for step in (report, edit_the_allowlist, follow)]):
        for _ in range(8):
            wait_for_more(accepted, 10, "more reports")
            wait_for_more(removed, 1, "the follower to remove an entry")
            time.sleep(chance.uniform(0, 0.1))
            api.kill()
            api.start()

    listed = set(api.blocklist())
    assert set(accepted) <= listed
    for firewall in (follower, asleep):
        firewall.follow(api)
        assert (firewall.resets, firewall.entries) == (0, listed)


def test_a_cursor_means_the_same_on_another_replica(make_api, cleanup):
    first = make_api("mysql")
    block(first, addresses(10))
    follower = Follower(first.consumer)
    second = first.replica()
    cleanup.callback(second.kill)
    second.start()
    token = first.reporter_token()

    for ip, (writer, other) in zip(addresses(6, block=1), [(first, second), (second, first)] * 3, strict=True):
        # The cursor is the newest that `writer` gave out, so `other` may not have heard of it yet.
        [waiting] = follower.begin_waiting(other, 1)
        with waiting:
            writer.client(token).call("POST", "/api/v1/report", {"ip": ip, "category": "spam"})
            woken = changes_on(waiting)
        assert (woken["reset"], woken["add"], woken["remove"]) == (False, [ip], [])

        assert follower.follow(writer)["add"] == [ip]
        unchanged = follower.ask(other)
        assert (unchanged["reset"], unchanged["add"], unchanged["remove"]) == (False, [], [])

    first.report("203.0.113.7")
    first.kill()
    wait_until(lambda: "203.0.113.7" in follower.follow(second, wait=1)["add"], "the dead replica's last report")
    assert (follower.resets, follower.entries) == (0, Follower(second.client(first.consumer_token())).entries)


def mariadb_tool(api, name):
    server = api.mariadb
    login = [f"--user={server.user}", f"--password={server.password}"]
    return [program(name), "--no-defaults", "--host=127.0.0.1", f"--port={server.port}", *login]


def back_up(api, backup):
    """As the manual says, with the API running."""
    if api.mariadb:
        options = ["--single-transaction", "--hex-blob", "--add-drop-database", f"--result-file={backup}"]
        run([*mariadb_tool(api, "mariadb-dump"), *options, "--databases", api.env["DB_MYSQL_DATABASE"]])
    else:
        api.cli("backup", backup)


def restore(api, backup):
    api.stop()
    if api.mariadb:
        run(mariadb_tool(api, "mariadb"), stdin=backup.read_text())
    else:
        for suffix in ("-wal", "-shm"):
            Path(f"{api.sqlite_path}{suffix}").unlink(missing_ok=True)
        api.sqlite_path.write_bytes(backup.read_bytes())
    api.migrate().start()


def test_a_cursor_from_after_the_backup_is_reset_however_far_the_restored_database_gets(each_api, tmp_path):
    api, kept, lost, later = each_api, addresses(3), addresses(4, block=1), addresses(12, block=2)
    stranded = Follower(api.consumer)

    def report_one_by_one(reported, follower):
        for ip in reported:
            api.report(ip)
            assert follower.follow(api)["add"] == [ip]

    report_one_by_one(kept, stranded)
    back_up(api, tmp_path / "backup")
    report_one_by_one(lost, stranded)
    restore(api, tmp_path / "backup")
    assert api.blocklist() == kept

    # The restored database is first behind the cursor, then level with it, and then far ahead.
    fresh = Follower(api.consumer)
    for ip in later:
        changes = stranded.ask(api)
        assert (changes["reset"], set(changes["add"]), changes["remove"]) == (True, fresh.entries, [])
        report_one_by_one([ip], fresh)

    stranded.follow(api)
    report_one_by_one(["203.0.113.7"], stranded)
    assert (stranded.resets, stranded.entries) == (1, set(api.blocklist()))
    assert fresh.resets == 0


def assert_the_database_is_let_go(api):
    """The API looks for news several times a second, so it takes a moment between two looks to show this."""
    if api.mariadb:
        its_own = "information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()"
        [(connections,)] = api.sql(f"SELECT COUNT(*) FROM {its_own}")
        assert 0 < connections < WAITING / 4
        open_ones = (
            f"SELECT 1 FROM information_schema.innodb_trx WHERE trx_mysql_thread_id IN (SELECT id FROM {its_own})"
        )
        wait_until(lambda: not api.sql(open_ones), "no transaction to be open", LONGEST_WAIT / 3)
    else:
        # An open read keeps the log from being emptied.
        wait_until(lambda: api.sql("PRAGMA wal_checkpoint(TRUNCATE)") == [(0, 0, 0)], "no read", LONGEST_WAIT / 3)


def test_waiting_followers_hold_no_connection_starve_nothing_and_are_all_woken(each_api, cleanup):
    api, blocked = each_api, addresses(10)
    block(api, blocked)
    # Single reports put nothing on this list, so they wake nobody.
    consumer = api.client(api.consumer_token("follower", "strict"))
    follower, essentials = Follower(consumer), Essentials(api, blocked)
    waiting = [cleanup.enter_context(connection) for connection in follower.begin_waiting(api, WAITING)]

    essentials.assert_answered_for(PAST_THE_TOKEN_CACHE)
    assert_the_database_is_let_go(api)
    # Only the database can tell that a cursor is unknown, so this needs one of the connections that followers share.
    lost = Follower(consumer)
    lost.cursor = lost.cursor[:-1] + ("1" if lost.cursor.endswith("0") else "0")
    assert (lost.follow(api)["reset"], lost.entries) == (True, set(blocked))
    assert not any(map(wire.is_answered, waiting))

    block(api, ["203.0.113.7"])
    for changes in map(changes_on, waiting):
        assert (changes["reset"], changes["add"], changes["remove"]) == (False, ["203.0.113.7"], [])


def test_sigterm_answers_waiting_followers_before_their_wait_is_over(each_api, cleanup):
    api = each_api
    block(api, addresses(10))
    follower = Follower(api.consumer)
    wait_ends = time.monotonic() + LONGEST_WAIT
    waiting = [cleanup.enter_context(connection) for connection in follower.begin_waiting(api, WAITING)]
    assert not any(map(wire.is_answered, waiting))

    assert api.stop() == 0
    assert time.monotonic() < wait_ends
    for changes in map(changes_on, waiting):
        assert (changes["reset"], changes["add"], changes["remove"]) == (False, [], [])
        follower.apply(changes)

    api.start().report("203.0.113.7")
    assert (follower.follow(api)["add"], follower.resets) == (["203.0.113.7"], 0)


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_mysql_outage_gives_followers_503_and_costs_them_no_entry_and_no_cursor(make_api, mariadb, end):
    api, blocked = make_api("mysql"), addresses(200)
    block(api, blocked)
    reporters, follower, asleep = Reporters(api), Follower(api.consumer), Follower(api.consumer)
    statuses = Counter()

    def follow():
        reply = follower.request(api, wait=1)
        if reply.status_code == 200:
            assert follower.apply(reply.json())["remove"] == []
        statuses[reply.status_code] += 1
        return reply.status_code == 200

    with repeating([follow]), reporters.running():
        reporters.wait_for(202, more=20)
        getattr(mariadb, end)()
        try:
            wait_until(lambda: statuses[503], "the follower to be told of the outage")
            # One with no cursor would take whatever it is given for the whole list.
            assert api.consumer.get(CHANGES).status_code == 503
        finally:
            mariadb.start()
        reporters.wait_for(202, more=20)
    assert statuses.keys() <= {200, 503}

    api.report("203.0.113.77")
    listed = set(api.blocklist())
    assert {*blocked, "203.0.113.77"} < listed
    for firewall in (follower, asleep):
        firewall.follow(api)
        assert firewall.entries == listed
    # The other may have been given a list that the journal never took.
    assert asleep.resets == 0


def test_a_block_expires_for_followers_while_the_disk_is_full(small_disk):
    api, filler = small_disk
    blocked, expiring, reporters = addresses(200), "192.0.2.7", Reporters(api)
    block(api, blocked)
    # The reports that use up the database's last pages put nothing on this list.
    policy = {"name": "blocks-only", "thresholds": {}, "include_manual_blocks": True}
    api.admin.call("POST", "/policies", policy)
    consumer = api.client(api.consumer_token("follower", policy["name"]))
    soon = datetime.now(UTC) + timedelta(seconds=6)
    api.admin.call("POST", "/manual-blocks", {"ip": expiring, "reason": "brief", "expires_at": soon.isoformat()})
    follower, asleep = Follower(consumer), Follower(consumer)
    assert follower.entries == asleep.entries == {*blocked, expiring}

    fill(filler)
    with reporters.running():
        reporters.wait_for(503, more=10)
    changes = follower.follow(api, wait=LONGEST_WAIT)
    assert (changes["reset"], changes["add"], changes["remove"]) == (False, [], [expiring])
    late, restarted = Follower(consumer), Follower(consumer)
    assert late.entries == set(blocked)

    filler.unlink()
    wait_until(lambda: api.client().get("/healthz").json()["db"] == "ok", "/healthz to see the recovery")
    block(api, ["192.0.2.8"])
    for firewall in (follower, asleep, late):
        firewall.follow(api)
        assert (firewall.resets, firewall.entries) == (0, {*blocked, "192.0.2.8"})

    # A cursor that the journal could not take may be forgotten, but never mistaken for another.
    api.restart()
    for firewall in (follower, restarted):
        firewall.follow(api)
        assert firewall.entries == {*blocked, "192.0.2.8"}
    assert follower.resets == 0
