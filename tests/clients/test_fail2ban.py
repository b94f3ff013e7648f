"""From failed logins in a log to a dropped connection, through real fail2ban and the shipped examples."""

import json
import sqlite3
import time
from contextlib import closing
from datetime import datetime

import pytest

from clients.consumers import FIREWALL_SCRIPTS, Consumer
from clients.fail2ban import DATABASE, Server
from harness import wait_until
from harness.lab import EXAMPLES, SERVER, Handler, Host, Visitor

SPOOL = "/var/lib/fail2ban/irdb-spool"
HOSTILE = r"""a"b'c\ $(touch /run/ran) `touch /run/ran`; %s <ip> ${HOME} "},"ip":"192.0.2.99 é"""


class Fail2ban(Server):
    """On a host of its own, so that its local ban is not what drops the attacker. It reaches IRDB over the bridge."""

    def __init__(self, host: Host, url, token):
        super().__init__(host)
        self.env = {"IRDB_URL": url, "IRDB_TOKEN": token}
        host.install("reporters/fail2ban/irdb.py", "/etc/fail2ban/action.d/irdb.py")
        self.configure(token)
        self.start()

    def configure(self, token):
        changes = {"http://localhost:8081": self.env["IRDB_URL"], "irdb_rep_YOUR_TOKEN": token}
        self.host.install("reporters/fail2ban/jail.local", "/etc/fail2ban/jail.local", changes)

    def ban(self, *ips, jail="sshd"):
        """Returns once the jail's actions have run."""
        self.host.run("fail2ban-client", "set", jail, "banip", *ips)

    def waiting(self):
        return sorted(self.host.path(SPOOL).glob("*/*.json"))

    def says(self, words):
        wait_until(lambda: words in self.log(), f"{words!r} in fail2ban's log")

    def database_with(self, bans):
        """The arguments for a back-fill from a copy of the database, to which `bans` are added."""
        copy = self.host.folder / "copy.sqlite3"
        self.host.run("cp", DATABASE, copy)
        with closing(sqlite3.connect(copy)) as database:
            database.executemany("INSERT INTO bans (jail, ip, timeofban, data, bantime) VALUES (?, ?, ?, ?, 600)", bans)
            database.commit()
        return "--database", copy

    def backfill(self, *arguments):
        return self.host.run(EXAMPLES / "reporters/fail2ban/backfill.py", *arguments, env=self.env, check=False)


@pytest.fixture
def irdb(server, make_api):
    return make_api(host=SERVER[4])


@pytest.fixture
def fail2ban(server, irdb, cleanup):
    made = Fail2ban(Visitor(server, 10), irdb.url, irdb.reporter_token())
    cleanup.callback(lambda: print(made.log()[-3000:]))
    return made


def reports(irdb, ip):
    return irdb.admin.call("GET", f"/ips/{ip}/reports")["items"]


def first_report(irdb, ip):
    return wait_until(lambda: reports(irdb, ip), f"a report of {ip}")[0]


@pytest.mark.parametrize("script", FIREWALL_SCRIPTS)
def test_failed_logins_end_in_a_dropped_connection(script, server, irdb, fail2ban, attacker, neighbour):
    firewall = Consumer(script, server, irdb.url, irdb.consumer_token())
    firewall.pull()
    assert attacker.gets_through()

    for ip in attacker.ip.values():
        fail2ban.fail_logins(ip)
    wait_until(lambda: irdb.blocklist() == list(attacker.ip.values()), "fail2ban's reports")
    assert attacker.gets_through()
    firewall.pull()
    assert attacker.is_dropped() and neighbour.gets_through()

    irdb.stop()
    assert firewall.attempt().returncode == 1
    assert attacker.is_dropped() and neighbour.gets_through()

    irdb.start()
    for ip in attacker.ip.values():
        irdb.admin.call("POST", "/allowlist", {"ip": ip, "reason": "one of ours"})
    firewall.pull()
    assert attacker.gets_through()


