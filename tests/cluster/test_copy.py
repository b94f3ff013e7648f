"""`irdb-api copy-database`, from SQLite files into MariaDB."""

import hashlib
import json
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from harness import ROOT, Api, wait_until
from harness.follower import Follower
from harness.oracle import assert_sound, tables

FIXTURES = ROOT / "crates/api/tests/fixtures"
FILLER = 60_000


@pytest.fixture
def target(make_api):
    """On an empty database, with no schema."""
    return make_api("mysql", start=False)


def release(name, path):
    """Writes the database that 0.1.0 left, and gives what that release knew of it."""
    with closing(sqlite3.connect(path)) as sqlite:
        sqlite.executescript((FIXTURES / name / "sqlite.sql").read_text())
        sqlite.execute("PRAGMA journal_mode = WAL")
    return json.loads((FIXTURES / name / "sqlite.json").read_text())


def fingerprint(path):
    """A log that holds commits is part of the database."""
    files = [path, path.with_name(f"{path.name}-wal")]
    return {it.name: hashlib.sha256(it.read_bytes()).hexdigest() for it in files if it.exists() and it.stat().st_size}


def copy(source, target, check=True):
    before = fingerprint(source)
    done = target.cli("copy-database", "--from-sqlite", source, check=check)
    assert fingerprint(source) == before
    if check:
        assert "verified" in done.stdout.splitlines()[-1].lower()
    return done


def contents(api: Api, table, columns):
    def plain(value):
        if isinstance(value, datetime):
            value = f"{value.isoformat()}Z"
        return value.encode() if isinstance(value, str) else value

    rows = api.sql(f"SELECT {', '.join(f'`{name}`' for name in columns)} FROM {table}")
    return sorted((tuple(plain(value) for value in row) for row in rows), key=repr)


def assert_same_rows(source, target, but=()):
    """Cell by cell, and apart from the command's own check."""
    names = [name for name in tables(source) if not name.startswith(("sqlite_", "refinery_"))]
    assert set(names) == set(tables(target)) - {"refinery_schema_history"}
    for table in set(names) - set(but):
        columns = [name for (name,) in source.sql(f"SELECT name FROM pragma_table_info('{table}')")]
        assert contents(target, table, columns) == contents(source, table, columns), table


def holds(found, expected):
    """A later release may add fields."""
    if isinstance(expected, dict):
        return isinstance(found, dict) and all(holds(found.get(name), value) for name, value in expected.items())
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(holds, found, expected))
    return found == expected


@pytest.mark.parametrize("name", ["0.1.0", "0.2.0", "0.3.0"])
def test_a_database_of_each_release_is_upgraded_copied_and_served(name, make_api, target, tmp_path):
    source = tmp_path / "an old file.sqlite"
    known = release(name, source)
    progress = copy(source, target).stderr
    assert "reports" in progress

    # The same file, upgraded in place, says what the copy must hold and answer.
    upgraded = make_api(start=False)
    release(name, upgraded.sqlite_path)
    target.env["UI_SERVICE_TOKEN"] = upgraded.env["UI_SERVICE_TOKEN"]
    for table, count in known["rows"].items():
        assert target.sql(f"SELECT COUNT(*) FROM {table}")[0][0] >= count, table
    for table in ("reports", "audit_log", "api_tokens", "manual_blocks", "allowlist", "users", "feed_chunks"):
        columns = [name for (name,) in upgraded.sql(f"SELECT name FROM pragma_table_info('{table}')")]
        # The upgrade masks secrets in the details of 0.1.0. They are compared below, through the API.
        columns = [column for column in columns if (table, column) != ("audit_log", "details_json")]
        assert contents(target, table, columns) == contents(upgraded, table, columns), table
    upgraded.migrate().start()
    target.start()

    statuses = set()
    for token in known["tokens"].values():
        old, new = (api.client(token).get("/api/v1/blocklist") for api in (upgraded, target))
        assert new.status_code == old.status_code
        assert new.status_code != 200 or new.text == old.text
        statuses.add(new.status_code)
    assert 200 in statuses and len(statuses) > 1
    assert target.client(known["tokens"].get("paranoid") or known["tokens"]["consumer"]).get("/api/v1/blocklist").text

    recorded = {
        it["path"].removeprefix("/api/v1/admin"): it["body"] for it in known.get("replies", []) if not it["token"]
    }
    recorded |= known.get("answers", {})
    for path in ("/categories", "/policies", "/oidc-role-mappings"):
        assert holds(target.admin.call("GET", path), recorded[path]), path
    for path in ("/ips/192.0.2.1/reports", "/ips/198.51.100.20/history", f"/audit-log?to={known['now']}"):
        assert target.admin.call("GET", path) == upgraded.admin.call("GET", path), path

    ((last_id,),) = target.sql("SELECT MAX(id) FROM reports")
    reporter = target.client(known["tokens"]["reporter"])
    for event_id in ("first", "new"):
        reply = reporter.call("POST", "/api/v1/report", {"ip": "192.0.2.1", "category": "spam", "event_id": event_id})
    assert reply["report_id"] > last_id
    assert target.sql("SELECT COUNT(*) FROM reports") == [(known["rows"]["reports"] + 1,)]


