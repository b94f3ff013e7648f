"""fail2ban's stock action and two clients from PyPI. Each runs where only IRDB can be reached."""

import json
import sys
from datetime import UTC, datetime, timedelta

import abuseipdb.exceptions
import pytest
from abuseipdb import AbuseIPDB

from harness import wait_until
from peers.records import allow, block, edit, named, reports

# The client has its address in a constant.
ABIP = "import sys, abip.api, abip.cli; abip.api.AbuseIPDBClient.BASE_URL = sys.argv.pop(1); abip.cli.main()"
JAIL = """[sshd]
enabled = true
action = abuseipdb[abuseipdb_apikey="{token}", abuseipdb_category="18,22"]
"""


def key(irdb, name="web-1", policy="paranoid"):
    """One that may report and look up."""
    token = irdb.reporter_token(name)
    edit(irdb, "/reporters", name, lookup_policy_id=named(irdb, "/policies", policy)["id"])
    return token


@pytest.fixture
def sdk(irdb, cleanup, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    return lambda token: cleanup.enter_context(AbuseIPDB(token, base_url=f"{irdb.url}/api/v2", timeout=60))


def test_fail2bans_stock_action_reports_each_ban_once(server, irdb):
    stock = server.path("/etc/fail2ban/action.d/abuseipdb.conf").read_text()
    (action,) = (line for line in stock.splitlines() if line.startswith("actionban ="))
    assert action.count("https://api.abuseipdb.com") == 1
    override = f"[Definition]\n{action.replace('https://api.abuseipdb.com', irdb.url)}\n"
    server.path("/etc/fail2ban/action.d/abuseipdb.local").write_text(override)
    server.path("/etc/fail2ban/jail.local").write_text(JAIL.format(token=irdb.reporter_token("web-1")))
    server.run("sh", "-c", "rm -f /var/lib/fail2ban/*; : >/var/log/fail2ban.log; : >/var/log/auth.log")
    log = server.path("/var/log/fail2ban.log")
    server.spawn("fail2ban-server", "-xf", "start").wait_ready(lambda: "Jail 'sshd' started" in log.read_text())

    # The action cuts its comment at 1,000 bytes. For two of the last three, that is inside a character.
    users = {"2001:db8:5::1": "a&b=c+d%20", **{f"192.0.2.{n}": "x" * n + "€" * 400 for n in (1, 2, 3)}}
    with server.path("/var/log/auth.log").open("a") as auth:
        for pid, (address, user) in enumerate(users.items(), 1000):
            start = f"{datetime.now(UTC).isoformat(timespec='seconds')} web sshd[{pid}]"
            auth.write(f"{start}: Failed password for invalid user {user} from {address} port 50000 ssh2\n" * 5)
    wait_until(lambda: set(irdb.blocklist()) == set(users), "fail2ban's reports")

    for address, user in users.items():
        (report,) = reports(irdb, address)
        assert report["category"] == "brute_force"
        assert f"invalid user {user[:100]}" in report["metadata"]["comment"]
    assert "ERROR" not in log.read_text()


def test_the_sdk_reports_checks_and_clears(irdb, sdk):
    ours, theirs = sdk(key(irdb)), sdk(key(irdb, "web-2"))
    when = (datetime.now(UTC) - timedelta(hours=1)).replace(microsecond=0)
    for _ in range(2):
        reported = ours.report("192.0.2.1", [18, 22], "our log line", when)
    assert (reported.ip_address, reported.abuse_confidence_score) == ("192.0.2.1", 100)
    assert reported.x_ratelimit_limit >= reported.x_ratelimit_remaining >= 0
    theirs.report("192.0.2.1", 11, "their log line")

    checked = ours.check("192.0.2.1", verbose=True)
    assert (checked.abuse_confidence_score, checked.total_reports, checked.num_distinct_users) == (100, 2, 2)
    assert (checked.ip_version, checked.is_whitelisted) == (4, False)
    assert [report.comment for report in checked.reports] == ["", "our log line"]
    assert (checked.reports[1].reported_at, checked.reports[1].categories) == (when, (18, 22))
    page = ours.reports("192.0.2.1", page=2, per_page=1)
    assert (page.total, page.last_page, page.next_page_url, page.results) == (2, 2, None, checked.reports[1:])
    subnet = ours.check_block("192.0.2.9/24")
    assert (subnet.network_address, subnet.netmask) == ("192.0.2.0", "255.255.255.0")
    assert [(it.ip_address, it.num_reports) for it in subnet.reported_addresses] == [("192.0.2.1", 2)]

    assert ours.clear_address("192.0.2.1").num_reports_deleted == 1
    assert irdb.blocklist() == ["192.0.2.1"]
    assert theirs.clear_address("192.0.2.1").num_reports_deleted == 1
    assert irdb.blocklist() == []
    cleared = ours.check("192.0.2.1")
    assert (cleared.abuse_confidence_score, cleared.total_reports, cleared.last_reported_at) == (0, 0, None)


def test_the_sdk_sees_confidence_grow_to_the_threshold_and_an_allowed_address_at_zero(irdb, sdk):
    edit(irdb, "/policies", "strict", thresholds={"brute_force": 2.7})
    client = sdk(key(irdb, policy="strict"))
    times = [datetime.now(UTC) - timedelta(minutes=minutes) for minutes in (40, 20, 19, 0)]
    replies = [client.report("2001:db8:5::1", 22, timestamp=time) for time in times]
    # The third repeats the second.
    assert [reply.abuse_confidence_score for reply in replies] == [36, 74, 74, 100]

    allow(irdb, ["2001:db8:5::1"])
    checked = client.check("2001:db8:5::1")
    assert (checked.abuse_confidence_score, checked.is_whitelisted, checked.ip_version) == (0, True, 6)


def test_the_sdk_sends_a_file_and_fetches_the_blacklist(irdb, sdk):
    now = datetime.now(UTC)
    early, late = ((now - timedelta(minutes=minutes)).isoformat(timespec="seconds") for minutes in (20, 10))
    rows = [
        "IP,Categories,ReportDate,Comment",
        f'192.0.2.1,"18,22",{early},"two\nlines, and ""quotes"""',
        f"2001:db8:5::1,14,{late},",
        f"nonsense,14,{late},",
        f"192.0.2.2,99,{late},",
    ]
    reporter = sdk(irdb.reporter_token("web-1"))
    sent = reporter.bulk_report("\r\n".join(rows))
    assert (sent.saved_reports, [it.error for it in sent.invalid_reports]) == (2, ["Invalid IP", "Invalid Category"])
    assert reports(irdb, "192.0.2.1")[0]["metadata"]["comment"] == 'two\nlines, and "quotes"'
    again = reporter.bulk_report("\n".join(rows[:3]))
    assert (again.saved_reports, [it.error for it in again.invalid_reports]) == (0, ["Duplicate IP"] * 2)

    block(irdb, ["198.51.100.0/24"])
    consumer = sdk(irdb.consumer_token("edge"))
    listed = ("198.51.100.0/24", "2001:db8:5::1", "192.0.2.1")
    assert tuple(it.ip_address for it in consumer.blacklist().blacklisted_ips) == listed
    assert consumer.blacklist(plaintext=True).addresses == listed
    assert consumer.blacklist(plaintext=True, limit=2).addresses == listed[:2]
    assert consumer.blacklist(plaintext=True, ip_version=6).addresses == listed[1:2]


def test_the_sdk_is_told_why_a_call_is_refused(irdb, sdk):
    reporter, consumer = sdk(irdb.reporter_token("web-1")), sdk(irdb.consumer_token("edge"))
    refusals = [
        (401, "key", lambda: sdk("wrong").check("192.0.2.1")),
        (403, "lookup", lambda: reporter.check("192.0.2.1")),
        (401, "reporter", lambda: consumer.report("192.0.2.1", 22)),
        (422, "address", lambda: reporter.report("nonsense", 22)),
        (422, "/16", lambda: consumer.check_block("10.0.0.0/8")),
    ]
    for status, cause, call in refusals:
        with pytest.raises(abuseipdb.exceptions.AbuseIPDBAPIError) as refusal:
            call()
        assert refusal.value.status_code == status and cause in refusal.value.detail.lower(), refusal.value
    assert irdb.blocklist() == []


def test_abips_commands_print_their_tables(server, irdb):
    env = {"ABUSEIPDB_TOKEN": key(irdb), "COLUMNS": "200"}

    def abip(*arguments, check=True):
        return server.run(sys.executable, "-c", ABIP, f"{irdb.url}/api/v2", *arguments, env=env, check=check).stdout

    assert "100" in abip("report", "192.0.2.1", "--categories", "14,21", "--comment", "GET /.env")
    assert {report["category"] for report in reports(irdb, "192.0.2.1")} == {"scanner", "web_attack"}
    assert "GET /.env" in abip("check", "192.0.2.1", "--verbose")
    assert json.loads(abip("--json", "check", "192.0.2.1"))["data"]["abuseConfidenceScore"] == 100
    assert "192.0.2.1 " in abip("block", "192.0.2.0/28").rpartition("Description")[2]
    assert "192.0.2.1" in abip("blacklist")
    assert "categor" in abip("report", "192.0.2.1", "--categories", "99", "--comment", "", check=False).lower()
