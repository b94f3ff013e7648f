"""`kill -9` at the worst moments."""

import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from faults.stall import stall
from harness import Process, program, wait_until
from harness.feeds import addresses, as_file, block, subscribe
from harness.follower import Follower
from harness.oracle import DAY, assert_scores_equal_formula, assert_sound, tables, wrong_stored_scores
from harness.traffic import ADDRESSES, Reporters, repeating

# More than two transactions of a recompute.
PAIRS = 4500
# A retraction commits this many reports at a time.
STEP = 5000
SESSIONS = "SELECT COUNT(*) FROM information_schema.processlist WHERE db = DATABASE()"


def kill_during(api, request, reached):
    """Kills the API once `reached` returns, and insists that `request` was still unanswered."""
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(request)
        try:
            reached()
        finally:
            api.kill()
        with pytest.raises(requests.ConnectionError):
            answer.result()


def count(api, rows):
    return api.sql(f"SELECT COUNT(*) FROM {rows}")[0][0]


def report_a_week_ago(api, reported):
    then = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() - 7 * DAY))
    reports = [{"ip": ip, "category": "brute_force", "observed_at": then} for ip in reported]
    assert api.reporter.call("POST", "/api/v1/report/batch", {"reports": reports})["accepted"] == len(reported)


def test_twenty_kills_under_load_lose_no_accepted_report(each_api):
    reporters, chance = Reporters(each_api), random.Random(9)
    with reporters.running():
        for _ in range(20):
            reporters.wait_for(202, more=10)
            time.sleep(chance.uniform(0, 0.1))
            each_api.kill()
            each_api.start()
    assert reporters.statuses().keys() == {202, None}
    reporters.assert_nothing_lost()


def installed(api):
    """The schema, and how many rows each table has."""
    if api.mariadb:
        schema = [api.sql(f"SHOW CREATE TABLE {table}")[0][1].split("ENGINE=")[0] for table in tables(api)]
    else:
        schema = api.sql("SELECT sql FROM sqlite_master ORDER BY name")
    return schema, {table: count(api, table) for table in tables(api)}


def test_a_killed_migration_is_finished_by_the_next(make_api, engine, tmp_path):
    # strace kills the command at its Nth write to the file, or its Nth read of the server's answers.
    call, kills = ("pwrite64", 16) if engine == "sqlite" else ("recvfrom", 8)
    trace = tmp_path / "trace"

    def migrate(api, *options):
        strace = [program("strace"), "-f", "-o", trace, "-e", f"trace={call}", *options]
        with Process([*strace, api.binary, "migrate"], api.log, cwd=api.folder, env=api.env) as process:
            return process.popen.wait(300)

    undisturbed = make_api(engine, start=False)
    assert migrate(undisturbed) == 0
    threads = [line.split()[0] for line in trace.read_text().splitlines() if f"{call}(" in line]
    calls = max(map(threads.count, set(threads)))
    whole = installed(undisturbed)

    left_behind = set()
    for step in range(kills):
        api = make_api(engine, start=False)
        status = migrate(api, "-e", f"inject={call}:signal=KILL:when={1 + calls * step // kills}")
        # Answers that arrive together are read together, so a late read may never come.
        assert status in (-signal.SIGKILL, 0)
        if api.mariadb:
            wait_until(lambda api=api: api.sql(SESSIONS) == [(1,)], "the server to end the killed command's statement")
        if status:
            left_behind.add(len(tables(api)))
        assert installed(api.migrate()) == whole
    assert any(0 < left < len(tables(api)) for left in left_behind), "no kill hit the middle"

    api.start().report("203.0.113.7")
    assert api.blocklist() == ["203.0.113.7"]
    assert_sound(api)


def test_a_killed_recompute_leaves_right_scores_and_runs_again(each_api):
    api, reported = each_api, addresses(PAIRS)
    report_a_week_ago(api, reported)

    def recompute():
        return api.internal.post("/jobs/recompute-scores", json={"full": True})

    with stall(api, "UPDATE ON ip_scores", f"NEW.ip_text = '{reported[-1]}'") as reached:
        kill_during(api, recompute, reached)
    assert 0 < count(api, "ip_scores WHERE is_dirty = 1") < PAIRS
    assert api.start().blocklist() == reported
    assert_scores_equal_formula(api)

    # The dead run's lock holds until its deadline, and no longer.
    assert recompute().json()["status"] == "skipped_locked"
    api.sql("UPDATE job_locks SET expires_at = (SELECT MIN(observed_at) FROM reports)")
    assert recompute().json()["status"] == "success"
    assert (count(api, "ip_scores WHERE is_dirty = 1"), count(api, "job_runs WHERE status = 'running'")) == (0, 0)
    assert_scores_equal_formula(api)
    assert_sound(api)


def test_a_killed_rebuild_after_a_decay_change_resumes_by_itself(each_api):
    api, reported = each_api, addresses(PAIRS)
    report_a_week_ago(api, reported)
    [(category,)] = api.sql("SELECT id FROM categories WHERE slug = 'brute_force'")
    with stall(api, "UPDATE ON ip_scores", f"NEW.ip_text = '{reported[-1]}'") as reached:
        api.admin.call("PATCH", f"/categories/{category}", {"decay_param": 3})
        reached()
        api.kill()
    assert 0 < len(wrong_stored_scores(api)) < PAIRS

    api.start()
    wait_until(lambda: api.blocklist() == [], "the faster decay to empty the list")
    wait_until(lambda: not wrong_stored_scores(api), "the rebuild to end")
    assert_scores_equal_formula(api)
    assert_sound(api)


