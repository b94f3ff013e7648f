"""SQLite's files: a 202 is on disk in them, only their owner reads them, and /healthz knows when they fail."""

import os
import re
import shutil
import sqlite3
from contextlib import closing

import pytest

from faults.disk import fill
from harness import program, wait_until
from harness.feeds import addresses, block

REPORT = {"ip": "192.0.2.2", "category": "spam"}


def health(api):
    reply = api.client().get("/healthz")
    return reply.status_code, reply.json().get("lists")


def test_the_log_is_synced_between_a_report_and_its_202(make_api, tmp_path):
    api, trace = make_api(start=False).migrate(), tmp_path / "trace"
    reporter = api.reporter
    api.prefix = [program("strace"), "-fy", "-o", trace, "-s", "40", "-e", "trace=recvfrom,writev,fsync,fdatasync"]
    with api.spawn("serve") as process:
        process.wait_ready(lambda: api.client().get("/healthz").ok)
        for _ in range(20):
            reporter.call("POST", "/api/v1/report", REPORT)
    synced = r"f(?:data)?sync\(\d+<[^>]*-wal>"
    calls = re.findall(rf"POST /api/v1/report|{synced}|HTTP/1.1 202", trace.read_text())
    # Each report, then a sync, and then its reply.
    assert re.fullmatch("(f*Pf+H){20}f*", "".join(call[0] for call in calls))


def delete(path, backup):
    path.unlink()


def delete_log(path, backup):
    os.unlink(f"{path}-wal")


def move_over(path, backup):
    backup.rename(path)


def copy_over(path, backup):
    shutil.copyfile(backup, path)


@pytest.mark.parametrize("spoil", [delete, delete_log, move_over, copy_over])
def test_no_report_is_accepted_once_the_file_is_gone(api, spoil):
    api.report("192.0.2.1")
    api.cli("backup", "copy.sqlite")
    spoil(api.sqlite_path, api.folder / "copy.sqlite")
    assert api.reporter.post("/api/v1/report", json=REPORT).status_code == 503
    assert api.client().get("/healthz").json()["status"] != "ok"
    assert "deleted or replaced" in api.log_text()


def test_only_the_owner_reads_the_database_its_log_and_a_backup(make_api):
    api = make_api(env={"DB_SQLITE_PATH": "data/irdb.sqlite"})
    api.report("192.0.2.1")
    api.cli("backup", "data/copy.sqlite")

    def modes():
        return {file.name: file.stat().st_mode & 0o777 for file in api.sqlite_path.parent.iterdir()}

    assert modes().keys() >= {"irdb.sqlite", "irdb.sqlite-wal", "copy.sqlite"} and set(modes().values()) == {0o600}
    # As an earlier release left them.
    api.kill()
    for file in api.sqlite_path.parent.glob("irdb.sqlite*"):
        file.chmod(0o644)
    api.start()
    assert set(modes().values()) == {0o600}


@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize("end", ["stop", "kill"])
def test_it_starts_on_a_full_disk_and_serves_its_lists(small_disk, end):
    api, filler = small_disk
    block(api, addresses(200))
    api.report("192.0.2.1")
    listed = api.blocklist()
    getattr(api, end)()
    fill(filler)
    assert api.start().blocklist() == listed
    filler.unlink()
    wait_until(lambda: api.reporter.post("/api/v1/report", json=REPORT).status_code == 202, "a report to be taken")


def test_healthz_fails_while_pulls_do(api):
    api.report("192.0.2.1")
    assert api.blocklist() == ["192.0.2.1"]
    api.stop()
    with closing(sqlite3.connect(api.sqlite_path)) as db:
        [(page,)] = db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'ip_scores'")
        [(size,)] = db.execute("PRAGMA page_size")
    with api.sqlite_path.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))
    with api.spawn("serve"):
        wait_until(lambda: api.consumer.get("/api/v1/blocklist").status_code >= 500, "a pull to fail")
        assert health(api) == (503, "failing")
