"""Debian's CrowdSec agent and `cscli`, with IRDB in place of their Local API."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from harness import wait_until
from harness.crowdsec import Engine, start_bouncer
from peers.records import reports


@pytest.fixture
def engine(server, irdb):
    made = Engine(server)
    made.point_at(irdb.url, irdb.reporter_token("web-1"))
    return made


def failed_logins(address, when):
    """One more than the scenario's bucket holds."""
    line = f"{when:%b %e %H:%M:%S} web sshd[700]: Failed password for root from {address} port 50000 ssh2\n"
    return line * 6


def skipped(irdb):
    return irdb.admin.call("GET", "/category-mappings/unmapped")["skipped"]


def test_failed_logins_go_from_the_agent_through_a_list_to_the_bouncer(server, irdb, engine, attacker, neighbour):
    start_bouncer(server, "firewall", irdb.url, irdb.consumer_token("edge"), mode="nftables")
    agent = engine.start_agent()

    def fail_logins(visitor):
        with server.path("/var/log/auth.log").open("a") as log:
            log.writelines(failed_logins(address, datetime.now(UTC)) for address in visitor.ip.values())

    fail_logins(attacker)
    wait_until(lambda: irdb.blocklist() == list(attacker.ip.values()), "the agent's alerts")
    (report,) = reports(irdb, attacker.ip[4])
    assert (report["category"], report["reporter"]) == ("brute_force", "web-1")
    assert (report["metadata"]["scenario"], report["metadata"]["events"]) == ("crowdsecurity/ssh-bf", 6)
    wait_until(attacker.is_dropped, "the ban")
    assert neighbour.gets_through()

    irdb.restart()
    fail_logins(neighbour)
    wait_until(neighbour.is_dropped, "a ban from an agent that logged in before the restart")
    assert agent.running


def test_twelve_failed_logins_fire_several_scenarios_and_are_one_report_with_a_ban(irdb, engine, tmp_path):
    line = f"{datetime.now(UTC):%b %e %H:%M:%S} web sshd[700]: Invalid user %s from 192.0.2.1 port 50000\n"
    (tmp_path / "auth.log").write_text("".join(line % f"user{number}" for number in range(12)))
    assert engine.replay(tmp_path / "auth.log").count("performed 'crowdsecurity/ssh-") >= 2
    (report,) = reports(irdb, "192.0.2.1")
    assert report["ban_seconds"] == 4 * 3600


def test_cscli_bans_for_as_long_as_it_says_under_the_default_policy(irdb, engine):
    engine.cscli("decisions", "add", "--ip", "192.0.2.1", "--duration", "24h")
    check = irdb.client(irdb.consumer_token("edge", "moderate")).call("GET", "/api/v1/check?ip=192.0.2.1")
    left = datetime.fromisoformat(check["listed_until"]) - datetime.now(UTC)
    assert check["reason"] == "banned" and timedelta(hours=23.9) < left <= timedelta(hours=24)


def test_an_old_log_keeps_its_times_and_counts_once(irdb, engine, tmp_path):
    when = (datetime.now(UTC) - timedelta(hours=3)).replace(microsecond=0)
    log = tmp_path / "auth.log"
    log.write_text(failed_logins("192.0.2.1", when).replace(f"{when:%b %e %H:%M:%S}", when.isoformat()))
    for _ in range(2):
        engine.replay(log)
    (report,) = reports(irdb, "192.0.2.1")
    assert datetime.fromisoformat(report["observed_at"]) == when


def test_a_simulated_alert_is_no_report(server, irdb, engine, tmp_path):
    server.path("/etc/crowdsec/simulation.yaml").write_text("simulation: true\n")
    log = tmp_path / "auth.log"
    log.write_text(failed_logins("192.0.2.1", datetime.now(UTC)))
    assert "performed 'crowdsecurity/ssh-bf'" in engine.replay(log)
    assert reports(irdb, "192.0.2.1") == []


def test_cscli_adds_a_decision_and_is_told_what_has_no_meaning_here(irdb, engine):
    assert "successfully interact" in engine.cscli("lapi", "status").stderr
    engine.cscli("decisions", "add", "--ip", "192.0.2.1", "--reason", "ssh guessing")
    engine.cscli("decisions", "add", "--ip", "2001:db8:5::1", "--type", "captcha")
    assert [report["category"] for report in reports(irdb, "192.0.2.1")] == ["brute_force"]

    refusals = {
        "range": ("add", "--range", "198.51.100.0/24"),
        "scope": ("add", "--scope", "country", "--value", "SE"),
        "type": ("add", "--ip", "192.0.2.2", "--type", "throttle"),
        "irdb": ("delete", "--ip", "192.0.2.1"),
    }
    for cause, arguments in refusals.items():
        refused = engine.cscli("decisions", *arguments, check=False)
        assert refused.returncode and cause in refused.stderr.lower().partition("api error")[2], refused.stderr
    assert irdb.blocklist() == ["192.0.2.1", "2001:db8:5::1"]


def test_cscli_imports_addresses_and_irdb_shows_what_it_skipped(irdb, engine, tmp_path):
    addresses = [f"198.18.{number >> 8}.{number & 255}" for number in range(3000)]
    (tmp_path / "bans.csv").write_text("\n".join(["duration,scope,value", *(f"4h,ip,{it}" for it in addresses)]))
    engine.cscli("decisions", "import", "--input", f"{tmp_path}/bans.csv")
    assert irdb.blocklist() == addresses
    assert skipped(irdb) == []

    mixed = [{"value": "192.0.2.1", "reason": "postfix-spam"}, {"scope": "range", "value": "198.51.100.0/24"}]
    (tmp_path / "bans.json").write_text(json.dumps(mixed))
    engine.cscli("decisions", "import", "--input", f"{tmp_path}/bans.json")
    assert irdb.blocklist() == ["192.0.2.1", *addresses]
    assert [report["category"] for report in reports(irdb, "192.0.2.1")] == ["spam"]
    (skip,) = wait_until(lambda: skipped(irdb), "the skipped range to be shown")
    assert (skip["reporter"], skip["example"], skip["count"]) == ("web-1", "198.51.100.0/24", 1)