def test_a_killed_import_leaves_nothing_and_can_be_repeated(each_api):
    api, earlier, imported = each_api, addresses(10), addresses(3000, block=1)
    block(api, earlier)
    audited = count(api, "audit_log")
    with stall(api, "INSERT ON manual_blocks", f"NEW.network_text = '{imported[-1]}'") as reached:
        kill_during(api, lambda: block(api, imported), reached)
    assert count(api, "audit_log") == audited
    assert api.start().blocklist() == earlier

    assert block(api, imported)["added"] == len(imported)
    assert api.blocklist() == earlier + imported
    assert_sound(api)


def test_a_killed_feed_refresh_keeps_the_last_good_copy(each_api, feed_server):
    api, old, new = each_api, addresses(5000), addresses(6000, block=1)
    path = subscribe(api, feed_server.url)

    def refresh():
        return api.admin.call("POST", path)

    feed_server.body = as_file(old)
    assert refresh()["entry_count"] == len(old)

    feed_server.body = as_file(new)
    feed_server.half_sent.clear()
    feed_server.may_finish.clear()
    kill_during(api, refresh, lambda: wait_until(feed_server.half_sent.is_set, "half of the download"))
    feed_server.may_finish.set()
    assert api.start().blocklist() == old

    # The feed's own row is written after its entries have been replaced.
    with stall(api, "UPDATE ON feeds", f"NEW.entry_count = {len(new)}") as reached:
        kill_during(api, refresh, reached)
    assert api.start().blocklist() == old

    assert refresh()["entry_count"] == len(new)
    assert api.blocklist() == new
    assert_sound(api)


def flood(api, reported):
    """Has a new reporter report these addresses, and returns its id."""
    flooder = api.client(api.reporter_token("flooder"))
    reports = [{"ip": ip, "category": "spam", "event_id": f"flood-{number}"} for number, ip in enumerate(reported)]
    for start in range(0, len(reports), 10_000):
        flooder.call("POST", "/api/v1/report/batch", {"reports": reports[start : start + 10_000]})
    assert count(api, "reports") == len(reported)
    return api.sql("SELECT id FROM reporters WHERE name = 'flooder'")[0][0]


def test_a_killed_retraction_and_its_killed_restoring_end_whole_by_themselves(each_api):
    # The honest reporter has evidence of its own against the first few.
    api, victims = each_api, ADDRESSES[:10] + addresses(990)
    flooded = [ip for ip in victims for _ in range(20)]
    flooder = flood(api, flooded)
    admin, honest, follower = api.admin, Reporters(api), Follower(api.consumer)
    assert honest.send(200).status == 202

    def report():
        honest.send(5)
        return False

    def follow():
        follower.follow(api)
        return False

    def kill_in_the_second_step(request, after_the_first):
        with stall(api, "UPDATE ON retractions", after_the_first) as reached, repeating([report]):
            honest.wait_for(202)
            kill_during(api, request, reached)
        if api.mariadb:
            api.sql("DROP TRIGGER stall")
        return api.sql("SELECT state FROM retractions")[0][0], count(api, "set_aside_reports")

    def restart_and_wait_for(state):
        api.start()
        with repeating([report, follow]):
            wait_until(lambda: admin.call("GET", "/retractions")["items"][0]["state"] == state, state, 120)
            honest.wait_for(202)
        [retraction] = admin.call("GET", "/retractions")["items"]
        assert (retraction["reports"], retraction["addresses"]) == (len(flooded), len(victims))
        return retraction

    def assert_listed_beside_the_honest_reports(others):
        rows = api.sql("SELECT ip_text FROM reports WHERE reporter_id <> ?", flooder)
        expected = {ip for (ip,) in rows}.union(others)
        follower.follow(api)
        assert set(api.blocklist()) == follower.entries == expected
        assert follower.resets == 0

    def retract():
        return admin.call("POST", "/retractions", {"reporter_id": flooder, "reason": "a stolen token"})

    assert kill_in_the_second_step(retract, "OLD.done_up_to > 0") == ("retracting", STEP)
    retraction = restart_and_wait_for("retracted")
    assert count(api, "set_aside_reports") == len(flooded)
    assert_listed_beside_the_honest_reports([])
    honest.assert_nothing_lost()

    def restore():
        return admin.call("DELETE", f"/retractions/{retraction['id']}")

    assert kill_in_the_second_step(restore, "OLD.restored_at IS NOT NULL") == ("restoring", len(flooded) - STEP)
    restart_and_wait_for("restored")
    assert (count(api, "set_aside_reports"), count(api, f"reports WHERE reporter_id = {flooder}")) == (0, len(flooded))
    assert_listed_beside_the_honest_reports(victims)
    assert honest.expected(only_accepted=True).items() <= honest.stored().items()
    assert_scores_equal_formula(api)
    assert_sound(api)
    audited = api.sql("SELECT action FROM audit_log WHERE target_type = 'retraction' ORDER BY id")
    assert audited == [("retraction.created",), ("retraction.restored",)]