def test_every_row_arrives_and_a_follower_carries_on(make_api, target):
    source = make_api(start=False).migrate()
    source.cli("demo")
    source.start()
    follower = Follower(source.consumer)
    source.report("198.18.0.1", metadata={"note": "ünïcödé 🙂 '\\"})
    listed = source.blocklist()
    # The ids of deleted rows are in the audit log, and must not be given out again.
    gone = source.admin.call("POST", "/reporters", {"name": "gone"})["id"]
    source.admin.call("DELETE", f"/reporters/{gone}")
    history = "/policies/1/changes?ip=198.18.0.1"
    changes = wait_until(lambda: source.admin.call("GET", history)["items"], "the journal")
    # A kill leaves the last commits in the write-ahead log.
    source.kill()
    assert len(fingerprint(source.sqlite_path)) == 2

    copy(source.sqlite_path, target)
    assert_same_rows(source, target, but=["markers"])
    target.start()

    follower.follow(target)
    assert (follower.resets, "198.18.0.1" in follower.entries) == (0, True)
    assert len(follower.entries) > 10 and follower.entries <= set(listed)
    assert target.admin.call("GET", history)["items"] == changes
    target.report("198.18.0.3")
    assert "198.18.0.3" in follower.follow(target, wait=30)["add"]
    assert target.admin.call("POST", "/reporters", {"name": "next"})["id"] > gone
    assert_sound(target)


def test_a_follower_that_is_ahead_of_the_copy_gets_a_reset(api, target, tmp_path):
    api.report("203.0.113.1")
    follower = Follower(api.consumer)
    api.cli("backup", tmp_path / "backup.sqlite")
    api.report("203.0.113.3")
    assert follower.follow(api, wait=30)["add"] == ["203.0.113.3"]

    copy(tmp_path / "backup.sqlite", target)
    target.start().report("203.0.113.5")
    assert follower.follow(target)["reset"]
    assert follower.entries == {"203.0.113.1", "203.0.113.5"}


def test_a_killed_copy_is_not_served_and_is_finished_by_the_next(api, target):
    api.report("203.0.113.1")
    token = api.consumer_token()
    api.stop()
    columns = ", ".join(name for (name,) in api.sql("SELECT name FROM pragma_table_info('audit_log') WHERE NOT pk"))
    numbers = f"WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {FILLER})"
    api.sql(f"{numbers} INSERT INTO audit_log ({columns}) SELECT {columns} FROM n, (SELECT * FROM audit_log LIMIT 1)")
    before = fingerprint(api.sqlite_path)

    def copied():
        return "audit_log" in tables(target) and target.sql("SELECT COUNT(*) FROM audit_log")[0][0]

    with target.spawn("copy-database", "--from-sqlite", api.sqlite_path) as first:
        first.wait_ready(lambda: copied() > 100)
        first.kill()
    assert copied() < FILLER
    assert fingerprint(api.sqlite_path) == before
    for command in ("serve", "migrate"):
        refused = target.cli(command, check=False)
        assert (refused.returncode, "copy-database" in refused.stderr) == (1, True), refused.stderr

    copy(api.sqlite_path, target)
    assert_same_rows(api, target, but=["markers"])
    assert target.start().client(token).get("/api/v1/blocklist").text == "203.0.113.1\n"


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("AFTER INSERT ON reports FOR EACH ROW DELETE FROM audit_log", "audit_log has 0 rows"),
        ("BEFORE INSERT ON policy_category_thresholds FOR EACH ROW SET NEW.threshold = 50", "lists differ"),
    ],
    ids=["rows", "lists"],
)
def test_a_copy_that_differs_from_its_source_is_refused_and_not_served(api, target, damage, cause):
    api.report("203.0.113.1")
    api.stop()
    target.migrate().sql(f"CREATE TRIGGER damage {damage}")
    refused = copy(api.sqlite_path, target, check=False)
    assert (refused.returncode, cause in refused.stderr) == (1, True), refused.stderr
    assert "copy-database" in target.cli("serve", check=False).stderr


def test_a_target_in_use_is_refused_and_one_that_is_only_migrated_is_not(api, make_api):
    api.report("203.0.113.1")
    api.stop()
    used = make_api("mysql")
    used.report("203.0.113.9")
    refused = copy(api.sqlite_path, used, check=False)
    assert (refused.returncode, "in use" in refused.stderr) == (1, True), refused.stderr
    assert used.blocklist() == ["203.0.113.9"]
    assert used.sql("SELECT ip_text FROM reports") == [("203.0.113.9",)]

    # Compose runs `migrate` before anything else.
    migrated = make_api("mysql", start=False).migrate()
    copy(api.sqlite_path, migrated)
    assert migrated.start().blocklist() == ["203.0.113.1"]
    migrated.report("203.0.113.3")
    assert copy(api.sqlite_path, migrated, check=False).returncode == 1, "a second copy would undo that report"
    assert migrated.blocklist() == ["203.0.113.1", "203.0.113.3"]


def test_a_source_that_is_no_database_of_irdb_is_refused_by_name(target, tmp_path):
    (tmp_path / "text").write_text("203.0.113.1\n" * 100)
    (tmp_path / "empty").touch()
    with closing(sqlite3.connect(tmp_path / "foreign")) as sqlite:
        sqlite.execute("CREATE TABLE notes (text)")
    for name in ("missing", "text", "empty", "foreign"):
        refused = copy(tmp_path / name, target, check=False)
        assert (refused.returncode, str(tmp_path / name) in refused.stderr) == (1, True), refused.stderr
    assert not (tmp_path / "missing").exists()