@pytest.mark.parametrize("script", FIREWALL_SCRIPTS)
def test_failed_logins_reach_a_follower_with_no_cron(script, server, irdb, fail2ban, attacker, neighbour):
    follower = Consumer(script, server, irdb.url, irdb.consumer_token()).follow()
    assert attacker.gets_through()

    for ip in attacker.ip.values():
        fail2ban.fail_logins(ip)
    wait_until(attacker.is_dropped, "the ban")
    assert neighbour.gets_through()

    for ip in attacker.ip.values():
        irdb.admin.call("POST", "/allowlist", {"ip": ip, "reason": "one of ours"})
    wait_until(lambda: all(attacker.connects(family, 0.2) for family in attacker.ip), "the ban to be lifted")
    assert follower.output() == f"{script}.sh: loaded the list; entries: 0\n", "it needed more than the changes"


def test_no_log_line_runs_or_keeps_its_ban_from_being_reported(irdb, fail2ban):
    users = {
        "192.0.2.1": HOSTILE.encode(),
        "192.0.2.2": b"nul\0 half\xe2\x82 \x1b[0m",
        "192.0.2.3": "€".encode() * 3000,
    }
    for ip, user in users.items():
        fail2ban.fail_logins(ip, user)
    logs = [first_report(irdb, ip)["metadata"]["log"] for ip in users]
    assert logs[0].count(f"invalid user {HOSTILE} from 192.0.2.1") == 5
    assert "nul\0 half" in logs[1]
    assert logs[2].endswith("€€€ from 192.0.2.3 port 50000 ssh2")
    assert irdb.blocklist() == list(users)
    assert not fail2ban.host.path("/run/ran").exists()


def test_a_ban_counts_once_across_reloads_restarts_and_backfills(irdb, fail2ban):
    fail2ban.fail_logins("192.0.2.1")
    first_report(irdb, "192.0.2.1")

    wrong = "irdb_rep_" + "A" * 32
    fail2ban.configure(wrong)
    fail2ban.host.run("fail2ban-client", "reload")
    fail2ban.fail_logins("192.0.2.2", HOSTILE.encode())
    fail2ban.says("IRDB answered 401")
    assert wrong not in fail2ban.log()
    fail2ban.process.stop()
    assert fail2ban.backfill().stdout == "1 reported, 1 already known, 0 rejected\n"
    assert HOSTILE in first_report(irdb, "192.0.2.2")["metadata"]["log"]

    fail2ban.configure(fail2ban.env["IRDB_TOKEN"])
    fail2ban.start()
    fail2ban.says("Restore Ban 192.0.2.2")
    fail2ban.fail_logins("192.0.2.3")
    first_report(irdb, "192.0.2.3")
    wait_until(lambda: not fail2ban.waiting(), "every report to be sent")
    fail2ban.process.stop()
    assert fail2ban.backfill().stdout == "0 reported, 3 already known, 0 rejected\n"
    assert [len(reports(irdb, f"192.0.2.{n}")) for n in (1, 2, 3)] == [1, 1, 1]


def test_a_ban_outlasts_an_outage_and_a_crash_and_keeps_its_time(irdb, fail2ban):
    irdb.stop()
    fail2ban.fail_logins("192.0.2.1", HOSTILE.encode())
    fail2ban.says("no answer from IRDB")
    fail2ban.process.kill()
    fail2ban.start()
    fail2ban.fail_logins("192.0.2.2")
    fail2ban.says("Ban 192.0.2.2")
    wait_until(lambda: fail2ban.log().count("no answer from IRDB") >= 2, "the second failure")
    before_the_return = time.time()
    kept = [fail2ban.host.path(SPOOL), *fail2ban.host.path(SPOOL).rglob("*")]
    modes = {path.stat().st_mode & 0o777 for path in kept if path.exists()}
    wait_until(lambda: time.time() > before_the_return + 2, "a time that the bans cannot be taken for")

    irdb.start()
    for ip in ("192.0.2.1", "192.0.2.2"):
        assert datetime.fromisoformat(first_report(irdb, ip)["observed_at"]).timestamp() <= before_the_return + 1
    assert HOSTILE in first_report(irdb, "192.0.2.1")["metadata"]["log"]
    assert modes == {0o700, 0o600}
    wait_until(lambda: not fail2ban.waiting(), "the spool to empty")
    assert irdb.sql("SELECT COUNT(*) FROM reports") == [(2,)]


