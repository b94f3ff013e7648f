"""Each list format, as the API writes it, in the program that it is for."""

import ipaddress
import json
import socket
import threading
from contextlib import ExitStack, contextmanager

import pytest

from clients import servers
from harness import Api
from harness.lab import FAMILIES, SERVER, Visitor, addresses

FORMATS = ("ipset", "nftables", "nginx", "nginx-geo", "haproxy", "apache")
LONGEST_NAME = "a_name_of_28_characters_long"
REPORTED = list(addresses(66).values())
FORMER = list(addresses(200).values())
# The two ends of each family, of which IRDB lists only a part, and spellings that some program refuses or misreads.
ENDS = ["0.0.0.0/7", "224.0.0.0/3", "::/16", "fe00::/7"]
AWKWARD = [*ENDS, "64:ff9b::102:304", "2fff:ffff:ffff:ffff:ffff:ffff:ffff:ffff"]
HALVES = ["0.0.0.0/1", "128.0.0.0/1", "::/1", "8000::/1"]


def many_entries():
    """300,000 with the visitors' own, a tenth of them subnets."""
    v4 = (f"{20 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.{'7' if n % 10 else '0/24'}" for n in range(199_998))
    v6 = (f"2001:abc:{1 + (n >> 15):x}:{1 + (n & 32767):x}::{'7' if n % 10 else '/64'}" for n in range(99_998))
    return [*v4, *v6, *FORMER]


def block(api, entries):
    result = api.admin.call("POST", "/manual-blocks/import?force=true", data="\n".join(entries), timeout=500)
    assert (result["added"], result["problems"]) == (len(entries), [])


@pytest.fixture(scope="module")
def lists(tmp_path_factory):
    """Bodies by state, then by format. One API goes through the states, for all the programs."""
    api = Api(tmp_path_factory.mktemp("lists")).migrate().start()
    bodies = {}

    def keep(state, formats=FORMATS, **options):
        bodies[state] = {}
        for name in ("text", *formats):
            reply = api.consumer.get("/api/v1/blocklist", params={"format": name, **options})
            assert reply.status_code == 200, reply.text
            bodies[state][name] = reply.text

    def keep_with(entries, state, **options):
        block(api, entries)
        keep(state, **options)
        for entry in api.admin.call("GET", "/manual-blocks")["items"]:
            api.admin.call("DELETE", f"/manual-blocks/{entry['id']}")

    try:
        keep("empty")
        keep_with(HALVES, "everything", aggregate="true")
        for ip in REPORTED:
            api.report(ip)
        keep_with(AWKWARD, "awkward", comment="true")
        keep("small")
        keep("named", ("ipset", "nftables"), set_name=LONGEST_NAME, family=6)
        block(api, many_entries())
        keep("large")
    finally:
        api.kill()
    assert len(bodies["large"]["text"].splitlines()) == 300_000
    return bodies


class Ipset:
    def __init__(self, host):
        self.host = host

    def load(self, body):
        self.host.run("ipset", "restore", stdin=body)

    def enforce(self):
        for command, name in (("iptables", "irdb_v4"), ("ip6tables", "irdb_v6")):
            self.host.run(command, "-A", "INPUT", "-m", "set", "--match-set", name, "src", "-j", "DROP")

    def sets(self):
        found = {}
        for verb, name, value, *_ in map(str.split, self.host.run("ipset", "save").stdout.splitlines()):
            found.setdefault(name, set()).update([value] if verb == "add" else [])
        return found


class Nftables(Ipset):
    def load(self, body):
        self.host.run("nft", "-f", "-", stdin=body)

    def enforce(self):
        self.load("""table inet irdb { chain input {
            type filter hook input priority filter; ip saddr @irdb_v4 drop; ip6 saddr @irdb_v6 drop;
        }; }\n""")

    def sets(self):
        def text(element):
            return element if isinstance(element, str) else "{addr}/{len}".format(**element["prefix"])

        items = json.loads(self.host.run("nft", "--json", "list", "ruleset").stdout)["nftables"]
        return {item["set"]["name"]: set(map(text, item["set"].get("elem", []))) for item in items if "set" in item}


FIREWALLS = {"ipset": Ipset, "nftables": Nftables}


def expected_sets(text):
    entries = {line for line in text.splitlines() if not line.startswith("#")}
    v6 = {entry for entry in entries if ":" in entry}
    return {"irdb_v4": entries - v6, "irdb_v6": v6}


def respelt(sets):
    """The C library writes an address such as ::1:0 as ::0.1.0.0."""
    return {
        name: {str(ipaddress.ip_network(entry)) if entry.startswith("::") else entry for entry in entries}
        for name, entries in sets.items()
    }


@contextmanager
def datagrams(server, visitors):
    """While the block runs, each visitor keeps sending. Yields a set that ends up with the sources that arrived."""
    arrived, done = set(), threading.Event()
    with ExitStack() as stack:
        with server.entered():
            inbox = stack.enter_context(socket.socket(socket.AF_INET6, socket.SOCK_DGRAM))
        inbox.bind(("::", 9))
        inbox.setblocking(False)
        senders = []
        for visitor in visitors:
            with visitor.entered():
                for family, kind in zip(FAMILIES, (socket.AF_INET, socket.AF_INET6), strict=True):
                    senders.append((stack.enter_context(socket.socket(kind, socket.SOCK_DGRAM)), SERVER[family]))

        def send():
            while not done.wait(0.002):
                for sender, target in senders:
                    sender.sendto(b"", (target, 9))
                try:
                    while True:
                        arrived.add(inbox.recvfrom(1)[1][0].removeprefix("::ffff:"))
                except BlockingIOError:
                    pass

        thread = threading.Thread(target=send)
        thread.start()
        stack.callback(thread.join)
        stack.callback(done.set)
        yield arrived


