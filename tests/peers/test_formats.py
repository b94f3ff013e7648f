"""The formats for mail servers and intrusion detectors, each in the program that it is for."""

import ipaddress
import json

import pytest

from harness import Api, packages, program
from peers.capture import datagrams_from
from peers.records import allow, block

REPORTED = ["192.0.2.1", "2001:db8:5::1"]
# The last ones are refused, or misread, by some program if they are written plainly.
BLOCKED = ["198.51.100.0/24", "2001:db8:6::/48", "::2:0:0/96", "64:ff9b::102:304"]
ALLOWED = ["198.51.100.9", "2001:db8:6::9"]
LISTED = {*REPORTED, "198.51.100.8", "198.51.100.255", "2001:db8:6:ffff::1", "::2:0:1", BLOCKED[-1]}
ASKED = {*LISTED, *ALLOWED, "192.0.2.2", "198.51.101.0", "2001:db8:5::2", "2001:db8:7::"}
STATES = {"empty": set(), "full": LISTED}
QUERIES = [
    *(f"format={name}&comment=true" for name in ("postfix", "rbldnsd", "suricata", "suricata-categories")),
    "format=rbldnsd&family=4",
    "format=rbldnsd&family=6",
]
RULE = 'alert ip any any -> any any (msg:"Listed by IRDB"; iprep:src,irdb,>,0; sid:1000001; rev:1;)\n'

each_state = pytest.mark.parametrize("state", STATES)


@pytest.fixture(scope="module")
def lists(tmp_path_factory):
    """Bodies by state, then by query."""
    api = Api(tmp_path_factory.mktemp("lists")).migrate().start()

    def pull():
        replies = {query: api.consumer.get(f"/api/v1/blocklist?{query}") for query in QUERIES}
        assert [reply.text for reply in replies.values() if reply.status_code != 200] == []
        return {query: reply.text for query, reply in replies.items()}

    try:
        empty = pull()
        for address in REPORTED:
            api.report(address)
        block(api, BLOCKED)
        allow(api, ALLOWED)
        return {"empty": empty, "full": pull()}
    finally:
        api.kill()


@each_state
def test_postfix_rejects_what_is_listed(state, lists, server, tmp_path):
    (tmp_path / "irdb.cidr").write_text(lists[state]["format=postfix&comment=true"])
    server.run("install", "-D", "--mode=644", "/dev/null", "/etc/postfix/main.cf")
    # Postfix waits for a configuration file that may still be being written.
    server.run("touch", "--date=yesterday", "/etc/postfix/main.cf")
    server.run("sh", "-c", "groupadd --force postdrop && { id postfix || useradd --system postfix; }")
    postmap = packages.command("postfix", "usr/sbin/postmap")
    done = server.run(*postmap, "-q", "-", f"cidr:{tmp_path}/irdb.cidr", stdin="\n".join(ASKED) + "\n", check=False)
    assert done.stderr == ""
    answers = dict(line.split("\t") for line in done.stdout.splitlines())
    assert answers == dict.fromkeys(STATES[state], "REJECT Listed by IRDB")


@each_state
@pytest.mark.parametrize(
    ("dataset", "option", "families"),
    [("combined", "comment=true", (4, 6)), ("ip4trie", "family=4", (4,)), ("ip6trie", "family=6", (6,))],
)
def test_rbldnsd_answers_for_what_is_listed(state, dataset, option, families, lists, server):
    server.path("/run/irdb.zone").write_text(lists[state][f"format=rbldnsd&{option}"])
    options = ["-n", "-u", "nobody", "-b", "127.0.0.1/53", f"bl.example.com:{dataset}:/run/irdb.zone"]
    rbldnsd = server.spawn(*packages.command("rbldnsd", "usr/sbin/rbldnsd"), *options)
    rbldnsd.wait_ready(lambda: "started" in rbldnsd.output())
    assert "irdb.zone(" not in rbldnsd.output(), "it complains of a line"

    def ask(address, record):
        name = ipaddress.ip_address(address).reverse_pointer.rsplit(".", 2)[0]
        return server.run(program("host"), "-t", record, f"{name}.bl.example.com.", "127.0.0.1", check=False).stdout

    for address in ASKED:
        if address in STATES[state] and ipaddress.ip_address(address).version in families:
            assert "has address 127.0.0.2" in ask(address, "A"), address
            assert '"Listed by IRDB"' in ask(address, "TXT"), address
        else:
            assert "NXDOMAIN" in ask(address, "A"), address


@each_state
def test_suricata_alerts_on_packets_from_what_is_listed(state, lists, server, tmp_path):
    server.run("cp", "--recursive", packages.unpacked("suricata") / "etc/suricata", "/etc")
    files = {
        "irdb.list": lists[state]["format=suricata&comment=true"],
        "categories.txt": lists[state]["format=suricata-categories&comment=true"],
        "irdb.rules": RULE,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with server.path("/etc/suricata/suricata.yaml").open("a") as config:
        config.write(f"\nreputation-categories-file: {tmp_path}/categories.txt\n")
        config.write(f"default-reputation-path: {tmp_path}\nreputation-files:\n  - irdb.list\n")
    (tmp_path / "visits.pcap").write_bytes(datagrams_from(ASKED))

    suricata = packages.command("suricata", "usr/bin/suricata")
    options = ["-r", tmp_path / "visits.pcap", "-S", tmp_path / "irdb.rules", "-l", tmp_path, "-k", "none"]
    done = server.run(*suricata, *options, "--init-errors-fatal")
    assert "reputation" not in done.stdout + done.stderr, "it complains of a line"
    assert f"{len(ASKED)} packets" in done.stdout + done.stderr
    events = [json.loads(line) for line in (tmp_path / "eve.json").read_text().splitlines()]
    alerted = {ipaddress.ip_address(event["src_ip"]) for event in events if event["event_type"] == "alert"}
    assert alerted == set(map(ipaddress.ip_address, STATES[state]))