def put_relay_before(irdb, fail2ban, server, respond):
    """`respond` gets each report, and a function that passes a report on. It returns the status and the body."""

    class Relay(Handler):
        def do_POST(self):
            def pass_on(report):
                reply = irdb.client().post(self.path, json=report, headers={"Authorization": token})
                return reply.status_code, reply.content

            token = self.headers["Authorization"]
            self.answer(*respond(json.loads(self.body()), pass_on))

    fail2ban.env["IRDB_URL"] = f"http://{SERVER[4]}:{server.serve(Relay)}"
    fail2ban.configure(fail2ban.env["IRDB_TOKEN"])
    fail2ban.host.run("fail2ban-client", "reload")


def test_only_irdbs_own_receipt_or_refusal_ends_a_report(server, irdb, fail2ban):
    failures = [(status, b"") for status in (401, 403, 404, 429, 500, 503)]
    failures += [(400, b"A plain HTTP request was sent to an HTTPS port"), (200, b"Sign in"), (200, b"{}")]
    first_answers = {f"192.0.2.{n}": failure for n, failure in enumerate(failures, 1)}
    ips, lost = [*first_answers, "192.0.2.50", "192.0.2.52"], []

    def respond(report, pass_on):
        if report["ip"] == "192.0.2.50" and not lost:
            lost.append(pass_on(report))
            return 504, b""
        if report["ip"] == "192.0.2.51":
            return 403, b"A web application firewall never lets this one by"
        return first_answers.pop(report["ip"], None) or pass_on(report)

    put_relay_before(irdb, fail2ban, server, respond)
    for ip in ("192.0.2.51", "a-user-name", *ips):
        fail2ban.ban(ip)
    wait_until(lambda: irdb.blocklist() == ips, "every report that IRDB can take", timeout=180)
    fail2ban.says("a-user-name was not reported: IRDB answered 400")
    wait_until(lambda: len(fail2ban.waiting()) == 1, "the spool to hold only what never reached IRDB")
    assert "192.0.2.51" in fail2ban.waiting()[0].read_text()
    assert irdb.sql("SELECT COUNT(*) FROM reports") == [(len(ips),)]


def test_a_ban_from_a_clock_that_is_ahead_still_counts(server, irdb, fail2ban):
    def respond(report, pass_on):
        return pass_on({key: "2999-01-01T00:00:00Z" if key == "observed_at" else it for key, it in report.items()})

    put_relay_before(irdb, fail2ban, server, respond)
    fail2ban.ban("192.0.2.1")
    wait_until(lambda: irdb.blocklist() == ["192.0.2.1"], "the report")


def test_the_action_logs_a_ban_that_is_too_old_to_count(server, irdb, fail2ban):
    put_relay_before(irdb, fail2ban, server, lambda it, pass_on: pass_on(it | {"observed_at": "2001-01-01T00:00:00Z"}))
    fail2ban.ban("192.0.2.1")
    fail2ban.says("192.0.2.1 was reported, but is too old to count")


def test_a_full_spool_loses_its_oldest_report_and_a_damaged_one_stops_nothing(irdb, fail2ban):
    irdb.stop()
    fail2ban.ban("192.0.2.1", "192.0.2.2")
    fail2ban.process.stop()
    oldest, second = fail2ban.waiting()
    for number in range(9_998):
        second.with_stem(f"{second.stem}-{number}").write_bytes(second.read_bytes())
    second.with_stem(f"{second.stem}-damaged").write_text('{"ip": "192.0')
    fail2ban.start()
    fail2ban.says("damaged")
    fail2ban.ban("192.0.2.3")
    fail2ban.says("192.0.2.1 was not reported: 10000 newer reports are waiting")
    assert len(fail2ban.waiting()) == 10_000 and not oldest.exists()
    assert "192.0.2.3" in fail2ban.waiting()[-1].read_text()

    irdb.start()
    first_report(irdb, "192.0.2.2")


