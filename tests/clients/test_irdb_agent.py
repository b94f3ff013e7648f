"""`irdb-agent` on hosts of its own, with a real sshd and real nftables."""

import json
import socket

import pytest

from harness import wait_until
from harness.agents import AUTH_LOG, PASSWORD, SETTINGS, USER, Agent, ssh, start_sshd
from harness.lab import FAMILIES, SERVER, Application, Host, Visitor


@pytest.fixture
def irdb(server, make_api):
    """With default settings, at the server's address on the network."""
    return make_api(host=SERVER[4], env={"API_RATE_LIMIT_PER_SECOND": ""})


@pytest.fixture
def key(irdb):
    return irdb.admin.call("POST", "/join-keys", {"name": "servers", "policy_id": 2})["key"]


@pytest.fixture
def make_agent(server, irdb, key):
    def make(number):
        agent = Agent(Visitor(server, number))
        agent.host.serve(Application, 3000)
        agent.join(irdb.url, key, f"web-{number}")
        return agent

    return make


@pytest.fixture
def agent(make_agent):
    """It has joined, and is not running."""
    return make_agent(11)


def is_dropped(visitor, agent, families=FAMILIES):
    return not any(visitor.connects(family, 0.2, agent.host.ip) for family in families)


def gets_through(visitor, agent):
    return all(visitor.connects(family, 30, agent.host.ip) for family in FAMILIES)


def block(irdb, *networks):
    return [irdb.admin.call("POST", "/manual-blocks", {"cidr": it, "reason": "test"})["id"] for it in networks]


def reports(irdb, ip):
    return irdb.admin.call("GET", f"/reports?ip={ip}&page_size=500")["items"]


def guess(visitor, agent, user, family=4):
    assert ssh(visitor, user, "123456", agent.host.ip[family]).wait(60) == 255


def failure(number, ip="192.0.2.1"):
    return f"Jan  1 00:00:00 web sshd[{number}]: Invalid user a from {ip} port 4000\n"


def test_guessing_at_one_host_gets_the_guesser_dropped_at_all_three(irdb, make_agent, attacker, neighbour):
    agents = [make_agent(number) for number in (11, 12, 13)]
    start_sshd(agents[0].host)
    for agent in agents:
        agent.start()
        assert gets_through(attacker, agent)
    for family in FAMILIES:
        for user in ("admin", "test", f"x from {neighbour.ip[4]} port 22"):
            guess(attacker, agents[0], user.replace(" ", "_") if family == 6 else user, family)
    for agent in agents:
        wait_until(lambda agent=agent: is_dropped(attacker, agent))
        assert gets_through(neighbour, agent)
    assert [(it["confidence"], set(it["metadata"])) for it in reports(irdb, attacker.ip[4])] == [
        (0.5, {"evidence"})
    ] * 3
    assert reports(irdb, neighbour.ip[4]) == []

    assert agents[1].cli("status").stdout.startswith("This host is protected.")
    explained = agents[1].cli("check", attacker.ip[4]).stdout
    assert "is blocked on this host" in explained and "brute_force" in explained
    host = wait_until(lambda: (it := irdb.admin.call("GET", "/hosts/2"))["dropped_packets"] > 0 and it)
    assert (host["entries"], host["list_serial"], host["problems"]) == (2, host["latest_serial"], [])


def test_the_operator_mistypes_gets_in_and_keeps_the_session_when_listed(irdb, make_agent, neighbour):
    own, other = make_agent(11), make_agent(12)
    start_sshd(own.host)
    own.start()
    other.start()
    for _ in range(5):
        guess(neighbour, own, USER)
    session = ssh(neighbour, USER, PASSWORD, own.host.ip[4], "cat")
    wait_until(lambda: irdb.sql("SELECT 1 FROM known_good"))
    assert len(reports(irdb, neighbour.ip[4])) == 5 and gets_through(neighbour, other)

    with neighbour.entered():
        open_connection = socket.create_connection((other.host.ip[4], 3000), 30)
    block(irdb, *neighbour.ip.values())
    wait_until(lambda: is_dropped(neighbour, other) and is_dropped(neighbour, own, [6]))
    assert session.communicate("still here\n", 60)[0] == "still here\n"
    with open_connection:
        open_connection.sendall(b"GET / HTTP/1.0\r\n\r\n")
        assert open_connection.recv(12) == b"HTTP/1.0 200"

    wait_until(lambda: "has logged in here" in own.cli("check", neighbour.ip[4]).stdout)
    own.start()
    assert ssh(neighbour, USER, PASSWORD, own.host.ip[4]).wait(60) == 0
    assert "known_good_listed" in [it["kind"] for it in irdb.admin.call("GET", "/stats/dashboard")["warnings"]]


