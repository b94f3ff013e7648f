"""The system's clock jumps under a real API, and is set right again."""

import time
from email.utils import parsedate_to_datetime
from pathlib import Path

import pytest

from harness import wait_until
from harness.feeds import addresses

REPORTED = addresses(1000)
A_MINUTE = 60


class FakeClock:
    """Moves the wall clock of the processes that have `env`. As on a real host, their steady clock is not moved."""

    def __init__(self, file, offset="+0"):
        [library] = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
        self.file = file
        self.env = {
            "LD_PRELOAD": str(library),
            "FAKETIME_TIMESTAMP_FILE": str(file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        }
        self.set(offset)

    def set(self, offset):
        self.file.with_suffix(".new").write_text(offset)
        self.file.with_suffix(".new").rename(self.file)


def tick(api):
    return api.internal.call("POST", "/jobs/tick")


def count(api, table):
    return api.sql(f"SELECT COUNT(*) FROM {table}")[0][0]


def filled(make_api, clock, **env):
    api = make_api(env=clock.env | env)
    api.reporter.call("POST", "/api/v1/report/batch", {"reports": [{"ip": ip, "category": "spam"} for ip in REPORTED]})
    api.admin.call("POST", "/allowlist", {"ip": "192.0.2.77", "reason": "For the audit log"})
    tick(api)
    assert api.blocklist() == REPORTED
    return api


def assert_all_is_right_again(api):
    wait_until(lambda: api.blocklist() == REPORTED, "the list to be whole", A_MINUTE)
    api.report("192.0.2.1", "spam")
    assert api.consumer.call("GET", "/api/v1/check?ip=192.0.2.1")["score"] == pytest.approx(1, abs=0.01)
    dated = parsedate_to_datetime(api.consumer.get("/api/v1/blocklist").headers["Last-Modified"])
    assert abs(dated.timestamp() - time.time()) < A_MINUTE
    assert count(api, "reports") == len(REPORTED) + 1
    assert count(api, "audit_log WHERE target_type = 'allowlist'") == 1


def test_a_jump_of_a_few_seconds_changes_nothing(make_api, tmp_path):
    clock = FakeClock(tmp_path / "clock")
    api = filled(make_api, clock)
    clock.set("+60d")
    tick(api)
    wait_until(lambda: "the clock has jumped" in api.log_text() or not api.blocklist(), "the jump to be seen")
    assert api.blocklist() == REPORTED
    clock.set("+0")
    assert_all_is_right_again(api)


@pytest.mark.parametrize("restarts", [False, True], ids=["running", "restarted"])
@pytest.mark.parametrize("jump", ["+60d", "+366d"])
def test_a_jump_that_was_believed_is_undone_and_has_deleted_nothing(make_api, tmp_path, jump, restarts):
    clock = FakeClock(tmp_path / "clock")
    api = filled(make_api, clock, REPORT_RETENTION_DAYS="365", SCORE_RECOMPUTE_INTERVAL_SECONDS="1")
    clock.set(jump)
    if restarts:
        api.restart()
    wait_until(lambda: api.blocklist() == [], "the later time to be believed")
    tick(api)
    api.internal.call("POST", "/jobs/cleanup-audit")
    clock.set("+0")
    if restarts:
        api.restart()
    assert_all_is_right_again(api)

    runs = count(api, "job_runs WHERE job_name = 'recompute-scores'")
    wait_until(lambda: tick(api) and count(api, "job_runs WHERE job_name = 'recompute-scores'") > runs, "a job", 10)


@pytest.mark.parametrize("offset", ["+2h", "-2h"])
def test_a_replica_whose_clock_is_off_steps_back_and_warns(make_api, tmp_path, cleanup, offset):
    api = make_api("mysql")
    # The replica that is ahead would end one of these, and the one that is behind would keep the other.
    for ip, seconds in [("192.0.2.1", 3600), ("192.0.2.2", 3)]:
        end = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + seconds))
        api.admin.call("POST", "/manual-blocks", {"ip": ip, "reason": "Short", "expires_at": end})
    wrong = api.replica()
    wrong.env |= FakeClock(tmp_path / "clock", offset).env
    cleanup.callback(wrong.kill)
    wrong.start()
    wait_until(lambda: api.blocklist() == wrong.blocklist() == ["192.0.2.1"], "both to have the right list", 20)

    def warnings():
        return [it["kind"] for it in api.admin.call("GET", "/stats/dashboard")["warnings"]]

    wait_until(lambda: "wrong_clock" in warnings(), "the warning", 20)
    assert len(api.admin.call("GET", "/policies/1/changes")["items"]) == 3