def test_a_ban_is_reported_even_when_the_disk_is_full(irdb, fail2ban):
    fail2ban.process.stop()
    fill = f"mkdir -p {SPOOL}; mount -t tmpfs -o size=4k tmpfs {SPOOL}; head -c 4096 /dev/zero >{SPOOL}/filler"
    fail2ban.host.run("sh", "-ec", fill)
    fail2ban.start()
    irdb.stop()
    fail2ban.ban("192.0.2.1")
    fail2ban.says("No space left on device")
    irdb.start()
    first_report(irdb, "192.0.2.1")


def test_fail2ban_still_restores_a_ban_that_its_firewall_lost(irdb, fail2ban):
    def is_banned(ip):
        return ip in fail2ban.host.run("iptables-save").stdout

    fail2ban.fail_logins("192.0.2.1")
    wait_until(lambda: is_banned("192.0.2.1"), "the first ban")
    fail2ban.host.run("sh", "-ec", "iptables --flush; iptables --delete-chain")
    fail2ban.fail_logins("192.0.2.2")
    wait_until(lambda: is_banned("192.0.2.2"), "fail2ban to repair its chain")
    fail2ban.fail_logins("192.0.2.1")
    wait_until(lambda: is_banned("192.0.2.1"), "the first ban to be restored")
    assert len(reports(irdb, "192.0.2.1")) == 1


def test_a_backfill_keeps_each_bans_time_and_names_what_is_rejected(irdb, fail2ban):
    fail2ban.process.stop()
    when = int(time.time()) - 14 * 86400
    data = json.dumps({"matches": [["", "Jan 1 00:00:00", " web sshd: failed"]], "failures": 5})
    bans = [("sshd", f"198.18.{n >> 8}.{n & 255}", when, data) for n in range(1500)]
    bans += [("sshd", "a-user-name", when, None), ("recidive", "198.18.0.0", when + 1, "{}")]
    copy = fail2ban.database_with(bans)

    done = fail2ban.backfill(*copy)
    assert (done.returncode, done.stdout) == (1, "1500 reported, 0 already known, 1 rejected\n")
    assert "a-user-name" in done.stderr
    detail = irdb.admin.call("GET", "/ips/198.18.0.0")
    assert detail["scores"][0]["score"] == pytest.approx(0.5, abs=0.01), "one report, one half-life old"
    assert detail["recent_reports"][0]["metadata"]["log"] == "Jan 1 00:00:00 web sshd: failed"

    assert fail2ban.backfill(*copy, "--jail", "recidive").stdout == "1 reported, 0 already known, 0 rejected\n"
    assert "cannot read /run/absent" in fail2ban.backfill("--database", "/run/absent").stderr
    assert not fail2ban.host.path("/run/absent").exists()


JAILS = """
[DEFAULT]
logpath = /var/log/auth.log
report = irdb.py[url="%(irdb_url)s", token="%(irdb_token)s"

[postfix]
enabled = true
action = irdb.py[actname=elsewhere, url="http://127.0.0.1:1", token=another, category=scanner]
         %(report)s, category=spam]

[dovecot]
enabled = true
action = %(report)s]

[nginx-botsearch]
enabled = true

[recidive]
enabled = true
action = %(report)s]
"""