@pytest.mark.parametrize("name", FIREWALLS)
def test_a_firewall_takes_each_state_in_turn_with_no_gap(name, lists, server, attacker, neighbour):
    firewall, former = FIREWALLS[name](server), Visitor(server, 200)
    assert former.gets_through()

    def load(state):
        firewall.load(lists[state][name])

    def holds(state):
        return respelt(firewall.sets()) == respelt(expected_sets(lists[state]["text"]))

    load("empty")
    firewall.enforce()
    load("empty")
    assert holds("empty") and attacker.gets_through()
    load("small")
    with datagrams(server, [attacker, neighbour]) as arrived:
        load("large")
        load("large")
        assert holds("large") and former.is_dropped()
        load("small")
    assert arrived == set(neighbour.ip.values()), "a listed host got through while the list was being replaced"
    assert holds("small") and former.gets_through() and attacker.is_dropped()
    load("awkward")
    assert holds("awkward") and neighbour.gets_through()
    load("empty")
    assert holds("empty") and attacker.gets_through()
    load("everything")
    assert neighbour.is_dropped()


@pytest.mark.parametrize("name", FIREWALLS)
def test_a_load_that_fails_near_its_end_changes_nothing(name, lists, server):
    firewall = FIREWALLS[name](server)
    firewall.load(lists["small"][name])
    with pytest.raises(AssertionError, match="exited"):
        firewall.load(lists["awkward"][name].replace(AWKWARD[-1], "2001:db8::/129"))
    assert firewall.sets().items() >= expected_sets(lists["small"]["text"]).items()
    firewall.load(lists["empty"][name])
    assert firewall.sets() == expected_sets("")


@pytest.mark.parametrize("name", FIREWALLS)
def test_the_longest_set_name_loads_for_one_family(name, lists, server):
    firewall = FIREWALLS[name](server)
    firewall.load(lists["named"][name])
    assert {name: held for name, held in firewall.sets().items() if held} == {f"{LONGEST_NAME}_v6": {REPORTED[1]}}


@pytest.mark.parametrize("name", FIREWALLS)
def test_a_set_name_is_refused_or_loads(name, server, irdb):
    accepted = set()
    for set_name in ("filter", "_x", "Drop", "drop", "ip", "counter", "1st", f"{LONGEST_NAME}r", "a;b"):
        reply = irdb.consumer.get("/api/v1/blocklist", params={"format": name, "set_name": set_name})
        assert reply.status_code in (200, 400)
        if reply.ok:
            FIREWALLS[name](server).load(reply.text)
            accepted.add(set_name)
    assert accepted >= {"filter", "_x"}


def configure(name, host):
    """Returns where the list goes, and what starts the server."""
    match name:
        case "nginx":
            host.path("/etc/nginx/conf.d/site.conf").write_text("""server {
                listen 80; listen [::]:80;
                include /etc/nginx/irdb-blocklist.conf;
                location / { proxy_pass http://127.0.0.1:3000; }
            }""")
            return "/etc/nginx/irdb-blocklist.conf", servers.nginx
        case "nginx-geo":
            host.install("consumers/nginx-blocklist.conf", "/etc/nginx/conf.d/site.conf")
            return "/etc/nginx/irdb-blocklist.geo", servers.nginx
        case "haproxy":
            host.install("consumers/haproxy.cfg", "/etc/haproxy/haproxy.cfg")
            return "/etc/haproxy/irdb-blocklist.acl", servers.haproxy
        case "apache":
            return "/etc/apache2/irdb-blocklist.conf", servers.apache


@pytest.mark.parametrize("name", [name for name in FORMATS if name not in FIREWALLS])
def test_a_web_server_takes_each_state_in_turn(name, lists, server, attacker, neighbour):
    visitors = [attacker, Visitor(server, 200), neighbour]
    path, start = configure(name, server)
    for state in ("empty", "large", "large", "small", "awkward", "everything"):
        server.path(path).write_text(lists[state][name])
        process = start(server)
        refused = {"empty": 0, "small": 1, "awkward": 1, "large": 2, "everything": 3}[state]
        assert [visitor.statuses() for visitor in visitors] == [{403}] * refused + [{200}] * (3 - refused), state
        servers.stop(server, process)


def test_the_apache_list_leaves_the_sites_own_rules_in_force(lists, server, neighbour):
    path, start = configure("apache", server)
    server.path(path).write_text(lists["small"]["apache"])
    server.path("/run/private").write_text("not for visitors")
    start(server)
    assert (neighbour.statuses(), neighbour.statuses(path="/private")) == ({200}, {403})


def test_the_mikrotik_script_holds_only_address_list_commands(api):
    """RouterOS cannot be run here, so this checks the text alone."""
    api.admin.call("POST", "/manual-blocks", {"cidr": "198.51.100.0/24", "reason": '"; /system reboot'})
    api.report("2001:db8::7")
    assert api.consumer.get("/api/v1/blocklist?format=mikrotik").text.splitlines() == [
        "/ip firewall address-list",
        'remove [find where list="irdb_v4"]',
        "add list=irdb_v4 address=198.51.100.0/24",
        "/ipv6 firewall address-list",
        'remove [find where list="irdb_v6"]',
        "add list=irdb_v6 address=2001:db8::7",
    ]
