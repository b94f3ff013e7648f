"""The forward-auth examples in real nginx and Caddy."""

import signal

import pytest

from clients import servers
from harness.lab import FAMILIES

CADDYFILE = """
import forward-auth.Caddyfile

:80 {
    import irdb
    reverse_proxy 127.0.0.1:3000
}
"""
FORWARDING_HEADERS = ("X-Forwarded-For", "X-Real-IP", "X-Client-IP", "True-Client-IP", "CF-Connecting-IP")


@pytest.fixture(params=["nginx", "caddy"])
def token(request, server, irdb, attacker):
    """Starts the proxy with this token, and lists the attacker."""
    token = irdb.consumer_token()
    for ip in attacker.ip.values():
        irdb.report(ip)
    if request.param == "nginx":
        changes = {"127.0.0.1:8081": f"127.0.0.1:{irdb.port}", "irdb_con_YOUR_TOKEN": token}
        server.install("consumers/nginx-forward-auth.conf", "/etc/nginx/conf.d/site.conf", changes)
        servers.nginx(server)
    else:
        server.install("consumers/forward-auth.Caddyfile", "/etc/caddy/forward-auth.Caddyfile")
        server.path("/etc/caddy/Caddyfile").write_text(CADDYFILE)
        servers.caddy(server, {"IRDB_URL": irdb.url, "IRDB_TOKEN": token})
    return token


def posing_as(ip):
    return dict.fromkeys(FORWARDING_HEADERS, ip) | {"Forwarded": f'for="{ip}"'}


def reaches_the_site_whole(visitor):
    replies = {visitor.request(family, "POST", "/form?a=1", body=b"text") for family in FAMILIES}
    return replies == {(200, b"POST /form?a=1 text")}


def test_only_the_real_address_counts(token, irdb, attacker, neighbour):
    other = neighbour.ip[4]
    for trick in (
        {},
        {"headers": posing_as(other)},
        {"headers": {"X-Forwarded-For": f"{other}, not-an-address,"}},
        {"headers": {"Authorization": "Bearer wrong"}},
        {"headers": {"Connection": "X-Forwarded-For, Authorization"}},
        {"headers": {"Connection": "Upgrade", "Upgrade": "websocket"}},
        {"headers": {f"X-Filler-{n}": "x" for n in range(300)}},
        {"path": f"/?token=wrong&ip={other}&visitor={other}"},
        {"method": "POST", "body": b"x" * 10_000},
        {"method": "DELETE"},
    ):
        assert attacker.statuses(**trick) == {403}, trick
    assert neighbour.statuses(headers=posing_as(attacker.ip[4])) == {200}
    assert reaches_the_site_whole(neighbour)

    irdb.admin.call("POST", "/allowlist", {"ip": attacker.ip[4], "reason": "ours"})
    assert [attacker.request(family)[0] for family in FAMILIES] == [200, 403]


def test_visitors_get_in_whenever_irdb_fails(token, irdb, attacker, neighbour):
    assert attacker.statuses() == {403}
    irdb.process.popen.send_signal(signal.SIGSTOP)
    assert neighbour.request(4) == (200, b"GET / "), "IRDB hangs"

    irdb.kill()
    assert reaches_the_site_whole(neighbour) and reaches_the_site_whole(attacker), "IRDB is down"

    irdb.start()
    assert attacker.statuses() == {403}

    [record] = [item for item in irdb.admin.call("GET", "/tokens")["items"] if token.startswith(item["prefix"])]
    irdb.admin.call("DELETE", f"/tokens/{record['id']}")
    assert reaches_the_site_whole(neighbour) and reaches_the_site_whole(attacker), "the token is revoked"