def test_a_backfill_takes_each_jails_category_from_its_action(irdb, fail2ban):
    fail2ban.process.stop()
    fail2ban.host.path("/etc/fail2ban/jail.d/more.local").write_text(JAILS)
    jails = ("sshd", "postfix", "dovecot", "nginx-botsearch", "recidive", "removed")
    ips = {jail: f"192.0.2.{n}" for n, jail in enumerate(jails, 1)}
    copy = fail2ban.database_with([(jail, ip, int(time.time()), "{}") for jail, ip in ips.items()])

    def filed():
        return {jail: report["category"] for jail, ip in ips.items() for report in reports(irdb, ip)}

    done = fail2ban.backfill(*copy)
    assert filed() == {"sshd": "brute_force", "postfix": "spam", "dovecot": "brute_force"}
    assert (done.returncode, done.stdout) == (0, "3 reported, 0 already known, 0 rejected\n")
    assert done.stderr.splitlines() == [
        "left out nginx-botsearch: it is not an enabled jail with an IRDB action",
        "left out recidive: its bans repeat those of other jails",
        "left out removed: it is not an enabled jail with an IRDB action",
    ]

    # With both options, fail2ban's configuration is not needed.
    fail2ban.host.path("/etc/fail2ban/jail.d/broken.local").write_text("no section")
    assert fail2ban.backfill(*copy, "--jail", "nginx-botsearch", "--category", "web_attack").returncode == 0
    assert filed()["nginx-botsearch"] == "web_attack"
    done = fail2ban.backfill(*copy, "--jail", "removed")
    assert done.returncode == 1 and "cannot read fail2ban's configuration" in done.stderr and "removed" not in filed()

    fail2ban.host.path("/etc/fail2ban/jail.d/broken.local").unlink()
    done = fail2ban.backfill(*copy, "--jail", "removed")
    assert filed()["removed"] == "brute_force" and "removed has no IRDB action" in done.stderr


def test_a_backfill_says_how_many_bans_are_too_old_to_count(irdb, fail2ban):
    fail2ban.process.stop()
    now = int(time.time())
    copy = fail2ban.database_with([("sshd", "192.0.2.1", now - 400 * 86400, "{}"), ("sshd", "192.0.2.2", now, "{}")])
    done = fail2ban.backfill(*copy)
    assert (done.returncode, done.stdout) == (0, "2 reported, 0 already known, 0 rejected\n")
    assert done.stderr == "too old to count: 1 of those reported\n"
    assert irdb.blocklist() == ["192.0.2.2"]


def test_a_ban_brings_its_time_and_recidive_only_makes_it_longer(irdb, fail2ban):
    action = 'irdb.py[url="%(irdb_url)s", token="%(irdb_token)s"]'
    with fail2ban.host.path("/etc/fail2ban/jail.local").open("a") as jails:
        jails.write(f"\n[recidive]\nenabled = true\nmaxretry = 1\naction = {action}\n")
    fail2ban.process.stop()
    fail2ban.start()
    fail2ban.says("Jail 'recidive' started")

    fail2ban.fail_logins("192.0.2.1")
    wait_until(lambda: first_report(irdb, "192.0.2.1")["ban_seconds"] == 7 * 86_400, "recidive's ban of a week")
    wait_until(lambda: not fail2ban.waiting(), "every report to be sent")
    assert len(reports(irdb, "192.0.2.1")) == 1
    assert irdb.client(irdb.consumer_token("edge", "moderate")).get("/api/v1/blocklist").text == "192.0.2.1\n"

    # No other jail has reported this one.
    fail2ban.ban("192.0.2.2", jail="recidive")
    assert first_report(irdb, "192.0.2.2")["ban_seconds"] == 7 * 86_400


def test_only_an_early_unban_by_a_person_retracts_its_report(irdb, fail2ban):
    def are_retracted():
        wait_until(lambda: not fail2ban.waiting(), "all to be sent")
        return [[it["retracted"] for it in reports(irdb, f"192.0.2.{n}")] for n in (1, 2, 3)]

    fail2ban.ban("192.0.2.1", "192.0.2.2")
    assert are_retracted() == [[False], [False], []]
    fail2ban.process.stop()
    fail2ban.start()
    fail2ban.says("Restore Ban 192.0.2.2")
    fail2ban.host.run("fail2ban-client", "set", "sshd", "bantime", "2")
    fail2ban.ban("192.0.2.3")
    fail2ban.says("Unban 192.0.2.3")
    fail2ban.host.run("fail2ban-client", "unban", "192.0.2.1")
    assert are_retracted() == [[True], [False], [False]]
