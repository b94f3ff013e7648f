"""Whatever a list holds, a firewall keeps its place on the network and its way to IRDB."""

import re
import socket
import struct
import threading
from contextlib import suppress
from functools import partial

import pytest

from clients.consumers import FIREWALL_SCRIPTS, Consumer, fixed_list
from harness import Api, Client, wait_until
from harness.lab import FAMILIES, SERVER, Handler, Host, Visitor

MODES = ("cron", "follow")
FAR = {4: "198.51.100.2", 6: "2001:db8:1::2"}
GATEWAYS_FAR_SIDE = {4: "198.51.100.1", 6: "2001:db8:1::1"}
GATEWAYS_LINK_LOCAL = "fe80::1"
IN_URL = {4: "{}", 6: "[{}]"}
SOCKET_FAMILY = {4: socket.AF_INET, 6: socket.AF_INET6}
ListsEverything = fixed_list(["0.0.0.0/1", "128.0.0.0/1", "::/1", "8000::/1"])

pytestmark = pytest.mark.parametrize("script", FIREWALL_SCRIPTS)
each_mode = pytest.mark.parametrize("mode", MODES)


@pytest.fixture
def gateway(server):
    made = Visitor(server, 254)
    made.run("ip", "address", "add", f"{GATEWAYS_LINK_LOCAL}/64", "dev", "eth0", "nodad")
    made.run("sysctl", "net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1")
    server.run("ip", "address", "add", "fe80::2/64", "dev", "lan", "nodad")
    assert made.gets_through()
    return made


@pytest.fixture
def far(server, gateway, tmp_path, cleanup):
    """A host that the server reaches only through the gateway."""
    host = Host(tmp_path / "far", cleanup)
    gateway.run("ip", *f"link add far type veth peer name eth0 netns {host.pid}".split())
    gateway.configure("far", GATEWAYS_FAR_SIDE)
    gateway.run("ip", "address", "add", f"{GATEWAYS_LINK_LOCAL}/64", "dev", "far", "nodad")
    host.configure("eth0", FAR)
    for family in FAMILIES:
        host.run("ip", "route", "add", SERVER[family], "via", GATEWAYS_FAR_SIDE[family])
        server.run("ip", "route", "add", FAR[family], "via", gateway.ip[family])
    return host


def enforce(consumer, mode):
    """Returns the follower, if there is one."""
    return consumer.pull() if mode == "cron" else consumer.follow()


def block_everything(script, mode, server):
    consumer = Consumer(script, server, f"http://127.0.0.1:{server.serve(ListsEverything)}", "a-token")
    return consumer, enforce(consumer, mode)


def forget_neighbours(*hosts):
    for host in hosts:
        host.run("ip", "neighbour", "flush", "all")


def open_socket(host, family, *kind):
    with host.entered():
        made = host.cleanup.enter_context(socket.socket(SOCKET_FAMILY[family], *kind))
    made.settimeout(10)
    return made


def serve_names(host):
    """A name server on the host, which gives the host's own addresses for any name."""
    listener = open_socket(host, 6, socket.SOCK_DGRAM)
    listener.bind(("::", 53))
    listener.settimeout(0.1)
    ended = threading.Event()

    def answer():
        while not ended.is_set():
            with suppress(TimeoutError):
                query, asker = listener.recvfrom(512)
                question = query[12 : query.index(0, 12) + 5]
                kind = int.from_bytes(question[-4:-2])
                family = 4 if kind == 1 else 6
                address = socket.inet_pton(SOCKET_FAMILY[family], host.ip[family])
                record = struct.pack("!HHHIH", 0xC00C, kind, 1, 0, len(address)) + address
                listener.sendto(query[:2] + struct.pack("!5H", 0x8180, 1, 1, 0, 0) + question + record, asker)

    thread = threading.Thread(target=answer)
    thread.start()
    host.cleanup.callback(thread.join)
    host.cleanup.callback(ended.set)


@each_mode
@pytest.mark.parametrize("family", FAMILIES)
def test_the_next_list_comes_through_a_blocked_gateway(script, mode, family, server, gateway, far, attacker, tmp_path):
    with far.entered():
        irdb = Api(tmp_path / "api")
        irdb.env["API_LISTEN"] = f"[::]:{irdb.port}"
        server.cleanup.callback(irdb.kill)
        irdb.migrate().start()
        for ip in (*gateway.ip.values(), *FAR.values()):
            irdb.admin.call("POST", "/manual-blocks", {"ip": ip, "reason": "a mistake"})
    url = f"http://{IN_URL[family].format(FAR[family])}:{irdb.port}"
    consumer = Consumer(script, server, url, irdb.consumer_token())
    enforce(consumer, mode)
    assert gateway.is_dropped()

    # Twice, because a follower's first change answers a request that it has already sent.
    for each, ip in attacker.ip.items():
        forget_neighbours(server, gateway)
        with far.entered():
            irdb.report(ip)
        # Beside a follower this run does nothing.
        consumer.pull()
        wait_until(partial(attacker.is_dropped, (each,)), "the next list")
    assert gateway.is_dropped()


@each_mode
def test_a_blocked_name_server_and_a_blocked_proxy_still_answer(script, mode, server, gateway):
    consumer, follower = block_everything(script, mode, server)
    if follower:
        follower.stop()
    assert gateway.is_dropped()
    serve_names(gateway)
    server.run("rm", "-f", "/etc/resolv.conf")
    server.path("/etc/resolv.conf").write_text(f"nameserver {gateway.ip[6]}\n")
    # A proxy is asked for the whole URL, and this one answers in IRDB's place.
    proxy = f"http://proxy.example:{gateway.serve(ListsEverything)}"
    consumer.env |= {"IRDB_URL": "http://irdb.example", "http_proxy": proxy, "no_proxy": ""}
    forget_neighbours(server, gateway)
    enforce(consumer, mode)
    assert gateway.is_dropped()


