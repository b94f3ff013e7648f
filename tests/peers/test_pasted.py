"""The UI's set-up texts for this suite's programs, run as tests/clients/test_pasted.py runs the others."""

import ipaddress
import json
import smtplib

import pytest
import yaml

from harness import packages, port_is_open, program, wait_until
from harness.crowdsec import Engine, start_bouncer
from harness.lab import FAMILIES, SERVER
from peers.capture import datagrams_from

# The other files here reach the API directly.
pytestmark = pytest.mark.parametrize("machine", ["proxied"], indirect=True)

# Enough of Postfix to greet a client, run from where it was unpacked.
POSTFIX = """
compatibility_level = 3.6
myhostname = mail.example.com
daemon_directory = {root}/usr/lib/postfix/sbin
shlib_directory = {root}/usr/lib/postfix
import_environment = LD_LIBRARY_PATH
queue_directory = /run/postfix
mynetworks = 127.0.0.1
alias_maps =
local_recipient_maps =
smtpd_peername_lookup = no
smtpd_client_connection_count_limit = 0
smtpd_delay_reject = no
{restrictions}
"""
POSTFIX_SERVICES = "25 inet n - n - - smtpd\n"
POSTFIX_PREPARATION = """
groupadd --force postdrop
id postfix || useradd --system postfix
install -d -o postfix /var/lib/postfix /run/postfix/pid /run/postfix/private /run/postfix/public
# Postfix waits for a configuration file that may still be being written.
touch --date=yesterday /etc/postfix/main.cf
"""


def test_the_bouncer_drops_a_listed_visitor(machine):
    [text] = machine.texts("consumer", "CrowdSec bouncer")
    attacker, neighbour = machine.visitor(listed=True), machine.visitor()
    start_bouncer(machine.host, "firewall", "", "", mode="nftables", **yaml.safe_load(text))
    wait_until(attacker.is_dropped, "the ban")
    assert neighbour.gets_through()


def test_the_agent_reports_failed_logins(machine):
    credentials, override = machine.texts("reporter", "CrowdSec agent")
    engine = Engine(machine.host)
    machine.host.path("/etc/crowdsec/local_api_credentials.yaml").write_text(credentials)
    machine.host.path("/etc/crowdsec/config.yaml.local").write_text(f"{override}\ncommon:\n  log_media: stdout\n")
    engine.start_agent()
    assert not port_is_open(8080), "its own Local API is on"

    ip = machine.new_address()
    stamp = machine.host.run("date", "+%b %e %T").stdout.strip()
    with machine.host.path("/var/log/auth.log").open("a") as log:
        log.write(f"{stamp} web sshd[700]: Failed password for root from {ip} port 50000 ssh2\n" * 6)
    [report] = wait_until(lambda: machine.central.reports(ip), "the alert")
    assert (report["reporter"], report["category"]) == ("pasted", "brute_force")


def test_postfix_rejects_a_listed_client(machine):
    host = machine.host
    install, restrictions = machine.texts("consumer", "Postfix")
    attacker, neighbour = machine.follow(install)
    machine.wait_for(attacker, "/etc/postfix/irdb.cidr")

    root = packages.unpacked("postfix")
    host.path("/etc/postfix/main.cf").write_text(POSTFIX.format(root=root, restrictions=restrictions))
    host.path("/etc/postfix/master.cf").write_text(POSTFIX_SERVICES)
    host.run("sh", "-ec", POSTFIX_PREPARATION)
    master = host.spawn(*packages.command("postfix", "usr/lib/postfix/sbin/master"), "-d", name="postfix")
    master.wait_ready(lambda: port_is_open(25))

    def greeting(visitor, family):
        with visitor.entered(), smtplib.SMTP(local_hostname="visitor", timeout=60) as smtp:
            return smtp.connect(SERVER[family], 25)

    for family in FAMILIES:
        status, text = greeting(attacker, family)
        assert status == 554 and text.endswith(b"Listed by IRDB")
        assert greeting(neighbour, family)[0] == 220


def test_rbldnsd_answers_for_a_listed_address(machine):
    install, serve = machine.texts("consumer", "rbldnsd")
    attacker, neighbour = machine.follow(install)
    machine.wait_for(attacker, "/var/lib/rbldns/irdb.zone")

    # Installing the package would have made the user. -n keeps it in the foreground.
    machine.host.run("sh", "-c", "id rbldns || useradd --system rbldns")
    rbldnsd = machine.host.spawn(*packages.command("rbldnsd", "usr/sbin/rbldnsd"), "-n", *serve.split()[1:])
    rbldnsd.wait_ready(lambda: "started" in rbldnsd.output())

    def ask(ip):
        name = ipaddress.ip_address(ip).reverse_pointer.rsplit(".", 2)[0]
        question = ["-p", "5353", "-t", "A", f"{name}.bl.example.com.", "127.0.0.1"]
        return machine.host.run(program("host"), *question, check=False).stdout

    for family in FAMILIES:
        assert "has address 127.0.0.2" in ask(attacker.ip[family])
        assert "NXDOMAIN" in ask(neighbour.ip[family])


def test_suricata_alerts_on_a_listed_sender(machine, tmp_path):
    install, categories, settings, rule = machine.texts("consumer", "Suricata")
    machine.host.run("cp", "--recursive", packages.unpacked("suricata") / "etc/suricata", "/etc")
    attacker, neighbour = machine.follow(install)
    machine.wait_for(attacker, "/etc/suricata/iprep/irdb.list")
    assert "try-reload-or-restart suricata" in machine.asked_of_systemd()

    machine.paste(categories)
    with machine.host.path("/etc/suricata/suricata.yaml").open("a") as config:
        config.write(f"\n{settings}\n")
    (tmp_path / "irdb.rules").write_text(rule)
    (tmp_path / "visits.pcap").write_bytes(datagrams_from([*attacker.ip.values(), *neighbour.ip.values()]))
    options = ["-r", tmp_path / "visits.pcap", "-S", tmp_path / "irdb.rules", "-l", tmp_path, "-k", "none"]
    machine.host.run(*packages.command("suricata", "usr/bin/suricata"), *options, "--init-errors-fatal")
    events = [json.loads(line) for line in (tmp_path / "eve.json").read_text().splitlines()]
    alerted = {str(ipaddress.ip_address(event["src_ip"])) for event in events if event["event_type"] == "alert"}
    assert alerted == set(attacker.ip.values())