def test_reports_made_while_irdb_is_down_arrive_once_through_kills_and_rotation(irdb, agent, attacker):
    start_sshd(agent.host)
    agent.log(failure(1, "192.0.2.9") + failure(2, "192.0.2.9") + "sshd: x\n")
    agent.log(f"Accepted publickey for ops from {attacker.ip[6]} port 1 ssh2\n")
    agent.start()
    wait_until(lambda: irdb.sql("SELECT 1 FROM known_good"), "the login from before the first start")
    irdb.stop()
    for user in ("admin", "test"):
        guess(attacker, agent, user)
    wait_until(lambda: "Reports waiting: 2" in (said := agent.status()) and "cannot send reports" in said)

    for number in range(10, 40):
        agent.log(failure(number))
        if number % 10 == 3:
            agent.host.run("mv", AUTH_LOG, f"{AUTH_LOG}.{number}")
        if number % 7 == 0:
            agent.spawn()
    irdb.start()
    agent.log(failure(99, "192.0.2.2"))
    wait_until(lambda: reports(irdb, "192.0.2.2"))
    assert [len(reports(irdb, ip)) for ip in (attacker.ip[4], "192.0.2.1", "192.0.2.9")] == [2, 30, 0]
    wait_until(lambda: "Reports waiting: 0" in (said := agent.status()) and "Problem" not in said)


def test_it_keeps_its_list_through_a_flush_a_reboot_and_an_outage_until_it_leaves(irdb, agent, attacker, neighbour):
    agent.start()
    many = "\n".join(f"11.{number // 256}.{number % 256}.1" for number in range(9000))
    irdb.admin.call("POST", "/manual-blocks/import", data=many)
    ids = block(irdb, "203.0.113.64/30", "2001:db8::40/126")
    wait_until(lambda: is_dropped(attacker, agent) and is_dropped(neighbour, agent))
    irdb.admin.call("POST", "/allowlist", {"ip": neighbour.ip[4], "reason": "test"})
    wait_until(lambda: neighbour.connects(4, 0.2, agent.host.ip))
    wait_until(lambda: "not on this host's list" in agent.cli("check", neighbour.ip[4]).stdout)
    irdb.stop()

    sets = [
        line.split()[1] for line in agent.host.run("nft", "-t", "list", "ruleset").stdout.splitlines() if "set " in line
    ]
    for damage in ("".join(f"flush set inet irdb_agent {name}\n" for name in sets), "flush ruleset"):
        agent.host.run("nft", "-f", "-", stdin=damage)
        wait_until(lambda: is_dropped(attacker, agent))

    agent.kill()
    assert is_dropped(attacker, agent) and "the agent is not running" in agent.status()
    agent.host.run("nft", "flush", "ruleset")
    agent.start()
    assert is_dropped(attacker, agent) and neighbour.connects(4, 30, agent.host.ip)
    assert "Entries in the kernel: 9003" in agent.status()

    irdb.start()
    irdb.admin.call("DELETE", f"/manual-blocks/{ids[1]}")
    wait_until(lambda: attacker.connects(6, 0.2, agent.host.ip))
    agent.cli("leave")
    assert agent.process.popen.wait(60) == 0 and agent.host.run("nft", "list", "ruleset").stdout == ""