@each_mode
def test_a_blocked_router_is_heard_but_gets_nothing_else_in(script, mode, server, gateway):
    block_everything(script, mode, server)
    forget_neighbours(server, gateway)
    inbox = open_socket(server, 6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
    sender = open_socket(gateway, 6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
    sender.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"eth0")

    def send(kind, target, hops):
        for option in (socket.IPV6_UNICAST_HOPS, socket.IPV6_MULTICAST_HOPS):
            sender.setsockopt(socket.IPPROTO_IPV6, option, hops)
        sender.sendto(bytes([kind, 0, 0, 0]) + bytes(20) + f"probe {hops}".encode(), (target, 0))

    def next_probe():
        while b"probe " not in (packet := inbox.recv(1500)):
            pass
        return packet[0], int(packet.split(b"probe ")[1])

    echo, listener_query, router_advertisement, neighbour_solicitation = 128, 130, 134, 135
    for kind, target, hops in (
        (listener_query, "ff02::1", 1),
        (router_advertisement, "ff02::1", 255),
        *((kind, SERVER[6], 255) for kind in range(133, 138)),
    ):
        # These are sent first, so they would arrive first. A hop limit under 255 shows a sender beyond the link.
        send(echo, SERVER[6], 255)
        send(neighbour_solicitation, SERVER[6], 254)
        send(kind, target, hops)
        assert next_probe() == (kind, hops)
    assert gateway.is_dropped()


@each_mode
def test_dhcp_passes_in_both_roles(script, mode, server, gateway):
    block_everything(script, mode, server)
    forget_neighbours(server, gateway)
    server.path("/run/udhcpd.conf").write_text(
        "interface lan\nstart 203.0.113.100\nend 203.0.113.100\nlease_file /run/leases\n"
    )
    dhcpd = server.spawn("busybox", "udhcpd", "-f", "-a", "10", "/run/udhcpd.conf")
    # A new client sends from 0.0.0.0.
    asked = gateway.run("sh", "-c", "busybox udhcpc -fqn -i eth0 -t 10 -T 1 -s /bin/true", check=False)
    assert "lease of 203.0.113.100 obtained" in asked.stderr
    dhcpd.kill()

    for family, ports in {4: (67, 68), 6: (546, 547)}.items():
        for source, target in (ports, reversed(ports)):
            with (
                open_socket(server, family, socket.SOCK_DGRAM) as inbox,
                open_socket(gateway, family, socket.SOCK_DGRAM) as sender,
            ):
                inbox.bind((SERVER[family], target))
                sender.bind((gateway.ip[family], source))
                sender.sendto(b"a renewal", (SERVER[family], target))
                assert inbox.recv(100) == b"a renewal"

        # DHCP's source port opens no other port. The server's own datagram is sent second, so it would arrive second.
        inbox, sender = open_socket(server, family, socket.SOCK_DGRAM), open_socket(gateway, family, socket.SOCK_DGRAM)
        inbox.bind((SERVER[family], 69))
        sender.bind((gateway.ip[family], ports[0]))
        sender.sendto(b"from outside", (SERVER[family], 69))
        inbox.sendto(b"over loopback", (SERVER[family], 69))
        assert inbox.recv(100) == b"over loopback"


@each_mode
def test_a_blocked_router_can_say_that_a_packet_is_too_big(script, mode, server, gateway, far, irdb):
    class Download(Handler):
        def do_GET(self):
            self.answer(200, bytes(100_000))

    port = server.serve(Download)
    gateway.run("ip", "link", "set", "far", "mtu", "1280")
    for ip in gateway.ip.values():
        irdb.admin.call("POST", "/manual-blocks", {"ip": ip, "reason": "a mistake"})
    enforce(Consumer(script, server, irdb.url, irdb.consumer_token()), mode)
    assert gateway.is_dropped()
    with far.entered():
        for family in FAMILIES:
            site = Client(f"http://{IN_URL[family].format(SERVER[family])}:{port}")
            assert len(site.get("/", timeout=20).content) == 100_000


def keep_only_the_rules_of_0_2_0(script, server):
    """That release passed only loopback and replies."""
    if script == "nftables":
        chain = server.run("nft", "--handle", "list", "chain", "inet", "irdb", "blocklist").stdout
        for rule, handle in re.findall(r"\t\t(.* accept\b.*) # handle (\d+)", chain):
            if rule not in ('iif "lo" accept', "ct direction reply accept"):
                server.run("nft", f"delete rule inet irdb blocklist handle {handle}")
    else:
        for command in ("iptables", "ip6tables"):
            for rule in server.run(command, "-t", "mangle", "-S", "IRDB").stdout.splitlines():
                if "RETURN" in rule and "-i lo" not in rule and "--ctdir REPLY" not in rule:
                    server.run(command, "-t", "mangle", "-D", *rule.split()[1:])


@each_mode
@pytest.mark.parametrize("earlier_mode", MODES)
def test_a_host_that_older_rules_have_cut_off_gets_back(script, earlier_mode, mode, server, gateway):
    consumer, follower = block_everything(script, earlier_mode, server)
    if follower:
        follower.stop()
    keep_only_the_rules_of_0_2_0(script, server)
    forget_neighbours(server, gateway)
    consumer.env["IRDB_URL"] = f"http://[{gateway.ip[6]}]:{gateway.serve(ListsEverything)}"
    assert server.run("curl", "--max-time", "0.5", consumer.env["IRDB_URL"], check=False).returncode == 28

    enforce(consumer, mode)
    assert gateway.is_dropped()
