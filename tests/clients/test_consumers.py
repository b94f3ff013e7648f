"""The pull scripts: they follow the list, use the ETag, and keep the old list whatever goes wrong."""

import pytest

from clients.consumers import FIREWALL_SCRIPTS, SCRIPTS, Consumer
from harness import wait_until
from harness.lab import FAMILIES, SERVER, Application, Handler


@pytest.fixture
def consumer(script, server, irdb, attacker):
    """Already refusing the attacker."""
    made = Consumer(script, server, irdb.url, irdb.consumer_token())
    made.pull()
    assert made.admits(attacker)
    for ip in attacker.ip.values():
        irdb.report(ip)
    made.pull()
    assert made.refuses(attacker)
    return made


def relay(server, irdb, change):
    """The URL of a proxy to IRDB that passes each reply's status, body and headers through `change`."""

    class Relay(Handler):
        def do_GET(self):
            # Each encoding has its own ETag. The body is passed on decoded.
            asked = {name: self.headers.get(name) for name in ("Authorization", "If-None-Match", "Accept-Encoding")}
            reply = irdb.client().get(self.path, headers=asked)
            kept = {name: reply.headers[name] for name in ("ETag", "X-Blocklist-Entries") if name in reply.headers}
            self.answer(*change(reply.status_code, reply.content, kept))

    return f"http://127.0.0.1:{server.serve(Relay)}"


@pytest.mark.parametrize("script", SCRIPTS)
def test_it_follows_the_list_and_downloads_only_changes(consumer, server, irdb, attacker, neighbour):
    statuses = []
    consumer.env["IRDB_URL"] = relay(server, irdb, lambda *reply: statuses.append(reply[0]) or reply) + "/"
    before = consumer.list.stat().st_ino
    consumer.pull()
    assert (statuses, consumer.list.stat().st_ino) == ([304], before)
    assert consumer.admits(neighbour)

    consumer.list.unlink()
    server.path("/etc/irdb.token").write_text(consumer.env.pop("IRDB_TOKEN") + "\r\n")
    consumer.env["IRDB_TOKEN_FILE"] = "/etc/irdb.token"
    consumer.pull(IRDB_OPTIONS="aggregate=true&comment=true")
    assert statuses == [304, 200] and attacker.ip[4] in consumer.list.read_text()

    for ip in attacker.ip.values():
        irdb.admin.call("POST", "/allowlist", {"ip": ip, "reason": "ours"})
    consumer.pull()
    assert consumer.admits(attacker)


def cut(body):
    """Up to the last line that has an entry."""
    return body[: body.rindex(b"\n", 0, body.rindex(b"2001:db8::")) + 1]


FAULTS = {
    "answered 502": lambda _, body, headers: (502, b"", {}),
    "answered 302": lambda _, body, headers: (302, b"", {"Location": "/login"}),
    "did not come from IRDB": lambda _, body, headers: (200, b"", {}),
    "do not belong": lambda _, body, headers: (200, body + b"flush ruleset\n", headers),
    "do not belong in a list": lambda _, body, headers: (200, b"<html>Sign in</html>\n", headers),
    "download failed": lambda _, body, headers: (200, cut(body), headers | {"Content-Length": str(len(body))}),
    "cut short": lambda _, body, headers: (200, cut(body), headers),
    "was cut short": lambda _, body, headers: (200, body[:-2] if body[-2:-1].isalnum() else body[:-1], headers),
    "did not load": lambda _, body, headers: (200, body.replace(b"2001:db8::43", b"2001:db8:::43"), headers),
}


@pytest.mark.parametrize("script", SCRIPTS)
def test_it_keeps_the_old_list_on_any_failure(consumer, server, irdb, attacker, neighbour):
    old = consumer.list.read_bytes()
    for ip in neighbour.ip.values():
        irdb.report(ip)
    failures = {cause: {"IRDB_URL": relay(server, irdb, fault)} for cause, fault in FAULTS.items()}
    failures["answered 401"] = {"IRDB_TOKEN": irdb.reporter_token()}
    failures["set IRDB_TOKEN"] = {"IRDB_TOKEN": ""}
    failures["the download failed"] = {"IRDB_URL": "http://127.0.0.1:1"}
    for cause, env in failures.items():
        done = consumer.attempt(**env)
        assert done.returncode == 1 and cause in done.stderr, (cause, done.stderr)
        assert consumer.list.read_bytes() == old, cause
    assert consumer.refuses(attacker) and consumer.admits(neighbour)

    consumer.pull()
    assert consumer.refuses(neighbour), "a failed run kept the new list's ETag"


def forget_rules(server):
    server.run("sh", "-ec", "iptables -t mangle -F; ip6tables -t mangle -F; nft flush ruleset")


@pytest.mark.parametrize("script", FIREWALL_SCRIPTS)
def test_a_firewall_that_lost_its_rules_gets_them_back_even_with_irdb_down(consumer, server, irdb, attacker):
    forget_rules(server)
    assert consumer.admits(attacker)
    consumer.pull()
    assert consumer.refuses(attacker)

    irdb.stop()
    forget_rules(server)
    # The kernel lets go of a rule's set a moment after the rule.
    wait_until(lambda: server.run("ipset", "destroy", check=False).returncode == 0, "the sets to be free")
    assert consumer.admits(attacker)
    assert consumer.attempt().returncode == 1
    assert consumer.refuses(attacker)