def test_each_firewall_setting_and_forwarded_traffic(irdb, agent, attacker, neighbour, cleanup, tmp_path):
    container = Host(tmp_path / "container", cleanup)
    inner = {4: "198.51.100.2", 6: "2001:db8:1::2"}
    agent.host.run("ip", *f"link add inner type veth peer name eth0 netns {container.pid}".split())
    agent.host.configure("inner", {4: "198.51.100.1", 6: "2001:db8:1::1"})
    agent.host.run("sysctl", "-w", "net.ipv4.ip_forward=1")
    container.configure("eth0", inner)
    container.run("ip", "route", "add", "default", "via", "198.51.100.1")
    for host in (container, attacker):
        host.serve(Application, 3000)
    for visitor in (attacker, neighbour):
        visitor.run("ip", "route", "add", "198.51.100.0/24", "via", agent.host.ip[4])

    def reaches_attacker(host):
        return host.run("curl", "-s", "-m", "30", f"http://{attacker.ip[4]}:3000/", check=False).returncode == 0

    # IRDB's own address is in this wrong entry too.
    block(irdb, "203.0.113.0/24")
    agent.edit({"never_block = []": f'never_block = ["{neighbour.ip[4]}"]'})
    agent.start()
    assert is_dropped(attacker, agent, [4]) and not attacker.connects(4, 0.2, inner)
    assert neighbour.connects(4, 30, inner) and reaches_attacker(agent.host) and reaches_attacker(container)

    agent.edit({"block_outgoing = false": "block_outgoing = true"})
    agent.start()
    assert not reaches_attacker(agent.host) and not reaches_attacker(container)
    block(irdb, attacker.ip[6])
    wait_until(lambda: is_dropped(attacker, agent))

    agent.edit({"never_block_ports = []": "never_block_ports = [3000]"})
    agent.start()
    assert gets_through(attacker, agent)

    agent.edit({"[3000]": "[]", "watch_only = false": "watch_only = true"})
    agent.start()
    assert gets_through(attacker, agent) and reaches_attacker(agent.host)
    wait_until(lambda: "Packets counted since the agent started: 3" in agent.status())
    assert agent.cli("status", check=False).returncode == 1


def test_joining_again_changes_nothing_and_each_refusal_names_its_cause(irdb, key, agent, server):
    settings = agent.host.path(SETTINGS)
    before = (settings.read_text(), settings.stat().st_mtime_ns)
    assert settings.stat().st_mode & 0o777 == 0o600 and AUTH_LOG in before[0]
    agent.join(f"{irdb.url}/", "gone", "another-name")
    assert (settings.read_text(), settings.stat().st_mtime_ns) == before

    other = Agent(Visitor(server, 12))
    for url, offered, name, cause in [
        (irdb.url, key, "web-11", "is taken"),
        (irdb.url, "irdb_key_unknown", "web-12", "unknown, or has expired"),
        (irdb.url, irdb.consumer_token(), "web-12", "must hold one join key"),
        (f"http://{SERVER[4]}:3000", key, "web-12", "not IRDB's"),
    ]:
        refused = other.join(url, offered, name, check=False)
        assert refused.returncode == 1 and cause in refused.stderr
    other.join(irdb.url, f"\ufeff{key}\r", "web-12")
    assert len(irdb.admin.call("GET", "/hosts")["items"]) == 2


def test_a_rule_reports_its_own_log_and_a_log_that_stops_matching_is_told_of(irdb, agent):
    rule = "[[rule]]\nfile = '/var/log/shop.log'\ncategory = 'web_attack'\nconfidence = 0.75\n"
    agent.log(rule + "regex = 'declined for (?<ip>[^ ]+)$'\n", SETTINGS)
    agent.edit({"[logs]": "[logs]\nsend_lines = true"})
    agent.log("started\n", "/var/log/shop.log")
    agent.start()
    agent.log("Jan  1 00:00:00 web sshd[1]: Novel words about a card declined for 192.0.2.7\n" * 200)
    agent.log(failure(1, "192.0.2.7") + "card declined for 192.0.2.1\n", "/var/log/shop.log")
    (report,) = wait_until(lambda: reports(irdb, "192.0.2.1"))
    assert (report["confidence"], report["metadata"]["line"]) == (0.75, "card declined for 192.0.2.1")
    (problem,) = wait_until(lambda: irdb.admin.call("GET", "/hosts/1")["problems"])
    assert f"{AUTH_LOG} has stopped matching" in problem and reports(irdb, "192.0.2.7") == []

    scanned = json.loads(agent.cli("scan", "-", stdin=failure(1, "192.0.2.8")).stdout)
    assert irdb.reporter.call("POST", "/api/v1/report", scanned)["ip"] == "192.0.2.8"