@pytest.mark.parametrize("script", FIREWALL_SCRIPTS)
@pytest.mark.parametrize("then", ["rm {}", "touch -d '11 minutes ago' {}"], ids=["a reboot", "ten minutes"])
def test_sets_that_lost_their_addresses_are_filled_again(then, consumer, server, attacker):
    flush = (
        "ipset flush"
        if consumer.name != "nftables"
        else "nft 'flush set inet irdb irdb_v4; flush set inet irdb irdb_v6'"
    )
    server.run("sh", "-ec", flush)
    assert consumer.admits(attacker)
    server.run("sh", "-ec", then.format(f"/run/irdb-{consumer.name}.sh.loaded"))
    consumer.pull()
    assert consumer.refuses(attacker)


@pytest.mark.parametrize("script", ["iptables-ipset"])
def test_an_emptied_chain_gets_its_rules_back_and_no_second_jump(consumer, server, attacker):
    server.run("sh", "-ec", "iptables -t mangle -F IRDB; ip6tables -t mangle -F IRDB")
    assert consumer.admits(attacker)
    consumer.pull()
    assert consumer.refuses(attacker)
    assert server.run("iptables-save").stdout.count("-j IRDB") == 1


@pytest.mark.parametrize("script", FIREWALL_SCRIPTS)
def test_no_list_cuts_a_firewall_off_from_the_next_one(consumer, server, irdb, attacker):
    def list_loopback(status, body, headers):
        """IRDB itself never lists it."""
        return status, body.replace(b"192.0.2.1", b"127.0.0.1"), headers

    irdb.report("192.0.2.1")
    consumer.pull(IRDB_URL=relay(server, irdb, list_loopback))
    assert "127.0.0.1" in consumer.list.read_text()
    consumer.pull()
    attacker.serve(Application, 80)
    assert server.run("curl", "-sS", "-m", "30", f"http://{attacker.ip[4]}/out").stdout == "GET /out "


@pytest.mark.parametrize("script", FIREWALL_SCRIPTS)
def test_a_firewall_drops_what_it_would_forward(consumer, server, irdb, attacker, neighbour):
    neighbour.serve(Application, 3000)
    server.run("sysctl", "net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1")
    for family in FAMILIES:
        attacker.run("ip", "route", "add", neighbour.ip[family], "via", SERVER[family])
    assert not any(attacker.connects(family, 1, neighbour.ip) for family in FAMILIES)

    for ip in attacker.ip.values():
        irdb.admin.call("POST", "/allowlist", {"ip": ip, "reason": "ours"})
    consumer.pull()
    assert all(attacker.connects(family, 30, neighbour.ip) for family in FAMILIES)


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_list_shortened_on_purpose_is_not_taken_for_a_cut_download(consumer, irdb, attacker, neighbour):
    for ip in neighbour.ip.values():
        irdb.admin.call("POST", "/manual-blocks", {"ip": ip, "reason": "comes first"})
    consumer.pull(IRDB_OPTIONS="limit=2")
    assert consumer.refuses(neighbour) and consumer.admits(attacker)
    consumer.pull(IRDB_OPTIONS="aggregate=true")
    assert f"{attacker.ip[4]}/31" in consumer.list.read_text() and consumer.refuses(attacker)


@pytest.mark.parametrize("script", FIREWALL_SCRIPTS)
@pytest.mark.parametrize("family", FAMILIES)
def test_a_firewall_can_take_one_family(script, family, server, irdb, attacker):
    for ip in attacker.ip.values():
        irdb.report(ip)
    consumer = Consumer(script, server, irdb.url, irdb.consumer_token())
    consumer.pull(IRDB_OPTIONS=f"family={family}")
    assert attacker.is_dropped((family,)) and attacker.connects({4: 6, 6: 4}[family], 30)


def test_curl_sends_the_token_as_a_basic_password(server, irdb):
    irdb.report("198.51.100.7")
    url, token = f"{irdb.url}/api/v1/blocklist", irdb.consumer_token()
    for arguments in (
        ["-u", f"anyone:{token}", url],
        ["-u", f":{token}", url],
        # This one waits for the challenge, as many appliances do.
        ["--anyauth", "-u", f"anyone:{token}", url],
        [url.replace("//", f"//irdb:{token}@")],
    ):
        assert server.run("curl", "-fsS", *arguments).stdout == "198.51.100.7\n"
    assert "401" in server.run("curl", "-fsS", "-u", f"{token}:wrong", url, check=False).stderr


def test_a_token_in_the_url_works_only_where_it_is_switched_on(server, irdb):
    irdb.report("198.51.100.7")
    tokens = {name: irdb.consumer_token(name) for name in ("appliance", "other")}

    def fetch(name):
        return server.run(
            "curl", "-sS", "-w", "%{http_code}", f"{irdb.url}/api/v1/blocklist?token={tokens[name]}"
        ).stdout

    assert fetch("appliance").endswith("}401")
    ids = {item["name"]: item["id"] for item in irdb.admin.call("GET", "/consumers")["items"]}
    irdb.admin.call("PATCH", f"/consumers/{ids['appliance']}", {"allow_url_token": True})
    assert fetch("appliance") == "198.51.100.7\n200"
    assert fetch("other").endswith("}401")
    assert tokens["appliance"] not in irdb.log_text()
